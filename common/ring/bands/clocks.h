/* At the root, with `drift: blind`: follows each other node's clock against this node's. */
#pragma once

#include "ring/bands/listener.h"
#include "stream/dsp/blind_clock.h"

struct followed_clock {
    struct blind_clock *finder; /* NULL until the node has sent something */
    bool is_known;              /* the finder is of the node's present samples */
    uint64_t began;             /* as its parts say */
    uint64_t next_frame;        /* the first that the finder has not had */
    bool is_locked;
};

struct clocks {
    const struct environment *env;
    const struct run *run;
    const struct listener *listener;

    struct followed_clock *of; /* for each node */
};

void clocks_begin(struct clocks *clocks);
/* For a node that has not been the root for a while, so that the lines have been set by another. */
void clocks_forget(struct clocks *clocks);
/* Takes the step's frames, in which the part's signals have been joined. Returns whether those are
 * in step with this node's own. */
bool clocks_add(struct clocks *clocks, const struct band_part *part,
                const struct band_frame *joined);
/* At the end of a batch: adds the node's next line to its directive. */
void clocks_direct(struct clocks *clocks, struct directive *directive);
