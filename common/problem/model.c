#include "problem/model.h"

#include <stdint.h>

/* Entry (row, output) of  map * (W + step), where map applies to the rows of W from `first` on. */
static struct affine entry_of(struct arena *arena, const struct model *model, struct matrix map,
                              size_t first, size_t row, size_t output)
{
    struct affine entry = {0};
    size_t used = 0;
    for (size_t j = 0; j < map.cols; j++)
        used += AT(map, row, j) != 0;
    entry.index = arena_take(arena, used, sizeof *entry.index);
    entry.value = arena_take(arena, used, sizeof *entry.value);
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

static void add_penalty(struct arena *arena, struct model *model, const struct member *member)
{
    const struct problem *problem = &model->instance->problem;
    struct matrix map = member->share.penalised;
    struct matrix now = member_penalised(arena, member, model->filter);
    for (size_t t = 0; t < penalty_tile_count(problem->penalty, now.rows, now.cols); t++) {
        struct tile tile = penalty_tile(problem->penalty, now.rows, now.cols, t);
        double norm = matrix_norm(matrix_part(now, tile.row, tile.col, tile.rows, tile.cols));
        struct group *group = convex_add_group(arena, &model->program, GROUP_NORM, problem->weight,
                                               tile.rows * tile.cols);
        for (size_t i = 0; i < group->count; i++) {
            group->rows[i] = entry_of(arena, model, map, member->first, tile.row + i / tile.cols,
                                      tile.col + i % tile.cols);
            /* The warm start: the penalty's gradient at the present filter. */
            group->dual[i] = norm > 0 ? problem->weight * group->rows[i].offset / norm : 0;
        }
    }
}

static void add_smooth_part(struct arena *arena, struct model *model, struct expansion expansion,
                            size_t moving_rows)
{
    size_t outputs = model->filter.cols, size = moving_rows * outputs;
    size_t *variable = arena_take(arena, size, sizeof *variable);
    for (size_t row = 0; row < model->filter.rows; row++)
        for (size_t q = 0; q < outputs && model->slot[row] != SIZE_MAX; q++)
            variable[model->slot[row] * outputs + q] = row * outputs + q;
    model->program.hessian = matrix_zeros(arena, size, size);
    model->program.gradient = arena_take(arena, size, sizeof(double));
    for (size_t i = 0; i < size; i++) {
        model->program.gradient[i] =
            AT(expansion.gradient, variable[i] / outputs, variable[i] % outputs);
        for (size_t j = 0; j < size; j++)
            AT(model->program.hessian, i, j) = AT(expansion.hessian, variable[i], variable[j]);
    }
}

struct model model_create(struct arena *arena, const struct instance *instance,
                          struct matrix filter, struct expansion expansion, size_t rows,
                          double scale)
{
    struct model model = {.instance = instance, .filter = filter, .program.scale = scale};
    size_t moving_rows = 0;
    model.slot = arena_take(arena, instance->size, sizeof *model.slot);
    for (size_t row = 0; row < instance->size; row++)
        model.slot[row] = row < rows && !instance->frozen[row] ? moving_rows++ : SIZE_MAX;
    add_smooth_part(arena, &model, expansion, moving_rows);

    model.first_tile = arena_take(arena, instance->member_count, sizeof *model.first_tile);
    for (size_t m = 0; m < instance->member_count; m++) {
        bool penalised = instance->members[m].first < rows && instance->problem.penalty;
        model.first_tile[m] = penalised ? model.program.group_count : SIZE_MAX;
        if (penalised)
            add_penalty(arena, &model, &instance->members[m]);
    }
    return model;
}

struct matrix model_step(struct arena *arena, const struct model *model, const double *x)
{
    struct matrix step = matrix_zeros(arena, model->filter.rows, model->filter.cols);
    for (size_t row = 0; row < step.rows; row++)
        for (size_t q = 0; q < step.cols && model->slot[row] != SIZE_MAX; q++)
            AT(step, row, q) = x[model->slot[row] * step.cols + q];
    return step;
}

struct removed *model_removed(struct arena *arena, const struct model *model)
{
    const struct instance *instance = model->instance;
    struct removed *removed = arena_take(arena, instance->member_count, sizeof *removed);
    for (size_t m = 0; m < instance->member_count; m++) {
        if (model->first_tile[m] == SIZE_MAX)
            continue;
        size_t tiles =
            penalty_tile_count(instance->problem.penalty, instance->members[m].share.penalised.rows,
                               model->filter.cols);
        removed[m] = removed_none(arena, tiles);
        for (size_t t = 0; t < tiles; t++)
            if (model->program.groups[model->first_tile[m] + t].at_zero)
                removed_add(removed[m], t);
    }
    return removed;
}
