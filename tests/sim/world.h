/* Made-up signals for the simulator, and the filter that a fusion centre would find in them. */
#pragma once

#include <stdint.h>

#include "math/matrix.h"

struct world {
    size_t node_count, channels; /* on each node */
    struct matrix signals;       /* samples x all channels */
    struct matrix reference;     /* one column, held by the first node */
    struct matrix labels;        /* likewise; no columns unless the world has a talker */
};

struct world world_create(struct arena *arena, uint64_t seed, size_t node_count, size_t channels,
                          size_t samples);

/* Makes the reference a talker, who is on every channel in the second half, and labels that. */
void world_add_talker(struct arena *arena, struct world *world, uint64_t seed);

/* By coordinate descent, which shares nothing with the product's solver. */
struct matrix world_lasso(struct arena *arena, const struct world *world, double weight);
