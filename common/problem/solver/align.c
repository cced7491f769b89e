/* Alignment is the orthogonal Procrustes problem: find the orthogonal U that minimises |P U - P0|,
 * where P and P0 are the images of the filter and of the instance's start under the orthonormal
 * restrictions. U is the polar factor of P'P0. It mixes only outputs that the kind calls
 * interchangeable, so the cost and the constraints are kept. Where a rotation would change the
 * objective, U is a signed permutation.
 *
 * Sorting then takes for U the eigenvectors of the outputs' moments, in the order of the kind's
 * `strength`. Where a rotation would change the objective, it only orders the outputs. */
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

/* P'P0, with a row for each output of `filter` and a column for each present one. */
static struct matrix similarity_to_start(struct arena *arena, const struct instance *instance,
                                         struct matrix filter)
{
    struct matrix similarity = matrix_zeros(arena, filter.cols, filter.cols);
    for (size_t r = 0; r < instance->restrictions.count; r++) {
        const struct restriction *restriction = &instance->restrictions.list[r];
        if (restriction->shape == RESTRICT_ORTHONORMAL)
            matrix_add(similarity, 1,
                       matrix_inner(arena, restriction_image(arena, restriction, filter),
                                    restriction_image(arena, restriction, instance->start)));
    }
    return similarity;
}

/* Multiplies the filter by U, and returns U (Q x Q). */
static struct matrix align_outputs(struct arena *arena, const struct instance *instance,
                                   struct matrix filter, bool may_rotate)
{
    const struct kind *kind = instance->problem.kind;
    size_t outputs = filter.cols;
    struct matrix similarity = similarity_to_start(arena, instance, filter);
    struct matrix whole = matrix_identity(arena, outputs, outputs);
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

/* The rotation to the components, each with the sign and in the place of the output that it is
 * nearest to. So a component keeps its sign even when it then changes places. */
static struct matrix rotation_to_components(struct arena *arena, const struct instance *instance,
                                            struct matrix filter)
{
    const struct kind *kind = instance->problem.kind;
    size_t outputs = filter.cols;
    struct matrix whole = matrix_identity(arena, outputs, outputs);
    struct matrix moments = kind->output_moments
                                ? kind->output_moments(arena, instance, filter)
                                : matrix_congruence(arena, instance->covariance, filter);
    for (size_t first = 0, count; first < outputs; first += count) {
        count = kind->interchangeable(first, outputs);
        struct eigen eigen;
        if (eigen_symmetric(arena, matrix_part(moments, first, first, count, count), &eigen))
            matrix_multiply(
                matrix_part(whole, first, first, count, count), eigen.vectors,
                nearest_signed_permutation(arena, matrix_transposed(arena, eigen.vectors)));
    }
    return whole;
}

/* The permutation that puts the strongest of each set of interchangeable outputs first. Equal ones
 * keep their order. */
static struct matrix order_by_strength(struct arena *arena, const struct instance *instance,
                                       struct matrix filter)
{
    const struct kind *kind = instance->problem.kind;
    size_t outputs = filter.cols;
    struct matrix permutation = matrix_zeros(arena, outputs, outputs);
    double *strength = arena_take(arena, outputs, sizeof *strength);
    for (size_t q = 0; q < outputs; q++) /* fmax turns a NaN into the weakest */
        strength[q] = fmax(kind->strength(arena, instance, filter, q), -INFINITY);
    for (size_t first = 0, count; first < outputs; first += count) {
        count = kind->interchangeable(first, outputs);
        for (size_t q = first; q < first + count; q++) {
            size_t place = first;
            for (size_t p = first; p < first + count; p++)
                place += p < q ? strength[p] >= strength[q] : strength[p] > strength[q];
            AT(permutation, q, place) = 1;
        }
    }
    return permutation;
}

/* Multiplies an aligned filter by the U that sorts its outputs, and returns U. */
static struct matrix sort_outputs(struct arena *arena, const struct instance *instance,
                                  struct matrix filter, bool may_rotate)
{
    struct matrix whole = may_rotate && !instance->problem.kind->only_swaps
                              ? rotation_to_components(arena, instance, filter)
                              : matrix_identity(arena, filter.cols, filter.cols);
    whole = matrix_product(
        arena, whole, order_by_strength(arena, instance, matrix_product(arena, filter, whole)));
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
    if (instance->problem.sorted)
        permutation =
            matrix_product(arena, permutation, sort_outputs(arena, instance, filter, may_rotate));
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
