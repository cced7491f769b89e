#include "problem/model.h"

#include <math.h>
#include <stdint.h>

/* The solver aims at the first, and its answer counts as converged at the second. */
#define TOLERANCE 1e-12
#define ACCEPTABLE 1e-7
#define FIRST_ORDER_STEPS 20

struct matrix model_columns(struct arena *arena, const struct model *model, struct matrix all)
{
    struct matrix some = matrix_zeros(arena, all.rows, model->program.hessian.rows);
    for (size_t i = 0; i < some.rows; i++)
        for (size_t j = 0; j < some.cols; j++)
            AT(some, i, j) = AT(all, i, model->variable[j]);
    return some;
}

struct matrix model_square(struct arena *arena, const struct model *model, struct matrix all)
{
    size_t size = model->program.hessian.rows;
    struct matrix some = matrix_zeros(arena, size, size);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < size; j++)
            AT(some, i, j) = AT(all, model->variable[i], model->variable[j]);
    return some;
}

struct model model_create(struct arena *arena, const struct instance *instance,
                          struct matrix filter, struct expansion expansion, size_t rows,
                          double scale)
{
    struct model model = {
        .instance = instance, .filter = filter, .rows = rows, .program.scale = scale};
    size_t outputs = filter.cols, size = 0, moving = 0;
    model.slot = arena_take(arena, instance->size, sizeof *model.slot);
    model.variable = arena_take(arena, rows * outputs, sizeof *model.variable);
    model.program.gradient = arena_take(arena, rows * outputs, sizeof(double));
    for (size_t row = 0; row < instance->size; row++) {
        bool moves = row < rows && !instance->frozen[row];
        model.slot[row] = moves ? moving++ : SIZE_MAX;
        for (size_t q = 0; q < outputs && moves; q++, size++) {
            model.variable[size] = row * outputs + q;
            model.program.gradient[size] = AT(expansion.gradient, row, q);
        }
    }
    model.program.hessian.rows = size;
    model.program.hessian = model_square(arena, &model, expansion.hessian);
    model.first_tile = arena_take(arena, instance->member_count, sizeof *model.first_tile);
    for (size_t m = 0; m < instance->member_count; m++)
        model.first_tile[m] = SIZE_MAX;
    return model;
}

/* Entry (row, output) of  map * (W + step), where map applies to the rows of W from `first` on. */
static struct affine entry_of(struct arena *arena, const struct model *model, struct matrix map,
                              size_t first, size_t row, size_t output)
{
    struct affine entry = {0};
    size_t used = 0;
    for (size_t j = 0; j < map.cols; j++)
        used += AT(map, row, j) != 0;
    entry.index = arena_take_raw(arena, used, sizeof *entry.index);
    entry.value = arena_take_raw(arena, used, sizeof *entry.value);
    for (size_t j = 0; j < map.cols; j++) {
        size_t slot = model->slot[first + j];
        entry.offset += AT(map, row, j) * AT(model->filter, first + j, output);
        if (AT(map, row, j) != 0 && slot != SIZE_MAX) {
            entry.index[entry.count] = slot * model->filter.cols + output;
            entry.value[entry.count++] = AT(map, row, j);
        }
    }
    return entry;
}

/* A group for one tile of  map * (W + step). Gives the tile's present norm too. */
static struct group *add_tile(struct arena *arena, struct model *model, enum group_shape shape,
                              struct matrix map, size_t first, struct tile tile, double *norm)
{
    struct group *group = convex_add_group(arena, &model->program, shape, 0, tile.rows * tile.cols);
    double sum = 0;
    for (size_t i = 0; i < group->count; i++) {
        group->rows[i] =
            entry_of(arena, model, map, first, tile.row + i / tile.cols, tile.col + i % tile.cols);
        sum += group->rows[i].offset * group->rows[i].offset;
    }
    *norm = sqrt(sum);
    return group;
}

static size_t tiles_of(const struct model *model, size_t member)
{
    const struct instance *instance = model->instance;
    if (!instance->problem.penalty || instance->members[member].first >= model->rows)
        return 0;
    return penalty_tile_count(instance->problem.penalty,
                              instance->members[member].share.penalised.rows, model->filter.cols);
}

