/* One node's block of the filter, X_k, and the basis through which others see it. */
#pragma once

#include "problem/solver/solve.h"

struct filter {
    struct matrix block;   /* rows x Q; no columns until it has been started */
    struct matrix changes; /* that its own latest turns made, side by side, newest first */
    size_t change_count;
    struct matrix basis; /* C, as it was last offered; no columns while the block is zero */

    /* The first three, as they were before the latest update. */
    struct matrix former_block, former_changes;
    size_t former_change_count;
};

/* A random start that depends only on the seed. Each output's coefficients add up to `gain` in
 * magnitude, so with gains that sum to one the first output is no louder than the input. */
struct filter filter_create(struct arena *arena, size_t rows, size_t outputs, size_t directions,
                            uint64_t seed, double gain);

/* Sets the basis to the block beside its changes. A node that has a G to itself can send just what
 * is new in them. Where one G is `shared`, their sizes and their parts along the block matter. */
void filter_offer(struct filter *filter, bool shared);
/* Sets it to the block alone, mixed so that its outputs on these signals are white. */
void filter_offer_white(struct arena *scratch, struct filter *filter, struct samples signals);

/* X_k = C G, on another node's turn. Fails if G has the wrong shape. */
bool filter_change(struct filter *filter, struct matrix change);
/* On the node's own turn. */
void filter_replace(struct filter *filter, struct matrix block);
/* Takes back the latest of those two. */
void filter_undo(struct filter *filter);
