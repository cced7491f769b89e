/* The table of constraints that a node may put on its own block. Each measures the block with a
 * Gram matrix, and either bounds its size or makes it orthonormal. */
#pragma once

#include "math/samples.h"
#include "problem/problem.h"

struct constraint {
    const char *name;
    /* The Gram matrix of a basis C, given also the node's signals y. */
    struct matrix (*gram)(struct arena *arena, const struct terms *terms, struct matrix basis,
                          struct samples signals);
    /* The largest norm that `max` allows. NULL: it takes no `max`, and asks for orthonormality. */
    double (*radius)(double max);
};

static inline bool limit_is_orthonormal(struct limit limit)
{
    return limit.constraint && !limit.constraint->radius;
}

/* Ends with NULL. */
extern const struct constraint *const constraints[];

extern const struct constraint constraint_power, constraint_gain, constraint_white;
