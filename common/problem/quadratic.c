#include "problem/quadratic.h"

#include <assert.h>
#include <math.h>

#include "problem/constraint.h"

double quadratic_value(struct arena *arena, struct matrix a, struct matrix filter)
{
    return matrix_dot(filter, matrix_product(arena, a, filter));
}

void quadratic_add(struct arena *arena, double factor, struct matrix a, struct matrix filter,
                   size_t first, size_t count, struct expansion to)
{
    size_t outputs = filter.cols;
    matrix_add(matrix_cols(to.gradient, first, count), 2 * factor,
               matrix_product(arena, a, matrix_cols(filter, first, count)));
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.rows; j++)
            for (size_t q = first; q < first + count; q++)
                AT(to.hessian, i * outputs + q, j * outputs + q) += 2 * factor * AT(a, i, j);
}

struct expansion quadratic_expand(struct arena *arena, double factor, struct matrix a,
                                  struct matrix filter)
{
    size_t variables = filter.rows * filter.cols;
    struct expansion expansion = {matrix_zeros(arena, filter.rows, filter.cols),
                                  matrix_zeros(arena, variables, variables)};
    quadratic_add(arena, factor, a, filter, 0, filter.cols, expansion);
    return expansion;
}

struct expansion quotient_expand(struct arena *arena, double top, struct expansion of_top,
                                 double bottom, struct expansion of_bottom)
{
    size_t size = of_top.hessian.rows;
    matrix_add(of_top.gradient, -top / bottom, of_bottom.gradient);
    matrix_scale(of_top.gradient, 1 / bottom);
    struct matrix mixed = matrix_outer(arena, matrix_over(of_top.gradient.data, size, 1),
                                       matrix_over(of_bottom.gradient.data, size, 1));
    matrix_add(of_top.hessian, -top / bottom, of_bottom.hessian);
    matrix_add(of_top.hessian, -1, mixed);
    matrix_add(of_top.hessian, -1, matrix_transposed(arena, mixed));
    matrix_scale(of_top.hessian, 1 / bottom);
    return of_top;
}

double negative_power(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return -quadratic_value(arena, instance->covariance, filter);
}

struct expansion negative_power_expand(struct arena *arena, const struct instance *instance,
                                       struct matrix filter)
{
    return quadratic_expand(arena, -1, instance->covariance, filter);
}

bool negative_power_solve(struct arena *arena, const struct instance *instance,
                          struct matrix present, struct matrix *filter)
{
    return quadratic_extremes(arena, instance, present, present.cols, filter);
}

double output_power(struct arena *arena, const struct instance *instance, struct matrix filter,
                    size_t output)
{
    return quadratic_value(arena, instance->covariance, matrix_cols(filter, output, 1));
}

double mean_power_db(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return 10 * log10(quadratic_value(arena, instance->covariance, filter) / (double)filter.cols);
}

double mean_strength(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    double sum = 0;
    for (size_t q = 0; q < filter.cols; q++)
        sum += instance->problem.kind->strength(arena, instance, filter, q);
    return sum / (double)filter.cols;
}

size_t all_outputs_interchange(size_t first, size_t outputs)
{
    return outputs - first;
}

bool quadratic_extremes(struct arena *arena, const struct instance *instance, struct matrix present,
                        size_t strongest, struct matrix *filter)
{
    const struct restriction *restriction = &instance->restrictions.list[0];
    assert(restriction->shape == RESTRICT_ORTHONORMAL && restriction->map.rows >= present.cols);
    /* In the restriction's whitened coordinates, the eigenproblem is an ordinary one. */
    struct matrix white = matrix_congruence(arena, instance->covariance, restriction->inverse);
    struct matrix now = matrix_transposed(arena, restriction_image(arena, restriction, present));
    size_t outputs = present.cols, weakest = outputs - strongest;
    double bias = matrix_is_zero(white) ? 1 : TIE_BREAK * matrix_norm(white);
    matrix_add_gram(white, bias, matrix_rows(now, 0, strongest));
    matrix_add_gram(white, -bias, matrix_rows(now, strongest, weakest));
    struct eigen eigen;
    if (!eigen_symmetric(arena, white, &eigen))
        return false;
    matrix_copy(matrix_cols(eigen.vectors, strongest, weakest),
                matrix_clone(arena, matrix_cols(eigen.vectors, white.rows - weakest, weakest)));
    *filter = matrix_product(arena, restriction->inverse, matrix_cols(eigen.vectors, 0, outputs));
    return true;
}

void couple_orthonormal(struct arena *arena, struct instance *instance)
{
    instance_couple(instance, restriction_quadratic(arena, instance->summands[SUMMAND_GRAM], 0));
}

enum status check_orthonormal(struct arena *arena, const struct problem *problem,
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
                     "the constraints contradict each other: the squares of %s's coefficients add "
                     "up to %zu, and the nodes' gain limits allow only %g; raise them",
                     problem->kind->name, problem->outputs, allowed);
}
