/* Translates from the solver's matrices to the sparse rows of math/convex_program.h. A penalty
 * group, a ball and a tangent equation each become one group of the program. What W contributes to
 * a row goes into its offset, so x = 0 is the present filter, which meets every constraint that is
 * added here. */
#include "problem/solver/subproblem.h"

#include <assert.h>
#include <math.h>
#include <stdint.h>

/* Residuals: the convex solver aims at TOLERANCE, and its answer counts as converged at
 * ACCEPTABLE. */
#define TOLERANCE 1e-12
#define ACCEPTABLE 1e-7
/* Chambolle-Pock iterations before Newton's method takes over. */
#define FIRST_ORDER_STEPS 20

struct matrix subproblem_columns(struct arena *arena, const struct subproblem *subproblem,
                                 struct matrix all)
{
    struct matrix some = matrix_zeros(arena, all.rows, subproblem->program.hessian.rows);
    for (size_t i = 0; i < some.rows; i++)
        for (size_t j = 0; j < some.cols; j++)
            AT(some, i, j) = AT(all, i, subproblem->variable[j]);
    return some;
}

struct matrix subproblem_submatrix(struct arena *arena, const struct subproblem *subproblem,
                                   struct matrix all)
{
    size_t size = subproblem->program.hessian.rows;
    struct matrix some = matrix_zeros(arena, size, size);
    for (size_t i = 0; i < size; i++)
        for (size_t j = 0; j < size; j++)
            AT(some, i, j) = AT(all, subproblem->variable[i], subproblem->variable[j]);
    return some;
}

struct subproblem subproblem_create(struct arena *arena, const struct instance *instance,
                                    struct matrix filter, struct expansion expansion, size_t rows,
                                    double scale)
{
    assert(filter.rows == instance->size && rows <= instance->size);
    assert(expansion.hessian.rows == filter.rows * filter.cols);
    struct subproblem subproblem = {
        .instance = instance, .filter = filter, .rows = rows, .program.scale = scale};
    size_t outputs = filter.cols, size = 0, moving = 0;
    subproblem.slot = arena_take(arena, instance->size, sizeof *subproblem.slot);
    subproblem.variable = arena_take(arena, rows * outputs, sizeof *subproblem.variable);
    subproblem.program.gradient = arena_take(arena, rows * outputs, sizeof(double));
    for (size_t row = 0; row < instance->size; row++) {
        bool moves = row < rows && !instance->frozen[row];
        subproblem.slot[row] = moves ? moving++ : SIZE_MAX;
        for (size_t q = 0; q < outputs && moves; q++, size++) {
            subproblem.variable[size] = row * outputs + q;
            subproblem.program.gradient[size] = AT(expansion.gradient, row, q);
        }
    }
    subproblem.program.hessian.rows = size;
    subproblem.program.hessian = subproblem_submatrix(arena, &subproblem, expansion.hessian);
    subproblem.first_group =
        arena_take(arena, instance->node_count, sizeof *subproblem.first_group);
    for (size_t m = 0; m < instance->node_count; m++)
        subproblem.first_group[m] = SIZE_MAX;
    return subproblem;
}

/* Entry (row, output) of  map * (W + step), where map applies to the rows of W from `first` on. */
static struct affine entry_of(struct arena *arena, const struct subproblem *subproblem,
                              struct matrix map, size_t first, size_t row, size_t output)
{
    struct affine entry = {0};
    size_t used = 0;
    for (size_t j = 0; j < map.cols; j++)
        used += AT(map, row, j) != 0;
    entry.index = arena_take_raw(arena, used, sizeof *entry.index);
    entry.value = arena_take_raw(arena, used, sizeof *entry.value);
    for (size_t j = 0; j < map.cols; j++) {
        size_t slot = subproblem->slot[first + j];
        entry.offset += AT(map, row, j) * AT(subproblem->filter, first + j, output);
        if (AT(map, row, j) != 0 && slot != SIZE_MAX) {
            entry.index[entry.count] = slot * subproblem->filter.cols + output;
            entry.value[entry.count++] = AT(map, row, j);
        }
    }
    return entry;
}

/* Adds a group whose rows are the entries `part` of  map * (W + step). `norm` gets their norm at a
 * zero step. The caller sets the group's size. */
static struct convex_group *add_group(struct arena *arena, struct subproblem *subproblem,
                                      enum group_shape shape, struct matrix map, size_t first,
                                      struct penalty_group part, double *norm)
{
    struct convex_group *group =
        convex_add_group(arena, &subproblem->program, shape, 0, part.rows * part.cols);
    double sum = 0;
    for (size_t i = 0; i < group->count; i++) {
        group->rows[i] = entry_of(arena, subproblem, map, first, part.row + i / part.cols,
                                  part.col + i % part.cols);
        sum += group->rows[i].offset * group->rows[i].offset;
    }
    *norm = sqrt(sum);
    return group;
}

/* How many penalty groups one of the instance's nodes has here: none if its block cannot move. */
static size_t penalty_groups_of(const struct subproblem *subproblem, size_t node)
{
    const struct instance *instance = subproblem->instance;
    if (!instance->problem.penalty || instance->nodes[node].first >= subproblem->rows)
        return 0;
    return penalty_group_count(instance->problem.penalty,
                               instance->nodes[node].terms.penalised.rows, subproblem->filter.cols);
}

