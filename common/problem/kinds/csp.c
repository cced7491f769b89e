/* Common spatial patterns, which tell two conditions y and v apart by their power:
 *
 *     maximise  E|X1'y|^2 + E|X2'v|^2  subject to  E[X'y y'X] + E[X'v v'X] = I
 *
 * X1 is the first half of the outputs, rounded up, and X2 the rest. Plain, they are the strongest
 * and the weakest generalised eigenvectors of E[y y'] and E[y y'] + E[v v']. Outputs can be rotated
 * only within their half. */
#include "problem/quadratic.h"

static size_t first_half(size_t outputs)
{
    return (outputs + 1) / 2;
}

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    size_t half = first_half(filter.cols);
    return -quadratic_value(arena, instance->covariance, matrix_cols(filter, 0, half)) -
           quadratic_value(arena, instance->second_covariance,
                           matrix_cols(filter, half, filter.cols - half));
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    size_t half = first_half(filter.cols);
    struct expansion expansion = quadratic_expand(arena, 0, instance->covariance, filter);
    quadratic_add(arena, -1, instance->covariance, filter, 0, half, expansion);
    quadratic_add(arena, -1, instance->second_covariance, filter, half, filter.cols - half,
                  expansion);
    return expansion;
}

static void couple(struct arena *arena, struct instance *instance)
{
    struct matrix both = matrix_clone(arena, instance->covariance);
    matrix_add(both, 1, instance->second_covariance);
    instance_couple(instance, restriction_quadratic(arena, both, 0));
}

/* An output's powers in y and in v add up to one, so the most of v is the least of y. */
static bool solve_plain(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter)
{
    return quadratic_extremes(arena, instance, present, first_half(present.cols), filter);
}

static size_t interchangeable(size_t first, size_t outputs)
{
    return (first < first_half(outputs) ? first_half(outputs) : outputs) - first;
}

/* The share of an output's power that is in the condition which it favours. The constraint makes
 * E[X'y y'X] diagonal wherever E[X'v v'X] is, so both halves are sorted by the same moments. */
static double strength(struct arena *arena, const struct instance *instance, struct matrix filter,
                       size_t output)
{
    bool favours_y = output < first_half(filter.cols);
    return quadratic_value(arena, favours_y ? instance->covariance : instance->second_covariance,
                           matrix_cols(filter, output, 1));
}

static double quality(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return 100 * mean_strength(arena, instance, filter);
}

const struct kind kind_csp = {
    .name = "csp",
    .needs = NEEDS_SECOND,
    .unit_outputs = true,
    .quality_name = "variance in own class",
    .quality_unit = "%",
    .quality_phrase = "puts {}% of the outputs' variance in their own class",
    .quality = quality,
    .cost = cost,
    .expand = expand,
    .couple = couple,
    .solve_plain = solve_plain,
    .interchangeable = interchangeable,
    .strength = strength,
};
