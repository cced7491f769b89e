/* Multi-set canonical correlation: maximise E|X'y|^2 with each node's own outputs white, which is
 * to maximise the sum of the correlations between nodes. */
#include "problem/constraint.h"
#include "problem/quadratic.h"

const struct kind kind_mcca = {
    .name = "mcca",
    .imposes = &constraint_white,
    .cost = negative_power,
    .expand = negative_power_expand,
    .interchangeable = all_outputs_interchange,
};
