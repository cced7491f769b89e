/* Principal component analysis, the subspace with the most power:
 *
 *     maximise  E|X'y|^2  subject to  X'X = I
 *
 * Plain, the solution is the Q strongest eigenvectors of E[y y']. Any rotation of them is as good,
 * so without `problem.sorted` the outputs only span the principal subspace. */
#include "problem/quadratic.h"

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
    .cost = negative_power,
    .expand = negative_power_expand,
    .couple = couple_orthonormal,
    .solve_plain = negative_power_solve,
    .interchangeable = all_outputs_interchange,
    .check_terms = check_orthonormal,
    .strength = output_power,
};
