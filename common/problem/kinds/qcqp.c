/* A quadratically constrained quadratic program:
 *
 *     minimise  E|X'y|^2 / 2 - trace(X'B)  subject to  |X'Gamma| <= max,  X'c = H
 *
 * It favours the directions B, and passes the look directions c with the response H. The problem is
 * convex. Plain, it is a trust-region subproblem (math/trust.h). */
#include <math.h>

#include "math/trust.h"
#include "problem/quadratic.h"

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return quadratic_value(arena, instance->covariance, filter) / 2 -
           matrix_dot(filter, instance->summands[SUMMAND_STEERING]);
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    struct expansion expansion = quadratic_expand(arena, 0.5, instance->covariance, filter);
    matrix_add(expansion.gradient, -1, instance->summands[SUMMAND_STEERING]);
    return expansion;
}

static void couple(struct arena *arena, struct instance *instance)
{
    instance_couple(instance, restriction_linear(arena, instance->summands[SUMMAND_LOOK],
                                                 instance->problem.response));
    instance_couple(instance, restriction_quadratic(arena, instance->summands[SUMMAND_BOUNDED],
                                                    instance->problem.max));
}

static bool solve_plain(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter)
{
    (void)present;
    struct trust_region region = {.a = instance->covariance,
                                  .b = instance->summands[SUMMAND_STEERING],
                                  .m = instance->summands[SUMMAND_BOUNDED],
                                  .radius = instance->problem.max,
                                  .c = instance->summands[SUMMAND_LOOK],
                                  .h = matrix_transposed(arena, instance->problem.response),
                                  .span = matrix_zeros(arena, instance->size, instance->size)};
    /* Search only the directions that the power, the bound or the equality depends on. Each is
     * scaled to unit trace, so that none hides another. */
    struct matrix parts[] = {region.a, region.m, matrix_outer(arena, region.c, region.c)};
    for (size_t i = 0; i < 3; i++)
        matrix_add(region.span, 1 / fmax(matrix_trace(parts[i]), 1e-300), parts[i]);
    return trust_solve(arena, region, filter);
}

/* Adds one node's c'(Gamma Gamma')^-1 c to `weighted_gram`. A direction that Gamma does not weigh
 * costs next to nothing. Fails if Gamma is zero or cannot be decomposed. */
static bool add_weighted_gram(struct arena *arena, const struct terms *terms,
                              struct matrix weighted_gram)
{
    struct matrix look = terms->look, gamma = terms->gamma;
    if (gamma.cols > 0) {
        struct eigen eigen;
        if (!eigen_symmetric(arena, matrix_outer(arena, gamma, gamma), &eigen) ||
            eigen.values[0] <= 0)
            return false;
        look = matrix_inner(arena, eigen.vectors, look);
        for (size_t i = 0; i < look.rows; i++)
            matrix_scale(matrix_rows(look, i, 1),
                         1 / sqrt(fmax(eigen.values[i], 1e-16 * eigen.values[0])));
    }
    matrix_add_gram(weighted_gram, 1, look);
    return true;
}

/* With S the sum of the nodes' weighted Gram matrices, the least |X'Gamma|^2 under X'c = H is
 * trace(H S^-1 H'). The bound must allow that. */
static enum status check_terms(struct arena *arena, const struct problem *problem,
                               const struct terms *terms, size_t count, struct error *error)
{
    struct matrix response = problem->response;
    struct matrix gram = matrix_zeros(arena, response.cols, response.cols),
                  weighted_gram = matrix_clone(arena, gram);
    struct range range;
    bool known = true;
    for (size_t k = 0; k < count; k++) {
        matrix_add_gram(gram, 1, terms[k].look);
        known &= add_weighted_gram(arena, &terms[k], weighted_gram);
    }
    if (!restriction_can_be_met(arena, response, gram))
        return bad_input(error,
                         "there is no feasible filter: the columns of `look` are zero or depend on "
                         "each other, and problem.response does not follow them; remove a column");
    double least = known && covariance_range(arena, weighted_gram, &range)
                       ? matrix_norm(matrix_product(arena, response, range.whitener))
                       : 0;
    if (problem->max >= least * (1 - 1e-9))
        return STATUS_OK;
    return bad_input(
        error,
        "there is no feasible filter: the smallest that gives problem.response has a norm "
        "of %.6g, and problem.max is %g; raise it",
        least, problem->max);
}

const struct kind kind_qcqp = {
    .name = "qcqp",
    .needs = NEEDS_STEERING | NEEDS_LOOK | NEEDS_BOUND,
    .convex = true,
    .quality_name = "output power",
    .quality_unit = "dB",
    .quality_phrase = "leaves an output power of {} dB",
    .quality = mean_power_db,
    .cost = cost,
    .expand = expand,
    .couple = couple,
    .solve_plain = solve_plain,
    .check_terms = check_terms,
};
