/* Principal component analysis, the subspace with the most power:
 *
 *     maximise  E|X'y|^2  subject to  X'X = I
 *
 * Plain, the solution is the Q strongest eigenvectors of E[y y']. Any rotation of them is as good,
 * so the outputs span the principal subspace but are not sorted. */
#include "problem/quadratic.h"

const struct kind kind_pca = {
    .name = "pca",
    .needs = NEEDS_GRAM,
    .cost = negative_power,
    .expand = negative_power_expand,
    .couple = couple_orthonormal,
    .solve_plain = negative_power_solve,
    .interchangeable = all_outputs_interchange,
    .check_terms = check_orthonormal,
};
