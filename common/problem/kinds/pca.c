/* Principal component analysis, the subspace with the most power:
 *
 *     maximise  E|X'y|^2  subject to  X'X = I
 *
 * Plain, the solution is the Q strongest eigenvectors of E[y y']. Any rotation of them is as good,
 * so without `problem.sorted` the outputs only span the principal subspace. */
#include "problem/quadratic.h"

/* How many times its expected power the rounding noise is taken off, so that chance leaves none. */
#define ROUNDING_DISCOUNT 2

/* Where a node's columns of X are nearly dependent, their difference has hardly any length, but
 * the full noise of coded samples. It would pass for the strongest component of all. */
static struct instance without_rounding(struct arena *arena, const struct instance *instance)
{
    struct instance cleaned = *instance;
    if (!instance->rounding_power)
        return cleaned;
    cleaned.covariance = matrix_clone(arena, instance->covariance);
    for (size_t i = 0; i < instance->size; i++)
        AT(cleaned.covariance, i, i) -= ROUNDING_DISCOUNT * instance->rounding_power[i];
    return cleaned;
}

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    struct instance cleaned = without_rounding(arena, instance);
    return negative_power(arena, &cleaned, filter);
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    struct instance cleaned = without_rounding(arena, instance);
    return negative_power_expand(arena, &cleaned, filter);
}

static bool solve_plain(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter)
{
    struct instance cleaned = without_rounding(arena, instance);
    return negative_power_solve(arena, &cleaned, present, filter);
}

static double quality(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return 100 * quadratic_value(arena, instance->covariance, filter) / instance->total_power;
}

const struct kind kind_pca = {
    .name = "pca",
    .needs = NEEDS_GRAM | NEEDS_POWER,
    .quality_name = "variance explained",
    .quality_unit = "%",
    .quality_phrase = "explains {}% of the variance",
    .quality = quality,
    .cost = cost,
    .expand = expand,
    .couple = couple_orthonormal,
    .solve_plain = solve_plain,
    .interchangeable = all_outputs_interchange,
    .check_terms = check_orthonormal,
    .strength = output_power,
};
