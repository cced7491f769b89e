/* The linearly constrained minimum-variance beamformer, after Capon and Frost:
 *
 *     minimise  E|X'y|^2  subject to  X'B = H
 *
 * Sources from the directions B pass with the response H, and all else is suppressed. The problem
 * is convex, and is solved as one convex program even when it is plain. */
#include <math.h>

#include "problem/constraint.h"
#include "problem/quadratic.h"

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return fmax(quadratic_value(arena, instance->covariance, filter), 0);
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    return quadratic_expand(arena, 1, instance->covariance, filter);
}

static void couple(struct arena *arena, struct instance *instance)
{
    instance_couple(instance, restriction_linear(arena, instance->summands[SUMMAND_STEERING],
                                                 instance->problem.response));
}

/* X'B is the sum of the nodes' X_k'B_k, so |H| cannot exceed the sum of their gain limits. */
static enum status check_terms(struct arena *arena, const struct problem *problem,
                               const struct terms *terms, size_t count, struct error *error)
{
    struct matrix response = problem->response;
    struct matrix gram = matrix_zeros(arena, response.cols, response.cols);
    double allowed = 0;
    for (size_t k = 0; k < count; k++) {
        matrix_add_gram(gram, 1, terms[k].steering);
        allowed += terms[k].limit.constraint == &constraint_gain ? terms[k].limit.max : INFINITY;
    }
    if (!restriction_can_be_met(arena, response, gram))
        return bad_input(error, "the constraints contradict each other: the columns of `steering` "
                                "depend on each other, and problem.response does not follow them; "
                                "remove a column");
    if (allowed < matrix_norm(response) * (1 - 1e-12))
        return bad_input(error,
                         "the constraints contradict each other: problem.response needs a gain of "
                         "%g, and the nodes' gain limits add up to %g; raise them",
                         matrix_norm(response), allowed);
    return STATUS_OK;
}

const struct kind kind_lcmv = {
    .name = "lcmv",
    .needs = NEEDS_STEERING,
    .convex = true,
    .quality_name = "output power",
    .quality_unit = "dB",
    .quality_phrase = "leaves an output power of {} dB",
    .quality = mean_power_db,
    .cost = cost,
    .expand = expand,
    .couple = couple,
    .check_terms = check_terms,
};
