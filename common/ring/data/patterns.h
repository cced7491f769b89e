/* This node's patterns A_k = E[y_k s'] E[s s']^-1, where s is the fused signal: how each output
 * shows on the node's channels. Its cleaned channels are y_k - A_k s.
 *
 * The solver gives the patterns on each of the node's turns, at no cost in traffic. A node that
 * writes its cleaned channels gets s for every row anyway. It keeps fading sums of y_k s' and s s',
 * which are fresher and free of a sketch's noise, and uses those instead. */
#pragma once

#include "ring/core/run.h"

struct patterns {
    const struct environment *env;
    const struct run *run;

    struct matrix
        of[SIDES]; /* in the shape of the node's blocks; no columns until they are known */
    struct matrix cross, gram; /* the fading sums of y_k s' and s s'; no columns until they begin */
    /* The run was frozen before the patterns were known, so the sums must go on. */
    bool sums_while_frozen;
};

void patterns_reset(struct patterns *patterns);

/* Takes the patterns of a solve, a checkpoint or a saved filter. Those without columns are ignored.
 */
void patterns_take(struct patterns *patterns, enum side side, struct matrix given);
/* Adds rows of the node's signals and of the fused signal to the sums, unless the patterns are
 * frozen. Rows in which `gaps`, which may be NULL, marks the input, or s is not finite, are left
 * out.
 */
void patterns_add_rows(struct patterns *patterns, struct samples signals, struct matrix fused,
                       const uint8_t *gaps);
/* y_k - A_k s, with a column for each channel, whatever the taps. It is y_k until A_k is known. */
struct matrix patterns_clean(const struct patterns *patterns, struct samples signals,
                             struct matrix fused);
