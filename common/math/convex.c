/* The driver of the convex solver. It scales the program so that no variable or group dominates,
 * which makes the tolerance independent of the data's units. A few cheap iterations of
 * Chambolle-Pock then get near the solution, a semi-smooth Newton method takes the residual down to
 * the tolerance, and the answer is scaled back. Scaling changes no minimiser. */
#include "math/convex.h"

#include <assert.h>
#include <math.h>

#include "math/chambolle_pock.h"
#include "math/newton.h"
#include "math/saddle.h"
#include "math/vector.h"

/* A scaled group this near zero counts as zero. The test on its multiplier would miss a group whose
 * multiplier sits on the edge of its range. */
#define NEGLIGIBLE 1e-10

struct scaling {
    double *variable; /* x = variable * scaled x */
    double *group;    /* L x + o = group * its scaled form */
};

/* Writes a group's scaled form, whose longest row has unit length, to `to`. The rows and duals of
 * `to` are allocated already. Returns the length that the rows were divided by. */
static double scale_group(struct arena *arena, const struct convex_group *from,
                          const double *variable, double objective, struct convex_group *to)
{
    double longest = 0;
    for (size_t i = 0; i < from->count; i++) {
        struct affine *row = &to->rows[i];
        *row = from->rows[i];
        row->value = arena_copy(arena, row->value, row->count, sizeof(double));
        for (size_t k = 0; k < row->count; k++)
            row->value[k] *= variable[row->index[k]];
        longest = fmax(longest, sqrt(vector_dot(row->value, row->value, row->count)));
    }
    if (longest == 0) /* the group depends on no variable */
        longest = from->shape == GROUP_NORM ? objective / from->size : fmax(from->size, 1);
    for (size_t i = 0; i < from->count; i++) {
        for (size_t k = 0; k < to->rows[i].count; k++)
            to->rows[i].value[k] /= longest;
        to->rows[i].offset /= longest;
        to->dual[i] = from->dual[i] * longest / objective;
    }
    to->size = from->shape == GROUP_NORM ? from->size * longest / objective : from->size / longest;
    return longest;
}

static struct saddle scaled_form(struct arena *arena, const struct convex_program *program,
                                 struct scaling *scaling)
{
    struct saddle saddle = {.size = program->hessian.rows, .group_count = program->group_count};
    for (size_t g = 0; g < program->group_count; g++)
        saddle.row_count += program->groups[g].count;
    const double *variable = scaling->variable = convex_units(arena, program);
    scaling->group = vector_zeros(arena, program->group_count);
    saddle.hessian = matrix_clone(arena, program->hessian);
    saddle.gradient = vector_zeros(arena, saddle.size);
    for (size_t i = 0; i < saddle.size; i++) {
        saddle.gradient[i] = program->gradient[i] * variable[i] / program->scale;
        for (size_t j = 0; j < saddle.size; j++)
            AT(saddle.hessian, i, j) *= variable[i] / program->scale * variable[j];
    }
    saddle.x = vector_zeros(arena, saddle.size);
    saddle.y = vector_zeros(arena, saddle.row_count);
    saddle.rows = arena_take(arena, saddle.row_count, sizeof *saddle.rows);
    saddle.groups =
        arena_copy(arena, program->groups, program->group_count, sizeof(struct convex_group));
    for (size_t g = 0, row = 0; g < saddle.group_count; row += saddle.groups[g++].count) {
        saddle.groups[g].rows = saddle.rows + row;
        saddle.groups[g].dual = saddle.y + row;
        scaling->group[g] =
            scale_group(arena, &program->groups[g], variable, program->scale, &saddle.groups[g]);
    }
    return saddle;
}

/* Writes each group's `dual` and `at_zero` to the program, and returns the largest violation of a
 * ball. A norm's proximal variable is exactly zero when |y + L x + o| is below the norm's
 * weight. */
static double unscale_groups(struct arena *arena, const struct saddle *saddle,
                             const struct scaling *scaling, struct convex_program *program)
{
    double *mapped = vector_zeros(arena, saddle->row_count), violation = 0;
    saddle_map(saddle, saddle->x, true, mapped);
    for (size_t g = 0; g < saddle->group_count; mapped += saddle->groups[g++].count) {
        const struct convex_group *group = &saddle->groups[g];
        double norm = sqrt(vector_dot(mapped, mapped, group->count)), argument = 0;
        for (size_t i = 0; i < group->count; i++) {
            argument += (group->dual[i] + mapped[i]) * (group->dual[i] + mapped[i]);
            program->groups[g].dual[i] = group->dual[i] * program->scale / scaling->group[g];
        }
        if (group->shape == GROUP_BALL)
            violation = fmax(violation, norm - group->size);
        else
            program->groups[g].at_zero = sqrt(argument) < group->size || norm <= NEGLIGIBLE;
    }
    return violation;
}

struct convex_result convex_solve(struct arena *arena, struct convex_program *program,
                                  struct convex_options options)
{
    assert(program->hessian.rows == program->hessian.cols);
    struct convex_result result = {.x = vector_zeros(arena, program->hessian.rows)};
    struct arena_mark mark = arena_mark(arena);
    struct scaling scaling;
    struct saddle saddle = scaled_form(arena, program, &scaling);

    result.first_order_steps =
        chambolle_pock(arena, &saddle, options.tolerance, options.first_order_limit);
    struct residuals residuals = saddle_residuals(arena, &saddle);
    if (options.finish && fmax(residuals.primal, residuals.dual) > options.tolerance) {
        result.newton_steps = newton_finish(arena, &saddle, options.tolerance);
        residuals = saddle_residuals(arena, &saddle);
    }

    result.residual = fmax(residuals.primal, residuals.dual);
    result.violation = unscale_groups(arena, &saddle, &scaling, program) /
                       fmax(1, vector_max_norm(saddle.x, saddle.size));

    for (size_t i = 0; i < saddle.size; i++)
        result.x[i] = saddle.x[i] * scaling.variable[i];
    arena_rewind(arena, mark);
    return result;
}
