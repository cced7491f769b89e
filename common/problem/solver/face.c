/* The basis starts as the whitener of the metric. Each row of a group that is closed takes one
 * direction out of it, by a Householder reflection, which keeps the rest orthonormal. */
#include "problem/solver/face.h"

#include <assert.h>
#include <math.h>

#include "math/vector.h"

/* A row that steps on the face change by less than this share of its reach depends on the rows that
 * are closed already. */
#define DEPENDENT 1e-8
/* A row below this share of its reach counts as zero. */
#define NEGLIGIBLE 1e-10

static size_t groups_of(const struct instance *instance, size_t node)
{
    return penalty_group_count(instance->problem.penalty,
                               instance->nodes[node].terms.penalised.rows,
                               instance->problem.outputs);
}

/* Frozen rows of W do not move, so their columns of the basis are zero. */
static bool find_basis(struct arena *arena, const struct instance *instance, struct matrix filter,
                       struct matrix *basis)
{
    struct matrix moving = matrix_zeros(arena, instance->size, instance->size);
    size_t count = 0;
    for (size_t row = 0; row < instance->size; row++)
        if (!instance->frozen[row])
            AT(moving, row, count++) = 1;
    moving = matrix_cols(moving, 0, count);
    struct matrix metric =
        matrix_congruence(arena, instance_metric(arena, instance, filter), moving);
    struct range range;
    if (!covariance_range(arena, metric, &range) || range.whitener.cols < count)
        return false;
    *basis = matrix_transposed(arena, matrix_product(arena, moving, range.whitener));
    return true;
}

static struct face_group group_of(struct arena *arena, const struct instance *instance,
                                  struct matrix basis, size_t node, size_t index)
{
    struct matrix all = instance->nodes[node].terms.penalised;
    struct penalty_group part =
        penalty_group(instance->problem.penalty, all.rows, instance->problem.outputs, index);
    struct face_group group = {.node = node,
                               .index = index,
                               .map = matrix_zeros(arena, part.rows, instance->size),
                               .reach = vector_zeros(arena, part.rows)};
    matrix_copy(matrix_cols(group.map, instance->nodes[node].first, all.cols),
                matrix_rows(all, part.row, part.rows));
    struct matrix changes = matrix_outer(arena, group.map, basis);
    for (size_t i = 0; i < part.rows; i++)
        group.reach[i] = matrix_norm(matrix_rows(changes, i, 1));
    return group;
}

bool face_whole(struct arena *arena, const struct instance *instance, struct matrix filter,
                struct face *face)
{
    assert(instance->problem.penalty->joins_outputs);
    *face = (struct face){0};
    if (!find_basis(arena, instance, filter, &face->basis))
        return false;
    size_t count = 0;
    for (size_t m = 0; m < instance->node_count; m++)
        count += groups_of(instance, m);
    face->groups = arena_take(arena, count, sizeof *face->groups);
    for (size_t m = 0; m < instance->node_count; m++)
        for (size_t g = 0; g < groups_of(instance, m); g++)
            face->groups[face->group_count++] = group_of(arena, instance, face->basis, m, g);
    return true;
}

struct face face_clone(struct arena *arena, const struct face *face)
{
    return (struct face){matrix_clone(arena, face->basis),
                         arena_copy(arena, face->groups, face->group_count, sizeof *face->groups),
                         face->group_count};
}

/* Takes the direction B'normal out of the basis. `normal` is a unit column, and is overwritten. */
static void drop_direction(struct arena *arena, struct face *face, struct matrix normal)
{
    /* The reflection I - v v' / |v_0| with v = normal +- e_0 turns `normal` into the first row. */
    AT(normal, 0, 0) += copysign(1, AT(normal, 0, 0));
    matrix_add(face->basis, -1 / fabs(AT(normal, 0, 0)),
               matrix_product(arena, normal, matrix_inner(arena, normal, face->basis)));
    face->basis = matrix_rows(face->basis, 1, face->basis.rows - 1);
}

bool face_close(struct arena *arena, struct face *face, size_t group, struct matrix filter)
{
    struct arena_mark mark = arena_mark(arena);
    struct face_group *closing = &face->groups[group];
    bool is_zero = true;
    for (size_t i = 0; i < closing->map.rows; i++) {
        struct matrix row = matrix_rows(closing->map, i, 1);
        struct matrix value = matrix_product(arena, row, filter);
        struct matrix normal = matrix_outer(arena, face->basis, row);
        double length = matrix_norm(normal);
        bool is_negligible = matrix_norm(value) <= NEGLIGIBLE * closing->reach[i];
        if (length <= DEPENDENT * closing->reach[i]) {
            is_zero &= is_negligible;
            continue;
        }
        matrix_scale(normal, 1 / length);
        /* In a row that is nearly dependent, it would take a long step to remove mere rounding. */
        if (!is_negligible || matrix_norm(value) <= 10 * NEGLIGIBLE * length)
            matrix_add(filter, -1 / length,
                       matrix_product(arena, matrix_inner(arena, face->basis, normal), value));
        drop_direction(arena, face, normal);
    }
    closing->is_zero = true;
    arena_rewind(arena, mark);
    return is_zero;
}

void face_close_negligible(struct arena *arena, struct face *face, struct matrix filter)
{
    for (size_t g = 0; g < face->group_count; g++) {
        const struct face_group *group = &face->groups[g];
        double reach = sqrt(vector_dot(group->reach, group->reach, group->map.rows));
        if (!group->is_zero &&
            matrix_norm(matrix_product(arena, group->map, filter)) <= NEGLIGIBLE * reach)
            face_close(arena, face, g, filter);
    }
}

struct removed *face_removed(struct arena *arena, const struct instance *instance,
                             const struct face *face)
{
    struct removed *removed = arena_take(arena, instance->node_count, sizeof *removed);
    for (size_t m = 0; m < instance->node_count; m++)
        removed[m] = removed_none(arena, groups_of(instance, m));
    for (const struct face_group *group = face->groups; group < face->groups + face->group_count;
         group++)
        if (group->is_zero)
            removed_add(removed[group->node], group->index);
    return removed;
}
