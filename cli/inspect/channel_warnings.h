/* The warnings that the samples of one node call for: of channels that are no signals, and of
 * values that are missing or seem to be. */
#pragma once

#include "config/config.h"
#include "inspect/marker_search.h"
#include "inspect/profile.h"
#include "stream/input/missing_count.h"

/* What is gathered beside the profiles while a node's inputs are read. */
struct sample_watch {
    struct marker_search *searches[ROLE_LABELS]; /* for each stream, one for each channel */
    struct missing_count missing;
    uint64_t most_rows; /* after which the reading ends */
    bool is_partial;    /* it has ended there, before the inputs did */
};

/* Readies `watch` for a node of this shape, and returns the observer for `profile_inputs`. */
struct batch_observer sample_watch_begin(struct sample_watch *watch, struct arena *arena,
                                         const struct input_shape *shape, uint64_t most_rows);

/* Appends each warning to `warnings`, as a `const char *` into the arena. */
void channel_warnings_add(struct arena *arena, const struct settings *settings, const char *node,
                          const struct input_facts *facts, const struct sample_watch *watch,
                          struct buffer *warnings);
