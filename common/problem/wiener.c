/* The Wiener filter: minimise E|X'y - d|^2. */
#include "problem/kind.h"

/* R W - r: half the gradient. */
static struct matrix misfit(struct arena *arena, const struct instance *instance,
                            struct matrix filter)
{
    struct matrix result = matrix_product(arena, instance->covariance, filter);
    matrix_add(result, -1, instance->cross);
    return result;
}

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    double value = instance->reference_power + matrix_dot(filter, misfit(arena, instance, filter)) -
                   matrix_dot(filter, instance->cross);
    return value < 0 ? 0 : value; /* a perfect fit can round below zero */
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    struct matrix gradient = misfit(arena, instance, filter);
    matrix_scale(gradient, 2);
    return (struct expansion){gradient,
                              hessian_of_trace(arena, 2, instance->covariance, filter.cols)};
}

static double scale(struct arena *arena, const struct instance *instance)
{
    if (instance->reference_power > 0)
        return instance->reference_power;
    double output_power = cost(arena, instance, instance->start);
    return output_power > 0 ? output_power : 1;
}

/* A Newton step inside the covariance's range leaves the flat directions as they were. */
static enum status solve_plain(struct arena *arena, const struct instance *instance,
                               struct matrix *filter, struct error *error)
{
    (void)error;
    struct matrix whitener = instance->range.whitener;
    struct matrix step = matrix_inner(arena, whitener, misfit(arena, instance, instance->start));
    *filter = matrix_clone(arena, instance->start);
    matrix_add(*filter, -1, matrix_product(arena, whitener, step));
    return STATUS_OK;
}

const struct kind kind_wiener = {
    .name = "wiener",
    .needs_reference = true,
    .cost = cost,
    .expand = expand,
    .scale = scale,
    .solve_plain = solve_plain,
};
