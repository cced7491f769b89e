/* Alignment is the orthogonal Procrustes problem: find the orthogonal U that minimises |P U - P0|,
 * where P and P0 are the images of the filter and of the instance's start under the orthonormal
 * restrictions. U is the polar factor of P'P0. It mixes only outputs that the kind calls
 * interchangeable, so the cost and the constraints are kept. Where a rotation would change the
 * objective, U is a signed permutation. */
#include "problem/solver/align.h"

#include <assert.h>
#include <math.h>

/* A signed permutation near `similarity`, chosen greedily: the largest entries pair up first. */
static struct matrix nearest_signed_permutation(struct arena *arena, struct matrix similarity)
{
    size_t size = similarity.rows;
    struct matrix permutation = matrix_zeros(arena, size, size);
    bool *row_taken = arena_take(arena, 2 * size, sizeof(bool)), *col_taken = row_taken + size;
    for (size_t pairs = 0; pairs < size; pairs++) {
        size_t row = size, col = size;
        for (size_t i = 0; i < size; i++) {
            for (size_t j = 0; j < size && !row_taken[i]; j++) {
                if (!col_taken[j] &&
                    (row == size || fabs(AT(similarity, i, j)) > fabs(AT(similarity, row, col)))) {
                    row = i;
                    col = j;
                }
            }
        }
        row_taken[row] = col_taken[col] = true;
        AT(permutation, row, col) = AT(similarity, row, col) < 0 ? -1 : 1;
    }
    return permutation;
}

/* Multiplies the filter by U, and returns U (Q x Q). */
static struct matrix align_outputs(struct arena *arena, const struct instance *instance,
                                   struct matrix filter, bool may_rotate)
{
    const struct kind *kind = instance->problem.kind;
    size_t outputs = filter.cols;
    struct matrix similarity = matrix_zeros(arena, outputs, outputs);
    struct matrix whole = matrix_identity(arena, outputs, outputs);
    for (size_t r = 0; r < instance->restrictions.count; r++) {
        const struct restriction *restriction = &instance->restrictions.list[r];
        if (restriction->shape == RESTRICT_ORTHONORMAL)
            matrix_add(similarity, 1,
                       matrix_inner(arena, restriction_image(arena, restriction, filter),
                                    restriction_image(arena, restriction, instance->start)));
    }
    for (size_t first = 0, count; kind->interchangeable && first < outputs; first += count) {
        count = kind->interchangeable(first, outputs);
        assert(count > 0 && first + count <= outputs);
        struct matrix group = matrix_part(similarity, first, first, count, count), part;
        if (!may_rotate || kind->only_swaps || !nearest_orthonormal(arena, group, &part))
            part = nearest_signed_permutation(arena, group);
        matrix_copy(matrix_part(whole, first, first, count, count), part);
    }
    matrix_copy(filter, matrix_product(arena, filter, whole));
    return whole;
}

void align_rotation(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    align_outputs(arena, instance, filter, true);
}

void align(struct arena *arena, const struct instance *instance, struct matrix filter,
           struct removed *removed)
{
    const struct penalty *penalty = instance->problem.penalty;
    bool may_rotate = !penalty || penalty->joins_outputs;
    struct matrix permutation = align_outputs(arena, instance, filter, may_rotate);
    size_t outputs = filter.cols;
    /* Only groups that lie within one output are renumbered by a permutation. */
    for (size_t m = 0; m < instance->node_count && removed && !may_rotate; m++) {
        size_t groups =
            penalty_group_count(penalty, instance->nodes[m].terms.penalised.rows, outputs);
        struct removed moved = removed_none(arena, groups);
        for (size_t g = 0; g < groups; g++)
            for (size_t q = 0; q < outputs && removed_has(removed[m], g); q++)
                if (AT(permutation, g % outputs, q) != 0)
                    removed_add(moved, g - g % outputs + q);
        removed[m] = moved;
    }
}
