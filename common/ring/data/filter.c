#include "ring/data/filter.h"

#include <math.h>

#include "base/bounds.h"
#include "base/random.h"

/* What is left of a change, beside the columns before it, must be this large to be worth sending.
 */
#define NEW_ENOUGH 1e-6

struct filter filter_create(struct arena *arena, size_t rows, size_t outputs, size_t directions,
                            uint64_t seed, double gain)
{
    struct filter filter = {.block = matrix_zeros(arena, rows, outputs),
                            .changes = matrix_zeros(arena, rows, (directions - 1) * outputs),
                            .basis =
                                matrix_cols(matrix_zeros(arena, rows, directions * outputs), 0, 0)};
    filter.former_block = matrix_clone(arena, filter.block);
    filter.former_changes = matrix_clone(arena, filter.changes);
    struct random random = {.seed = seed};
    for (size_t q = 0; q < outputs && rows > 0; q++) {
        double magnitude = 0;
        for (size_t i = 0; i < rows; i++) {
            AT(filter.block, i, q) = random_normal(&random);
            magnitude += fabs(AT(filter.block, i, q));
        }
        matrix_scale(matrix_cols(filter.block, q, 1), gain / magnitude);
    }
    return filter;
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

void filter_offer(struct filter *filter, bool shared)
{
    struct matrix *basis = &filter->basis;
    size_t outputs = filter->block.cols;
    basis->cols = 0;
    if (matrix_is_zero(filter->block)) {
        filter->change_count = 0;
        return;
    }
    basis->cols = outputs;
    matrix_copy(*basis, filter->block);
    for (size_t j = 0; j < filter->change_count * outputs; j++) {
        if (!shared && basis->cols >= basis->rows)
            break;
        basis->cols++;
        matrix_copy(matrix_cols(*basis, basis->cols - 1, 1), matrix_cols(filter->changes, j, 1));
        basis->cols -= !shared && leave_new_part(*basis) < NEW_ENOUGH;
    }
}

void filter_offer_white(struct arena *scratch, struct filter *filter, struct samples signals)
{
    struct matrix outputs = samples_product(scratch, signals, filter->block);
    struct matrix covariance = matrix_zeros(scratch, outputs.cols, outputs.cols), turn;
    struct range range;
    matrix_add_gram(covariance, 1 / (double)signals.rows, outputs);
    filter->basis.cols = filter->block.rows > 0 ? outputs.cols : 0;
    matrix_copy(filter->basis, filter->block);
    if (covariance_range(scratch, covariance, &range) && range.whitener.cols == outputs.cols &&
        nearest_orthonormal(scratch, range.mixer, &turn))
        matrix_multiply(filter->basis, filter->block, matrix_outer(scratch, range.whitener, turn));
}

static void remember(struct filter *filter)
{
    matrix_copy(filter->former_block, filter->block);
    matrix_copy(filter->former_changes, filter->changes);
    filter->former_change_count = filter->change_count;
}

void filter_undo(struct filter *filter)
{
    matrix_copy(filter->block, filter->former_block);
    matrix_copy(filter->changes, filter->former_changes);
    filter->change_count = filter->former_change_count;
}

bool filter_change(struct filter *filter, struct matrix change)
{
    struct matrix basis = filter->basis;
    remember(filter);
    if (basis.cols == 0)
        return true;
    if (change.rows < basis.cols || change.cols != filter->block.cols)
        return false;
    matrix_multiply(filter->block, basis, matrix_rows(change, 0, basis.cols));
    return true;
}

void filter_replace(struct filter *filter, struct matrix block)
{
    struct matrix changes = filter->changes;
    size_t outputs = filter->block.cols;
    remember(filter);
    if (changes.cols > 0 && block.rows > 0) {
        for (size_t j = changes.cols; j-- > outputs;)
            matrix_copy(matrix_cols(changes, j, 1), matrix_cols(changes, j - outputs, 1));
        matrix_copy(changes, block);
        matrix_add(changes, -1, filter->block);
        filter->change_count = min_size(filter->change_count + 1, changes.cols / outputs);
    }
    matrix_copy(filter->block, block);
}
