/* One node's block of the filter, X_k, and the basis through which others see it. */
#pragma once

#include "problem/solve.h"

struct filter {
    struct matrix block; /* rows x Q; no columns until it has been started */
};

/* A random start that depends only on the seed. Each output's coefficients add up to `gain` in
 * magnitude, so with gains that sum to one the first output is no louder than the input. */
struct filter filter_create(struct arena *arena, size_t rows, size_t outputs, uint64_t seed,
                            double gain);

/* C. It has no columns while the block is zero. */
struct matrix filter_basis(const struct filter *filter);

/* X_k = C G, on another node's turn. Fails if G has the wrong shape. */
bool filter_change(struct arena *scratch, struct filter *filter, struct matrix change);
/* On the node's own turn. */
void filter_replace(struct filter *filter, struct matrix block);