/* `add_group` for penalty group g of the instance's node m. */
static struct convex_group *add_penalty_group(struct arena *arena, struct subproblem *subproblem,
                                              enum group_shape shape, size_t m, size_t g,
                                              double *norm)
{
    const struct instance_node *node = &subproblem->instance->nodes[m];
    struct matrix map = node->terms.penalised;
    struct penalty_group group =
        penalty_group(subproblem->instance->problem.penalty, map.rows, subproblem->filter.cols, g);
    return add_group(arena, subproblem, shape, map, node->first, group, norm);
}

/* Requires the step to leave penalty group g of the instance's node m as it is. */
static void add_zero(struct arena *arena, struct subproblem *subproblem, size_t m, size_t g)
{
    struct convex_group *group =
        add_penalty_group(arena, subproblem, GROUP_BALL, m, g, &(double){0});
    for (size_t i = 0; i < group->count; i++)
        group->rows[i].offset = 0;
}

static void add_norm(struct arena *arena, struct subproblem *subproblem, size_t m, size_t g)
{
    double norm;
    struct convex_group *group = add_penalty_group(arena, subproblem, GROUP_NORM, m, g, &norm);
    group->size = subproblem->instance->problem.weight;
    /* The warm start: the penalty's gradient at the present filter. */
    for (size_t i = 0; i < group->count && norm > 0; i++)
        group->dual[i] = group->size * group->rows[i].offset / norm;
}

static bool is_held(const struct instance *instance, size_t m, size_t g)
{
    return instance->held && removed_has(instance->held[m], g);
}

void subproblem_add_penalty(struct arena *arena, struct subproblem *subproblem)
{
    const struct instance *instance = subproblem->instance;
    for (size_t m = 0; m < instance->node_count; m++) {
        subproblem->first_group[m] = subproblem->program.group_count;
        for (size_t g = 0; g < penalty_groups_of(subproblem, m); g++) {
            if (is_held(instance, m, g))
                add_zero(arena, subproblem, m, g);
            else if (instance->problem.weight > 0)
                add_norm(arena, subproblem, m, g);
            else /* an empty group keeps the numbering */
                convex_add_group(arena, &subproblem->program, GROUP_BALL, 0, 0);
        }
    }
}

void subproblem_add_zeros(struct arena *arena, struct subproblem *subproblem,
                          const struct removed *removed)
{
    for (size_t m = 0; m < subproblem->instance->node_count; m++)
        for (size_t g = 0; g < penalty_groups_of(subproblem, m); g++)
            if (removed_has(removed[m], g))
                add_zero(arena, subproblem, m, g);
}

void subproblem_add_balls(struct arena *arena, struct subproblem *subproblem)
{
    struct restrictions restrictions = subproblem->instance->restrictions;
    for (size_t r = 0; r < restrictions.count; r++) {
        const struct restriction *ball = &restrictions.list[r];
        if (ball->shape != RESTRICT_BALL || ball->first >= subproblem->rows || ball->map.rows == 0)
            continue;
        double norm;
        struct penalty_group whole = {.rows = ball->map.rows, .cols = subproblem->filter.cols};
        struct convex_group *group =
            add_group(arena, subproblem, GROUP_BALL, ball->map, ball->first, whole, &norm);
        group->size = fmax(ball->size, norm);
    }
}

void subproblem_add_tangent(struct arena *arena, struct subproblem *subproblem,
                            struct matrix jacobian, const double *multipliers)
{
    struct matrix rows = subproblem_columns(arena, subproblem, jacobian);
    for (size_t r = 0; r < rows.rows; r++) {
        struct convex_group *group =
            convex_add_group(arena, &subproblem->program, GROUP_BALL, 0, 1);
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

static struct removed *find_removed(struct arena *arena, const struct subproblem *subproblem)
{
    struct removed *removed = arena_take(arena, subproblem->instance->node_count, sizeof *removed);
    for (size_t m = 0; m < subproblem->instance->node_count; m++) {
        size_t groups =
            subproblem->first_group[m] == SIZE_MAX ? 0 : penalty_groups_of(subproblem, m);
        removed[m] = removed_none(arena, groups);
        for (size_t g = 0; g < groups; g++)
            if (subproblem->program.groups[subproblem->first_group[m] + g].at_zero ||
                is_held(subproblem->instance, m, g))
                removed_add(removed[m], g);
    }
    return removed;
}

struct subproblem_result subproblem_solve(struct arena *arena, struct subproblem *subproblem)
{
    struct convex_options options = {fmax(subproblem->accuracy, TOLERANCE), FIRST_ORDER_STEPS,
                                     .finish = true};
    struct convex_result result = convex_solve(arena, &subproblem->program, options);
    struct subproblem_result found = {
        .filter = matrix_clone(arena, subproblem->filter),
        .step = matrix_over(result.x, subproblem->program.hessian.rows, 1),
        .removed = find_removed(arena, subproblem)};
    for (size_t i = 0; i < found.step.rows; i++)
        found.filter.data[subproblem->variable[i]] += result.x[i];
    found.converged =
        result.residual <= fmax(subproblem->accuracy, ACCEPTABLE) && matrix_is_finite(found.filter);
    return found;
}
