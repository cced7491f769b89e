/* Turns frames back into samples. The frames of a clock that drifts are not all one hop apart, so
 * each sample is divided by the weight that the windows gave it. */
#pragma once

#include <stdint.h>

#include "math/stft.h"

struct overlap_add {
    int64_t next; /* the first sample that has not been given out */
    float *tail;  /* the latest frame's second half, which begins there */
};

struct overlap_add overlap_add_create(struct arena *arena, const struct stft *stft);
/* Goes on from sample `next`, as if silence had come before. */
void overlap_add_restart(struct overlap_add *adder, const struct stft *stft, int64_t next);
/* Adds a frame from `stft_synthesise` that begins at sample `start`, at most half a hop after
 * `next`. Writes the samples that are then complete, up to the frame's middle, and returns their
 * count. A frame that completes none is ignored. */
size_t overlap_add_frame(struct overlap_add *adder, const struct stft *stft, const float *frame,
                         int64_t start, float *samples);
