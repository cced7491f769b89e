/* Multi-set canonical correlation analysis, in Kettenring's sum-of-correlations form:
 *
 *     maximise  E|X'y|^2  subject to  E[X_k'y_k y_k'X_k] = I  at every node k
 *
 * Each node's own power is then fixed, so what grows is the sum of the correlations between nodes.
 * There is no closed form, and the general search may end at a local optimum. */
#include "problem/constraint.h"
#include "problem/quadratic.h"

const struct kind kind_mcca = {
    .name = "mcca",
    .imposes = &constraint_white,
    .cost = negative_power,
    .expand = negative_power_expand,
    .interchangeable = all_outputs_interchange,
};
