#include "problem/restriction.h"

#include <assert.h>
#include <math.h>

#include "math/decompose.h"

struct restriction restriction_quadratic(struct arena *arena, struct matrix gram, double radius)
{
    struct range range;
    if (!covariance_range(arena, gram, &range))
        range.mixer = range.whitener = matrix_zeros(arena, gram.rows, 0);
    return (struct restriction){.shape = radius > 0 ? RESTRICT_BALL : RESTRICT_ORTHONORMAL,
                                .node = COUPLING,
                                .map = matrix_transposed(arena, range.mixer),
                                .inverse = range.whitener,
                                .size = radius > 0 ? radius : 1};
}

struct restriction restriction_linear(struct arena *arena, struct matrix b, struct matrix h)
{
    return (struct restriction){.shape = RESTRICT_EQUAL,
                                .node = COUPLING,
                                .map = matrix_transposed(arena, b),
                                .target = matrix_transposed(arena, h),
                                .size = matrix_is_zero(h) ? fmax(matrix_norm(b), 1e-150)
                                                          : matrix_norm(h)};
}

struct matrix restriction_image(struct arena *arena, const struct restriction *restriction,
                                struct matrix filter)
{
    struct matrix map = restriction->map;
    return matrix_product(arena, map, matrix_rows(filter, restriction->first, map.cols));
}

/* P - target or P'P - I, relative to the restriction's size. Not for a ball. */
static struct matrix residual_of(struct arena *arena, const struct restriction *restriction,
                                 struct matrix image)
{
    assert(restriction->shape != RESTRICT_BALL);
    bool linear = restriction->shape == RESTRICT_EQUAL;
    struct matrix residual =
        linear ? matrix_clone(arena, image) : matrix_inner(arena, image, image);
    matrix_add(residual, -1,
               linear ? restriction->target : matrix_identity(arena, image.cols, image.cols));
    matrix_scale(residual, 1 / restriction->size);
    return residual;
}

double restrictions_violation(struct arena *arena, struct restrictions restrictions,
                              struct matrix filter)
{
    struct arena_mark mark = arena_mark(arena);
    double violation = 0;
    for (size_t r = 0; r < restrictions.count; r++) {
        const struct restriction *restriction = &restrictions.list[r];
        struct matrix image = restriction_image(arena, restriction, filter);
        violation = hypot(violation, restriction->shape == RESTRICT_BALL
                                         ? fmax(matrix_norm(image) / restriction->size - 1, 0)
                                         : matrix_norm(residual_of(arena, restriction, image)));
    }
    arena_rewind(arena, mark);
    return matrix_is_finite(filter) && !isnan(violation) ? violation : INFINITY;
}

static size_t equations_of(const struct restriction *restriction, size_t outputs)
{
    if (restriction->shape == RESTRICT_BALL)
        return 0;
    return restriction->shape == RESTRICT_EQUAL ? restriction->map.rows * outputs
                                                : outputs * (outputs + 1) / 2;
}

/* The weight of the equation for entry (a, b) of P'P. That is symmetric, so an equation off the
 * diagonal stands for two entries, and the weight keeps the residual's norm. */
static double weight_of(size_t a, size_t b)
{
    return a == b ? 1 : M_SQRT2;
}

/* Adds `factor` times a column to the derivative of one equation by one output. */
static void add_derivative(struct linearised *to, size_t equation, size_t first, size_t outputs,
                           size_t output, double factor, struct matrix column)
{
    for (size_t i = 0; i < column.rows; i++)
        AT(to->jacobian, equation, (first + i) * outputs + output) += factor * AT(column, i, 0);
}

/* Writes the equations of one equality, from row `equation` of `to` on. */
static void linearise(struct arena *arena, const struct restriction *restriction,
                      struct matrix filter, size_t equation, struct linearised *to)
{
    size_t outputs = filter.cols, first = restriction->first;
    struct matrix image = restriction_image(arena, restriction, filter);
    struct matrix residual = residual_of(arena, restriction, image);
    bool linear = restriction->shape == RESTRICT_EQUAL;
    struct matrix derivatives = linear ? matrix_transposed(arena, restriction->map)
                                       : matrix_inner(arena, restriction->map, image);
    for (size_t a = 0; a < residual.rows; a++) {
        for (size_t b = linear ? 0 : a; b < outputs; b++, equation++) {
            double weight = linear ? 1 : weight_of(a, b);
            AT(to->residual, equation, 0) = weight * AT(residual, a, b);
            add_derivative(to, equation, first, outputs, b, weight / restriction->size,
                           matrix_cols(derivatives, a, 1));
            if (!linear)
                add_derivative(to, equation, first, outputs, a, weight,
                               matrix_cols(derivatives, b, 1));
        }
    }
}

struct linearised restrictions_linearise(struct arena *arena, struct restrictions restrictions,
                                         struct matrix filter)
{
    struct linearised result = {0};
    size_t rows = 0;
    for (size_t r = 0; r < restrictions.count; r++) {
        rows += equations_of(&restrictions.list[r], filter.cols);
        result.coupling_rows = r < restrictions.coupling_count ? rows : result.coupling_rows;
    }
    result.jacobian = matrix_zeros(arena, rows, filter.rows * filter.cols);
    result.residual = matrix_zeros(arena, rows, 1);
    for (size_t r = 0, row = 0; r < restrictions.count; r++) {
        if (restrictions.list[r].shape != RESTRICT_BALL)
            linearise(arena, &restrictions.list[r], filter, row, &result);
        row += equations_of(&restrictions.list[r], filter.cols);
    }
    return result;
}

static void add_curvature(struct matrix gram, const double *multipliers, size_t outputs,
                          struct matrix hessian)
{
    for (size_t a = 0; a < outputs; a++) {
        for (size_t b = a; b < outputs; b++) {
            double factor = *multipliers++ * weight_of(a, b);
            for (size_t i = 0; i < gram.rows; i++) {
                for (size_t j = 0; j < gram.cols; j++) {
                    AT(hessian, i * outputs + a, j * outputs + b) += factor * AT(gram, i, j);
                    AT(hessian, i * outputs + b, j * outputs + a) += factor * AT(gram, i, j);
                }
            }
        }
    }
}

void restrictions_add_curvature(struct arena *arena, struct restrictions restrictions,
                                const double *multipliers, size_t outputs, struct matrix hessian)
{
    for (size_t r = 0; r < restrictions.count; r++) {
        const struct restriction *restriction = &restrictions.list[r];
        size_t first = restriction->first * outputs, size = restriction->map.cols * outputs;
        if (restriction->shape == RESTRICT_ORTHONORMAL)
            add_curvature(matrix_inner(arena, restriction->map, restriction->map), multipliers,
                          outputs, matrix_part(hessian, first, first, size, size));
        multipliers += equations_of(restriction, outputs);
    }
}

bool restriction_can_be_met(struct arena *arena, struct matrix response, struct matrix gram)
{
    struct range range;
    if (!covariance_range(arena, gram, &range))
        return false;
    struct matrix missed =
        matrix_outer(arena, matrix_product(arena, response, range.whitener), range.mixer);
    matrix_add(missed, -1, response);
    return matrix_norm(missed) <= 1e-6 * matrix_norm(response);
}
