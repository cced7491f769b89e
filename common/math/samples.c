#include "math/samples.h"

#include <stdint.h>

#include "base/bounds.h"

/* Rows that are converted at a time, so that they are still in the cache when BLAS reads them. */
#define STRETCH 512

size_t samples_bytes(struct samples samples)
{
    return samples.rows * samples.cols * samples.precision;
}

static struct samples samples_unset(struct arena *arena, size_t rows, size_t cols,
                                    enum precision precision)
{
    return (struct samples){arena_take_raw(arena, rows, cols * precision), rows, cols, precision};
}

static void store(struct samples to, size_t first_row, struct matrix from)
{
    if (to.precision == PRECISION_F64) {
        double *start = (double *)to.data + first_row * to.cols;
        matrix_copy(matrix_over(start, from.rows, to.cols), from);
        return;
    }
    float *start = (float *)to.data + first_row * to.cols;
    for (size_t j = 0; j < from.cols; j++)
        for (size_t i = 0; i < from.rows; i++)
            start[i * to.cols + j] = (float)AT(from, i, j);
}

struct samples samples_from(struct arena *arena, struct matrix from, enum precision precision)
{
    struct samples samples = samples_unset(arena, from.rows, from.cols, precision);
    store(samples, 0, from);
    return samples;
}

struct samples samples_filtered(struct arena *arena, struct matrix signal, struct matrix filter,
                                enum precision precision)
{
    struct samples samples = samples_unset(arena, signal.rows, filter.cols, precision);
    struct arena_mark mark = arena_mark(arena);
    struct matrix stretch = matrix_zeros(arena, min_size(STRETCH, signal.rows), filter.cols);
    for (size_t row = 0; row < signal.rows && filter.cols > 0; row += STRETCH) {
        stretch.rows = min_size(STRETCH, signal.rows - row);
        matrix_multiply(stretch, matrix_rows(signal, row, stretch.rows), filter);
        store(samples, row, stretch);
    }
    arena_rewind(arena, mark);
    return samples;
}

void samples_add_to(struct matrix to, struct samples from, size_t first_row)
{
    size_t rows = first_row < from.rows ? min_size(to.rows, from.rows - first_row) : 0;
    size_t cols = min_size(to.cols, from.cols);
    if (rows == 0 || cols == 0)
        return;
    if (from.precision == PRECISION_F64) {
        double *start = (double *)from.data + first_row * from.cols;
        matrix_add(to, 1, (struct matrix){start, rows, cols, from.cols});
        return;
    }
    const float *start = (const float *)from.data + first_row * from.cols;
    for (size_t j = 0; j < cols; j++)
        for (size_t i = 0; i < rows; i++)
            AT(to, i, j) += start[i * from.cols + j];
}

static size_t common_rows(const struct samples *parts, size_t count)
{
    size_t rows = SIZE_MAX;
    for (size_t i = 0; i < count; i++)
        if (parts[i].cols > 0)
            rows = min_size(rows, parts[i].rows);
    return rows == SIZE_MAX ? 0 : rows;
}

struct samples samples_sum(struct arena *arena, const struct samples *parts, size_t count)
{
    struct samples widest = {.precision = PRECISION_F32};
    for (size_t i = 0; i < count; i++)
        widest = parts[i].cols > widest.cols ? parts[i] : widest;
    struct matrix sum = matrix_zeros(arena, common_rows(parts, count), widest.cols);
    for (size_t i = 0; i < count; i++)
        samples_add_to(sum, parts[i], 0);
    return samples_from(arena, sum, widest.precision);
}

struct matrix samples_moments(struct arena *arena, const struct samples *parts, size_t count)
{
    size_t rows = common_rows(parts, count), cols = 0;
    for (size_t i = 0; i < count; i++)
        cols += parts[i].cols;
    struct matrix moments = matrix_zeros(arena, cols, cols);
    for (size_t row = 0; row < rows; row += STRETCH) {
        struct arena_mark mark = arena_mark(arena);
        struct matrix stretch = matrix_zeros(arena, min_size(STRETCH, rows - row), cols);
        for (size_t i = 0, col = 0; i < count; col += parts[i++].cols)
            samples_add_to(matrix_cols(stretch, col, parts[i].cols), parts[i], row);
        matrix_add_gram(moments, 1 / (double)rows, stretch);
        arena_rewind(arena, mark);
    }
    return moments;
}
