/* Scales a convex program, runs the two methods on it, and scales the answer back. */
#include "math/convex.h"

#include <math.h>

#include "math/saddle.h"

/* A scaled group this near zero is at zero: its multiplier may sit on the edge of its range. */
#define NEGLIGIBLE 1e-10

struct scaling {
    double *variable; /* x = variable * scaled x */
    double *group;    /* L x + o = group * its scaled form */
};

struct group *convex_add_group(struct arena *arena, struct convex_program *program,
                               enum group_shape shape, double size, size_t count)
{
    if (program->group_count == program->group_capacity) {
        program->group_capacity = 2 * program->group_capacity + 16;
        struct group *grown = arena_take(arena, program->group_capacity, sizeof *grown);
        for (size_t g = 0; g < program->group_count; g++)
            grown[g] = program->groups[g];
        program->groups = grown;
    }
    struct group *group = &program->groups[program->group_count++];
    *group = (struct group){.shape = shape,
                            .size = size,
                            .count = count,
                            .rows = arena_take(arena, count, sizeof *group->rows),
                            .dual = vector_zeros(arena, count)};
    return group;
}

double *convex_units(struct arena *arena, const struct convex_program *program)
{
    size_t size = program->hessian.rows;
    double *steepness = vector_zeros(arena, size), *bound = vector_zeros(arena, size);
    for (size_t i = 0; i < size; i++)
        steepness[i] = sqrt(fmax(AT(program->hessian, i, i), 0) / program->scale);
    for (size_t g = 0; g < program->group_count; g++) {
        const struct group *group = &program->groups[g];
        bool norm = group->shape == GROUP_NORM;
        double *largest = norm ? steepness : bound;
        for (const struct affine *row = group->rows; row < group->rows + group->count; row++) {
            double reach = fmax(group->size, fabs(row->offset));
            double factor = norm ? group->size / program->scale : reach > 0 ? 1 / reach : 1;
            for (size_t k = 0; k < row->count; k++)
                largest[row->index[k]] = fmax(largest[row->index[k]], factor * fabs(row->value[k]));
        }
    }
    for (size_t i = 0; i < size; i++)
        steepness[i] = steepness[i] > 1e-150 ? 1 / steepness[i] : bound[i] > 0 ? 1 / bound[i] : 1;
    return steepness;
}

/* Fills `to`, whose rows and duals have their places already, and returns the group's scale. */
static double scale_group(struct arena *arena, const struct group *from, const double *variable,
                          double objective, struct group *to)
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
    if (longest == 0) /* nothing can move it */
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
    saddle.groups = arena_copy(arena, program->groups, program->group_count, sizeof(struct group));
    for (size_t g = 0, row = 0; g < saddle.group_count; row += saddle.groups[g++].count) {
        saddle.groups[g].rows = saddle.rows + row;
        saddle.groups[g].dual = saddle.y + row;
        scaling->group[g] =
            scale_group(arena, &program->groups[g], variable, program->scale, &saddle.groups[g]);
    }
    return saddle;
}

/* Writes each group's outcome to the program, and returns how far the balls are violated. */
static double settle_groups(struct arena *arena, const struct saddle *saddle,
                            const struct scaling *scaling, struct convex_program *program)
{
    double *mapped = vector_zeros(arena, saddle->row_count), violation = 0;
    saddle_map(saddle, saddle->x, true, mapped);
    for (size_t g = 0; g < saddle->group_count; mapped += saddle->groups[g++].count) {
        const struct group *group = &saddle->groups[g];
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
    result.violation = settle_groups(arena, &saddle, &scaling, program) /
                       fmax(1, vector_largest(saddle.x, saddle.size));

    for (size_t i = 0; i < saddle.size; i++)
        result.x[i] = saddle.x[i] * scaling.variable[i];
    arena_rewind(arena, mark);
    return result;
}
