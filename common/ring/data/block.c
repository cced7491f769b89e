#include "ring/data/block.h"

#include <assert.h>
#include <math.h>

#include "base/bounds.h"
#include "base/random.h"
#include "math/decompose.h"

/* What is left of a change, beside the columns before it, must be this large to be worth sending.
 */
#define NEW_ENOUGH 1e-6
/* Terms that cancel to this share of their size leave only rounding, in single precision too. */
#define CANCELLED 1e-6

struct block block_create(struct arena *arena, size_t rows, size_t outputs, size_t directions,
                          uint64_t seed, double gain)
{
    struct block block = {.weights = matrix_zeros(arena, rows, outputs),
                          .changes = matrix_zeros(arena, rows, (directions - 1) * outputs),
                          .basis =
                              matrix_cols(matrix_zeros(arena, rows, directions * outputs), 0, 0)};
    block.former_weights = matrix_clone(arena, block.weights);
    block.former_changes = matrix_clone(arena, block.changes);
    struct random random = {.seed = seed};
    for (size_t q = 0; q < outputs && rows > 0; q++) {
        double magnitude = 0;
        for (size_t i = 0; i < rows; i++) {
            AT(block.weights, i, q) = random_normal(&random);
            magnitude += fabs(AT(block.weights, i, q));
        }
        matrix_scale(matrix_cols(block.weights, q, 1), gain / magnitude);
    }
    return block;
}

void block_restore(struct block *block, struct matrix weights)
{
    assert(weights.rows == block->weights.rows && weights.cols == block->weights.cols);
    matrix_copy(block->weights, weights);
    matrix_copy(block->former_weights, weights);
    block->awaits_scaling = false;
}

/* Takes what the earlier columns span out of the last, and returns the share of it that is left.
 * The block's own columns are not orthogonal, so this is not exact, but it need not be. */
static double leave_new_part(struct matrix columns)
{
    struct matrix last = matrix_cols(columns, columns.cols - 1, 1);
    double before = matrix_norm(last);
    for (int pass = 0; pass < 3; pass++) {
        for (size_t j = 0; j + 1 < columns.cols; j++) {
            struct matrix earlier = matrix_cols(columns, j, 1);
            double size = matrix_dot(earlier, earlier);
            if (size > 0)
                matrix_add(last, -matrix_dot(earlier, last) / size, earlier);
        }
    }
    return before > 0 ? matrix_norm(last) / before : 0;
}

void block_choose_basis(struct block *block, bool shared)
{
    struct matrix *basis = &block->basis;
    size_t outputs = block->weights.cols;
    basis->cols = 0;
    if (matrix_is_zero(block->weights)) {
        block->change_count = 0;
        return;
    }
    basis->cols = outputs;
    matrix_copy(*basis, block->weights);
    for (size_t j = 0; j < block->change_count * outputs; j++) {
        if (!shared && basis->cols >= basis->rows)
            break;
        basis->cols++;
        matrix_copy(matrix_cols(*basis, basis->cols - 1, 1), matrix_cols(block->changes, j, 1));
        basis->cols -= !shared && leave_new_part(*basis) < NEW_ENOUGH;
    }
}

/* Of all the bases that are white, this one is nearest to X_k. */
void block_choose_white_basis(struct arena *scratch, struct block *block, struct samples signals)
{
    struct matrix outputs = samples_product(scratch, signals, block->weights);
    struct matrix covariance = matrix_zeros(scratch, outputs.cols, outputs.cols), rotation;
    struct range range;
    matrix_add_gram(covariance, 1 / (double)signals.rows, outputs);
    block->basis.cols = block->weights.rows > 0 ? outputs.cols : 0;
    matrix_copy(block->basis, block->weights);
    if (covariance_range(scratch, covariance, &range) && range.whitener.cols == outputs.cols &&
        nearest_orthonormal(scratch, range.mixer, &rotation))
        matrix_multiply(block->basis, block->weights,
                        matrix_outer(scratch, range.whitener, rotation));
}

void block_choose_no_basis(struct block *block)
{
    block->basis.cols = 0;
}

static void save_for_undo(struct block *block)
{
    matrix_copy(block->former_weights, block->weights);
    matrix_copy(block->former_changes, block->changes);
    block->former_change_count = block->change_count;
}

void block_undo(struct block *block)
{
    matrix_copy(block->weights, block->former_weights);
    matrix_copy(block->changes, block->former_changes);
    block->change_count = block->former_change_count;
}

/* G has a row for each column of the widest basis in the branch, so a narrower one takes the top.
 */
bool block_mix(struct block *block, struct matrix mix)
{
    struct matrix basis = block->basis;
    save_for_undo(block);
    if (basis.cols == 0)
        return true;
    if (mix.rows < basis.cols || mix.cols != block->weights.cols)
        return false;
    matrix_multiply(block->weights, basis, matrix_rows(mix, 0, basis.cols));
    return true;
}

void block_clear_cancelled(struct block *block, struct matrix mix)
{
    for (size_t i = 0; i < block->weights.rows && block->basis.cols > 1; i++) {
        for (size_t q = 0; q < block->weights.cols; q++) {
            double size = 0;
            for (size_t j = 0; j < block->basis.cols; j++)
                size += fabs(AT(block->basis, i, j) * AT(mix, j, q));
            if (fabs(AT(block->weights, i, q)) <= CANCELLED * size)
                AT(block->weights, i, q) = 0;
        }
    }
}

void block_replace(struct block *block, struct matrix weights)
{
    struct matrix changes = block->changes;
    size_t outputs = block->weights.cols;
    assert(weights.rows == 0 || (weights.rows == block->weights.rows && weights.cols == outputs));
    save_for_undo(block);
    if (changes.cols > 0 && weights.rows > 0) {
        for (size_t j = changes.cols; j-- > outputs;)
            matrix_copy(matrix_cols(changes, j, 1), matrix_cols(changes, j - outputs, 1));
        matrix_copy(changes, weights);
        matrix_add(changes, -1, block->weights);
        block->change_count = min_size(block->change_count + 1, changes.cols / outputs);
    }
    matrix_copy(block->weights, weights);
}

void block_renew_change(struct block *block)
{
    if (block->change_count == 0)
        return;
    matrix_copy(block->changes, block->weights);
    matrix_add(block->changes, -1, block->former_weights);
}

void block_forget_changes(struct block *block)
{
    block->change_count = 0;
}
