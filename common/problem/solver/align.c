#include "problem/solver/align.h"

#include <math.h>

/* The nearest matrix that only reorders and negates, taking the strongest pairs first. */
static struct matrix nearest_shuffle(struct arena *arena, struct matrix likeness)
{
    size_t size = likeness.rows;
    struct matrix shuffle = matrix_zeros(arena, size, size);
    bool *row_taken = arena_take(arena, 2 * size, sizeof(bool)), *col_taken = row_taken + size;
    for (size_t pairs = 0; pairs < size; pairs++) {
        size_t row = size, col = size;
        for (size_t i = 0; i < size; i++) {
            for (size_t j = 0; j < size && !row_taken[i]; j++) {
                if (!col_taken[j] &&
                    (row == size || fabs(AT(likeness, i, j)) > fabs(AT(likeness, row, col)))) {
                    row = i;
                    col = j;
                }
            }
        }
        row_taken[row] = col_taken[col] = true;
        AT(shuffle, row, col) = AT(likeness, row, col) < 0 ? -1 : 1;
    }
    return shuffle;
}

/* Returns the Q x Q matrix that it multiplied the filter with. */
static struct matrix turn(struct arena *arena, const struct instance *instance,
                          struct matrix filter, bool may_rotate)
{
    const struct kind *kind = instance->problem.kind;
    size_t outputs = filter.cols;
    struct matrix likeness = matrix_zeros(arena, outputs, outputs);
    struct matrix whole = matrix_identity(arena, outputs, outputs);
    for (size_t r = 0; r < instance->restrictions.count; r++) {
        const struct restriction *restriction = &instance->restrictions.list[r];
        if (restriction->shape == RESTRICT_ORTHONORMAL)
            matrix_add(likeness, 1,
                       matrix_inner(arena, restriction_image(arena, restriction, filter),
                                    restriction_image(arena, restriction, instance->start)));
    }
    for (size_t first = 0, count; kind->interchangeable && first < outputs; first += count) {
        count = kind->interchangeable(first, outputs);
        struct matrix group = matrix_part(likeness, first, first, count, count), part;
        if (!may_rotate || kind->only_swaps || !nearest_orthonormal(arena, group, &part))
            part = nearest_shuffle(arena, group);
        matrix_copy(matrix_part(whole, first, first, count, count), part);
    }
    matrix_copy(filter, matrix_product(arena, filter, whole));
    return whole;
}

void align_rotation(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    turn(arena, instance, filter, true);
}

void align(struct arena *arena, const struct instance *instance, struct matrix filter,
           struct removed *removed)
{
    const struct penalty *penalty = instance->problem.penalty;
    bool may_rotate = !penalty || penalty->joins_outputs;
    struct matrix shuffle = turn(arena, instance, filter, may_rotate);
    size_t outputs = filter.cols;
    for (size_t m = 0; m < instance->member_count && removed && !may_rotate; m++) {
        size_t groups =
            penalty_group_count(penalty, instance->members[m].node_terms.penalised.rows, outputs);
        struct removed moved = removed_none(arena, groups);
        for (size_t t = 0; t < groups; t++)
            for (size_t q = 0; q < outputs && removed_has(removed[m], t); q++)
                if (AT(shuffle, t % outputs, q) != 0)
                    removed_add(moved, t - t % outputs + q);
        removed[m] = moved;
    }
}