static struct group *add_member_tile(struct arena *arena, struct model *model,
                                     enum group_shape shape, size_t m, size_t t, double *norm)
{
    const struct member *member = &model->instance->members[m];
    struct matrix map = member->share.penalised;
    struct tile tile =
        penalty_tile(model->instance->problem.penalty, map.rows, model->filter.cols, t);
    return add_tile(arena, model, shape, map, member->first, tile, norm);
}

void model_add_penalty(struct arena *arena, struct model *model)
{
    for (size_t m = 0; m < model->instance->member_count; m++) {
        model->first_tile[m] = model->program.group_count;
        for (size_t t = 0; t < tiles_of(model, m); t++) {
            double norm;
            struct group *group = add_member_tile(arena, model, GROUP_NORM, m, t, &norm);
            group->size = model->instance->problem.weight;
            /* The warm start: the penalty's gradient at the present filter. */
            for (size_t i = 0; i < group->count && norm > 0; i++)
                group->dual[i] = group->size * group->rows[i].offset / norm;
        }
    }
}

void model_add_zeros(struct arena *arena, struct model *model, const struct removed *removed)
{
    for (size_t m = 0; m < model->instance->member_count; m++) {
        for (size_t t = 0; t < tiles_of(model, m); t++) {
            if (!removed_has(removed[m], t))
                continue;
            struct group *group = add_member_tile(arena, model, GROUP_BALL, m, t, &(double){0});
            for (size_t i = 0; i < group->count; i++)
                group->rows[i].offset = 0;
        }
    }
}

void model_add_balls(struct arena *arena, struct model *model)
{
    struct restrictions restrictions = model->instance->restrictions;
    for (size_t r = 0; r < restrictions.count; r++) {
        const struct restriction *ball = &restrictions.list[r];
        if (ball->shape != RESTRICT_BALL || ball->first >= model->rows || ball->map.rows == 0)
            continue;
        double norm;
        struct tile whole = {.rows = ball->map.rows, .cols = model->filter.cols};
        struct group *group =
            add_tile(arena, model, GROUP_BALL, ball->map, ball->first, whole, &norm);
        group->size = fmax(ball->size, norm);
    }
}

void model_add_tangent(struct arena *arena, struct model *model, struct matrix jacobian,
                       const double *multipliers)
{
    struct matrix rows = model_columns(arena, model, jacobian);
    for (size_t r = 0; r < rows.rows; r++) {
        struct group *group = convex_add_group(arena, &model->program, GROUP_BALL, 0, 1);
        struct affine *row = group->rows;
        row->index = arena_take_raw(arena, rows.cols, sizeof *row->index);
        row->value = arena_take_raw(arena, rows.cols, sizeof *row->value);
        for (size_t j = 0; j < rows.cols; j++) {
            row->index[row->count] = j;
            row->value[row->count] = AT(rows, r, j);
            row->count += AT(rows, r, j) != 0;
        }
        group->dual[0] = multipliers ? multipliers[r] : 0;
    }
}

static struct removed *find_removed(struct arena *arena, const struct model *model)
{
    struct removed *removed = arena_take(arena, model->instance->member_count, sizeof *removed);
    for (size_t m = 0; m < model->instance->member_count; m++) {
        size_t tiles = model->first_tile[m] == SIZE_MAX ? 0 : tiles_of(model, m);
        removed[m] = removed_none(arena, tiles);
        for (size_t t = 0; t < tiles; t++)
            if (model->program.groups[model->first_tile[m] + t].at_zero)
                removed_add(removed[m], t);
    }
    return removed;
}

struct step_found model_solve(struct arena *arena, struct model *model)
{
    struct convex_options options = {fmax(model->accuracy, TOLERANCE), FIRST_ORDER_STEPS,
                                     .finish = true};
    struct convex_result result = convex_solve(arena, &model->program, options);
    struct step_found found = {.filter = matrix_clone(arena, model->filter),
                               .step = matrix_over(result.x, model->program.hessian.rows, 1),
                               .removed = find_removed(arena, model)};
    for (size_t i = 0; i < found.step.rows; i++)
        found.filter.data[model->variable[i]] += result.x[i];
    found.converged =
        result.residual <= fmax(model->accuracy, ACCEPTABLE) && matrix_is_finite(found.filter);
    return found;
}
