/* A fading random summary of samples: the CountSketch of Charikar, Chen and Farach-Colton. Each
 * sample is added, with a random sign, to one random row. The rows are scaled so that their mean
 * products estimate the faded mean products of the samples.
 *
 * Row and sign are a hash of the seed and the sample's index. So sketches that different nodes made
 * with the same seed, over the same indices, can be multiplied with each other. */
#pragma once

#include <stdint.h>

#include "math/samples.h"

struct sketch {
    struct matrix rows; /* sketch rows x channels */
    uint64_t seed;
    double count;   /* samples summarised, each counted by its faded weight */
    double removed; /* samples taken out that `count` still includes */
};

struct sketch sketch_create(struct arena *arena, size_t rows, size_t channels, uint64_t seed);

/* Multiplies the weight of the past by `keep`, from 0 to 1, and announces `coming` samples for
 * `sketch_add`. With none coming, the estimate stays as it is, and only counts for less. */
void sketch_fade(struct sketch *sketch, double keep, size_t coming);
/* Adds some of the samples that `sketch_fade` announced. `first_sample` is the index of their first
 * row in the stream. */
void sketch_add(struct sketch *sketch, struct samples samples, uint64_t first_sample);
/* Subtracts other values from samples that were added since the last `sketch_fade`. */
void sketch_subtract(struct sketch *sketch, struct samples samples, uint64_t first_sample);
/* Takes out samples that were added since the last `sketch_fade`. */
void sketch_remove(struct sketch *sketch, struct samples samples, uint64_t first_sample);
/* Rescales the sketch for the samples that are left. Call it after the last `sketch_remove`. */
void sketch_finish_removal(struct sketch *sketch);
