/* The table of constraints that a node may put on its own block X. Each measures the block with a
 * Gram matrix, and either bounds that matrix's trace or makes it the identity:
 *
 *     power   E|X'y|^2 <= max
 *     gain    |X'B| <= max, where B is the node's steering, or else the identity
 *     white   E[X'y y'X] = I */
#pragma once

#include "math/samples.h"
#include "problem/problem.h"

struct constraint {
    const char *name;
    /* The Gram matrix A of a basis C, such that the block C G is measured by G'A G. `signals` is
     * the node's uncompressed y. */
    struct matrix (*gram)(struct arena *arena, const struct terms *terms, struct matrix basis,
                          struct samples signals);
    /* The largest sqrt(trace(G'A G)) that `max` allows. NULL if the constraint takes no `max`, and
     * asks for G'A G = I. */
    double (*radius)(double max);
};

static inline bool limit_is_orthonormal(struct limit limit)
{
    return limit.constraint && !limit.constraint->radius;
}

/* Ends with NULL. */
extern const struct constraint *const constraints[];

extern const struct constraint constraint_power, constraint_gain, constraint_white;
