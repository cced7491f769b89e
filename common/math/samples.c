#include "math/samples.h"

#include <stdint.h>

#include "base/bounds.h"
#include "math/kernels.h"
#include "math/simd.h"

struct samples samples_of(struct matrix matrix)
{
    return (struct samples){matrix.data,   matrix.rows,   matrix.cols,
                            PRECISION_F64, matrix.stride, NULL};
}

struct matrix samples_as_matrix(struct samples samples)
{
    return (struct matrix){samples.data, samples.rows, samples.cols, samples.stride};
}

struct samples samples_rows(struct samples samples, size_t first, size_t count)
{
    samples.data = count > 0 && samples.cols > 0 ? samples_row(samples, first) : samples.data;
    samples.rows = count;
    return samples;
}

struct samples samples_cols(struct samples samples, size_t first, size_t count)
{
    if (count > 0 && samples.rows > 0)
        samples.data = (char *)samples.data + first * samples.precision;
    samples.cols = count;
    samples.step_codes = samples.step_codes ? samples.step_codes + first : NULL;
    return samples;
}

struct samples samples_unset(struct arena *arena, size_t rows, size_t cols,
                             enum precision precision)
{
    return (struct samples){
        arena_take_raw(arena, rows, cols * precision), rows, cols, precision, cols, NULL};
}

struct samples samples_in(struct buffer *buffer, size_t rows, size_t cols, enum precision precision)
{
    buffer->size = 0;
    return (struct samples){
        buffer_reserve(buffer, rows * cols * precision), rows, cols, precision, cols, NULL};
}

struct samples samples_clone(struct arena *arena, struct samples from, enum precision precision)
{
    struct samples clone = samples_unset(arena, from.rows, from.cols, precision);
    samples_copy(clone, from);
    return clone;
}

struct samples samples_from(struct arena *arena, struct matrix from, enum precision precision)
{
    return samples_clone(arena, samples_of(from), precision);
}

void samples_set(struct samples samples, size_t row, size_t col, double value)
{
    store_one(samples.precision, samples_row(samples, row), col, value);
}

void samples_copy(struct samples to, struct samples from)
{
    kernel_copy(to, from);
}

void samples_add_to(struct matrix to, struct samples from, size_t first_row)
{
    size_t rows = first_row < from.rows ? min_size(to.rows, from.rows - first_row) : 0;
    from = samples_cols(samples_rows(from, first_row, rows), 0, min_size(to.cols, from.cols));
    kernel_add(samples_of(to), from);
}

bool samples_are_finite(struct samples samples)
{
    return samples.cols == 0 || kernel_are_finite(samples);
}

void samples_project(struct matrix to, struct samples signals, struct matrix weights)
{
    if (signals.cols > 0)
        kernel_project(to, signals, weights);
    else
        matrix_clear(to);
}

/* Room for a chunk of rows in double precision, small enough to be still in the cache when BLAS
 * reads it: about 32 KiB for narrow signals. Each row starts on a cache line. */
static struct samples chunk_for(struct arena *arena, size_t rows, size_t cols)
{
    const size_t line = CACHE_LINE / sizeof(double), stride = (cols + line - 1) / line * line;
    rows = min_size(rows, stride <= 128 ? 4096 / (stride + 1) + 32 : 256);
    char *room = arena_take_raw(arena, rows * stride + line, sizeof(double));
    return (struct samples){
        room + -(uintptr_t)room % CACHE_LINE, rows, cols, PRECISION_F64, stride, NULL};
}

struct matrix samples_product(struct arena *arena, struct samples signals, struct matrix filter)
{
    if (signals.precision == PRECISION_F64)
        return matrix_product(arena, samples_as_matrix(signals), filter);
    struct matrix product =
        samples_as_matrix(samples_unset(arena, signals.rows, filter.cols, PRECISION_F64));
    struct arena_mark mark = arena_mark(arena);
    struct samples chunk = chunk_for(arena, signals.rows, signals.cols);
    if (filter.cols <= FEW_PROJECTIONS)
        samples_project(product, signals, matrix_transposed(arena, filter));
    for (size_t row = 0; row < signals.rows && filter.cols > FEW_PROJECTIONS; row += chunk.rows) {
        chunk.rows = min_size(chunk.rows, signals.rows - row);
        samples_copy(chunk, samples_rows(signals, row, chunk.rows));
        matrix_multiply(matrix_rows(product, row, chunk.rows), samples_as_matrix(chunk), filter);
    }
    arena_rewind(arena, mark);
    return product;
}

size_t samples_common_rows(const struct samples *parts, size_t count)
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
    struct matrix sum = matrix_zeros(arena, samples_common_rows(parts, count), widest.cols);
    for (size_t i = 0; i < count; i++)
        samples_add_to(sum, parts[i], 0);
    return samples_from(arena, sum, widest.precision);
}

struct matrix samples_moments(struct arena *arena, const struct samples *parts, size_t count)
{
    size_t rows = samples_common_rows(parts, count), cols = 0;
    for (size_t i = 0; i < count; i++)
        cols += parts[i].cols;
    struct matrix moments = matrix_zeros(arena, cols, cols);
    struct arena_mark mark = arena_mark(arena);
    struct samples chunk = chunk_for(arena, rows, cols);
    for (size_t row = 0; row < rows; row += chunk.rows) {
        chunk.rows = min_size(chunk.rows, rows - row);
        for (size_t i = 0, col = 0; i < count; col += parts[i++].cols)
            if (parts[i].cols > 0)
                samples_copy(samples_cols(chunk, col, parts[i].cols),
                             samples_rows(parts[i], row, chunk.rows));
        matrix_add_lower_gram(moments, 1 / (double)rows, samples_as_matrix(chunk));
    }
    matrix_mirror_lower(moments);
    arena_rewind(arena, mark);
    return moments;
}
