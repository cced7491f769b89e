/* Makes this node's outputs: filters each frame for each target, and turns the result into samples.
 * Those are on the node's own clock, so that row t of an output belongs to row t of its input. */
#pragma once

#include "ring/bands/listener.h"
#include "stream/dsp/overlap_add.h"

struct synthesis {
    const struct environment *env;
    const struct run *run;
    const struct retimer *retimer;
    const struct frames *frames;
    const struct filter *filter;

    struct overlap_add *adders; /* one for each target; all are at the same sample */
    struct buffer *samples;     /* likewise, of floats: those that the host has not had */
    float complex *enhanced;    /* the first target's latest spectrum */
    size_t target_count;
};

void synthesis_reset(struct synthesis *synthesis);
void synthesis_free(struct synthesis *synthesis);
void synthesis_begin(struct synthesis *synthesis);
/* Unless `is_filtered`, each target's microphone is passed on as it is. */
void synthesis_add(struct synthesis *synthesis, const struct band_frame *frame, bool is_filtered);
/* Hands the host the samples that are complete. So many nodes have had a part in them. */
void synthesis_flush(struct synthesis *synthesis, size_t nodes);
