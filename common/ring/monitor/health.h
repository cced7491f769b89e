/* Turns what stream/dsp/screen.h has found in this node's batches into warnings and counts. */
#pragma once

#include "ring/data/input.h"

struct health {
    const struct environment *env;
    struct run *run;
    const struct cursor *cursor;
    const struct input *input;

    uint64_t outlying_batches;
    uint64_t counted_batches; /* those before this one are in that count */
    bool is_void;             /* every channel of the latest batch's input was left out */
};

void health_reset(struct health *health);
/* For each step that has this node's batch. */
void health_note_batch(struct health *health, const struct batch *batch);
