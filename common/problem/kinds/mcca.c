/* Multi-set canonical correlation analysis, in Kettenring's sum-of-correlations form:
 *
 *     maximise  E|X'y|^2  subject to  E[X_k'y_k y_k'X_k] = I  at every node k
 *
 * Each node's own power is then fixed, so what grows is the sum of the correlations between nodes.
 * There is no closed form, and the general search may end at a local optimum. */
#include "problem/constraint.h"
#include "problem/quadratic.h"

/* The mean correlation between two nodes' parts of one output. Each of the K parts has unit power,
 * so the output's power is K plus the correlations of the K (K - 1) ordered pairs. */
static double strength(struct arena *arena, const struct instance *instance, struct matrix filter,
                       size_t output)
{
    double nodes = (double)instance->node_count;
    return nodes > 1 ? (output_power(arena, instance, filter, output) / nodes - 1) / (nodes - 1)
                     : 1;
}

const struct kind kind_mcca = {
    .name = "mcca",
    .imposes = &constraint_white,
    .unit_outputs = true,
    .quality_name = "correlation between nodes",
    .quality_unit = "",
    .quality_phrase = "reaches a mean correlation of {} between nodes",
    .quality = mean_strength,
    .cost = negative_power,
    .expand = negative_power_expand,
    .interchangeable = all_outputs_interchange,
    .strength = strength,
};
