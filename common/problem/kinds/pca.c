/* The principal subspace: maximise E|X'y|^2 subject to X'X = I. */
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
