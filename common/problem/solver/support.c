/* No message carries the support. A removed group is exactly zero in its node's block, and so in
 * the matrix that the node sends for its penalty, from which every updater reads the support anew.
 */
#include "problem/solver/support.h"

#include <math.h>

#include "problem/constraint.h"
#include "problem/solver/restore.h"

/* A group is only rounding if its terms cancel to this share of their magnitudes. */
#define CANCELLED 1e-8
/* A white node that shares a G mixes its outputs a little before it sends them, which leaks about
 * this share of a row into the zeros of that row. */
#define LEAKED 1e-4

static struct matrix magnitudes(struct arena *arena, struct matrix a)
{
    a = matrix_clone(arena, a);
    for (size_t i = 0; i < a.rows * a.cols; i++)
        a.data[i] = fabs(a.data[i]);
    return a;
}

static size_t groups_of(const struct instance *instance, size_t node)
{
    return penalty_group_count(instance->problem.penalty,
                               instance->nodes[node].terms.penalised.rows,
                               instance->problem.outputs);
}

struct removed *support_zeros(struct arena *arena, const struct instance *instance,
                              struct point point)
{
    const struct penalty *penalty = instance->problem.penalty;
    struct removed *zeros = arena_take(arena, instance->node_count, sizeof *zeros);
    for (size_t m = 0; m < instance->node_count; m++) {
        const struct instance_node *node = &instance->nodes[m];
        struct matrix map = node->terms.penalised;
        struct matrix all = instance_node_penalised(arena, node, point.filter);
        struct matrix sizes =
            matrix_product(arena, magnitudes(arena, map),
                           magnitudes(arena, matrix_rows(point.filter, node->first, map.cols)));
        bool leaks = !penalty->joins_outputs && limit_is_orthonormal(node->terms.limit);
        zeros[m] = removed_none(arena, groups_of(instance, m));
        for (size_t g = 0; g < groups_of(instance, m); g++) {
            double rounding = CANCELLED * matrix_norm(penalty_part(penalty, sizes, g));
            if (leaks)
                rounding += LEAKED * matrix_norm(matrix_rows(all, g / all.cols, 1));
            if ((point.removed && removed_has(point.removed[m], g)) ||
                matrix_norm(penalty_part(penalty, all, g)) <= rounding)
                removed_add(zeros[m], g);
        }
    }
    return zeros;
}

static size_t count_groups(const struct instance *instance, const struct removed *zeros, bool zero)
{
    size_t count = 0;
    for (size_t m = 0; m < instance->node_count; m++)
        for (size_t g = 0; g < groups_of(instance, m); g++)
            count += removed_has(zeros[m], g) == zero;
    return count;
}

size_t support_size(const struct instance *instance, const struct removed *zeros)
{
    return count_groups(instance, zeros, false);
}

bool support_descend(struct arena *arena, struct instance *instance, const struct removed *zeros,
                     struct matrix start, struct point *point)
{
    instance->held = count_groups(instance, zeros, true) > 0 ? zeros : NULL;
    start = matrix_clone(arena, start);
    if (restore(arena, instance, instance->held, start) > FEASIBLE)
        return false;
    struct point found = point_at(arena, instance, start);
    if (!descend(arena, instance, point_scale(arena, instance, found), &found))
        return false;
    if (!found.removed)
        found.removed = arena_copy(arena, zeros, instance->node_count, sizeof *zeros);
    *point = found;
    return true;
}
