#include "ring/filter.h"

#include <math.h>

#include "base/random.h"

struct filter filter_create(struct arena *arena, size_t rows, size_t outputs, uint64_t seed,
                            double gain)
{
    struct filter filter = {.block = matrix_zeros(arena, rows, outputs)};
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

struct matrix filter_basis(const struct filter *filter)
{
    return matrix_cols(filter->block, 0, matrix_is_zero(filter->block) ? 0 : filter->block.cols);
}

bool filter_change(struct arena *scratch, struct filter *filter, struct matrix change)
{
    struct matrix basis = filter_basis(filter);
    if (basis.cols == 0)
        return true;
    if (change.rows < basis.cols || change.cols != filter->block.cols)
        return false;
    matrix_copy(filter->block, matrix_product(scratch, basis, matrix_rows(change, 0, basis.cols)));
    return true;
}

void filter_replace(struct filter *filter, struct matrix block)
{
    matrix_copy(filter->block, block);
}
