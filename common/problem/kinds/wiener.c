/* The multichannel Wiener filter, the least-squares estimate of a reference d:
 *
 *     minimise  E|X'y - d|^2
 *
 * No constraint couples the nodes. The cost is a convex quadratic, so with a penalty it is the
 * lasso or the group lasso. Plain, it is solved by the normal equations E[y y'] X = E[y d']. */
#include "problem/kinds/wiener.h"

#include "problem/quadratic.h"

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    double value = instance->reference_power +
                   quadratic_value(arena, instance->covariance, filter) -
                   2 * matrix_dot(filter, instance->cross);
    return value < 0 ? 0 : value; /* a perfect fit can round below zero */
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    struct expansion expansion = quadratic_expand(arena, 1, instance->covariance, filter);
    matrix_add(expansion.gradient, -2, instance->cross);
    return expansion;
}

/* A Newton step inside the covariance's range leaves the flat directions as they were. */
static bool solve_plain(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter)
{
    struct matrix whitener = instance->range.whitener;
    struct matrix residual = matrix_product(arena, instance->covariance, present);
    matrix_add(residual, -1, instance->cross);
    *filter = matrix_clone(arena, present);
    matrix_add(*filter, -1,
               matrix_product(arena, whitener, matrix_inner(arena, whitener, residual)));
    return true;
}

static double quality(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return 100 * (1 - cost(arena, instance, filter) / instance->reference_power);
}

const struct kind kind_wiener = {
    .name = "wiener",
    .needs = NEEDS_REFERENCE,
    .convex = true,
    .takes_anchor = true,
    .quality_name = "variance explained",
    .quality_unit = "%",
    .quality_phrase = "explains {}% of the reference's variance",
    .quality = quality,
    .cost = cost,
    .expand = expand,
    .solve_plain = solve_plain,
};
