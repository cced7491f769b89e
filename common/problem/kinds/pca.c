/* The principal subspace: maximise E|X'y|^2 subject to X'X = I. */
#include "problem/constraint.h"
#include "problem/quadratic.h"

static void couple(struct arena *arena, struct instance *instance)
{
    instance_couple(instance, restriction_quadratic(arena, instance->gram, 0));
}

static enum status check_terms(struct arena *arena, const struct problem *problem,
                               const struct terms *terms, size_t count, struct error *error)
{
    (void)arena;
    double allowed = 0;
    for (size_t k = 0; k < count; k++) {
        if (terms[k].limit.constraint != &constraint_gain || terms[k].steering.cols > 0)
            return STATUS_OK;
        allowed += terms[k].limit.max * terms[k].limit.max;
    }
    if (allowed >= (double)problem->outputs * (1 - 1e-12))
        return STATUS_OK;
    return bad_input(error,
                     "the constraints contradict each other: the squares of pca's coefficients add "
                     "up to %zu, and the nodes' gain limits allow only %g; raise them",
                     problem->outputs, allowed);
}

const struct kind kind_pca = {
    .name = "pca",
    .needs = NEEDS_GRAM,
    .cost = negative_power,
    .expand = negative_power_expand,
    .couple = couple,
    .solve_plain = negative_power_solve,
    .interchangeable = all_outputs_rotate,
    .check_terms = check_terms,
};
