/* A fading random summary of samples (a CountSketch). The mean products of its rows estimate those
 * of the samples. Sketches made with the same seed over the same sample indices can be multiplied
 * with each other, wherever they were made. */
#pragma once

#include <stdint.h>

#include "math/samples.h"

struct sketch {
    struct matrix rows;
    uint64_t seed;
    double count; /* of samples, faded */
    double removed;
};

struct sketch sketch_create(struct arena *arena, size_t rows, size_t channels, uint64_t seed);

/* Fades the past by `keep` (beta), and makes room for `coming` samples. Without any, the estimate
 * stays as it is, and only counts for less. */
void sketch_fade(struct sketch *sketch, double keep, size_t coming);
/* Adds samples x channels, out of those that were announced. */
void sketch_add(struct sketch *sketch, struct samples samples, uint64_t first_sample);
/* Takes out samples that were added since the last fading. Settle it after the last. */
void sketch_remove(struct sketch *sketch, struct samples samples, uint64_t first_sample);
void sketch_finish_removal(struct sketch *sketch);
