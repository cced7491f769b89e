#include "math/samples.h"

#include <stdint.h>
#include <string.h>

#include "base/bounds.h"
#include "math/simd.h"

struct samples samples_of(struct matrix matrix)
{
    return (struct samples){matrix.data, matrix.rows, matrix.cols, PRECISION_F64, matrix.stride};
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
    return samples;
}

struct samples samples_unset(struct arena *arena, size_t rows, size_t cols,
                             enum precision precision)
{
    return (struct samples){arena_take_raw(arena, rows, cols * precision), rows, cols, precision,
                            cols};
}

struct samples samples_in(struct buffer *buffer, size_t rows, size_t cols, enum precision precision)
{
    buffer->size = 0;
    return (struct samples){buffer_reserve(buffer, rows * cols * precision), rows, cols, precision,
                            cols};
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

double samples_get(struct samples samples, size_t row, size_t col)
{
    return load_one(samples.precision, samples_row(samples, row), col);
}

void samples_set(struct samples samples, size_t row, size_t col, double value)
{
    store_one(samples.precision, samples_row(samples, row), col, value);
}

/* As one long row, if that is the same. */
static struct samples flattened(struct samples samples)
{
    if (samples.stride == samples.cols && samples.rows > 0)
        return (struct samples){samples.data, 1, samples.rows * samples.cols, samples.precision, 0};
    return samples;
}

SPECIALISED void transfer(struct samples to, enum precision to_type, struct samples from,
                          enum precision from_type, bool adds)
{
    if (to.stride == from.cols && from.stride == from.cols)
        from = flattened(from);
    for (size_t t = 0; t < from.rows && from.cols == 1; t++)
        store_one(to_type, to.data, t * to.stride,
                  adds ? load_one(to_type, to.data, t * to.stride) +
                             load_one(from_type, from.data, t * from.stride)
                       : load_one(from_type, from.data, t * from.stride));
    for (size_t t = 0; t < from.rows && from.cols > 1; t++) {
        void *restrict out = samples_row(to, t);
        const void *restrict in = samples_row(from, t);
        for (size_t c = 0; c < from.cols; c++)
            store_one(to_type, out, c,
                      adds ? load_one(to_type, out, c) + load_one(from_type, in, c)
                           : load_one(from_type, in, c));
    }
}

VECTORISED static void transfer_any(struct samples to, struct samples from, bool adds)
{
    bool wide = from.precision == PRECISION_F64;
    if (adds && wide)
        transfer(to, PRECISION_F64, from, PRECISION_F64, true);
    else if (adds)
        transfer(to, PRECISION_F64, from, PRECISION_F32, true);
    else if (to.precision == PRECISION_F64 && wide)
        transfer(to, PRECISION_F64, from, PRECISION_F64, false);
    else if (to.precision == PRECISION_F64)
        transfer(to, PRECISION_F64, from, PRECISION_F32, false);
    else if (wide)
        transfer(to, PRECISION_F32, from, PRECISION_F64, false);
    else
        transfer(to, PRECISION_F32, from, PRECISION_F32, false);
}

void samples_copy(struct samples to, struct samples from)
{
    transfer_any(to, from, false);
}

void samples_add_to(struct matrix to, struct samples from, size_t first_row)
{
    size_t rows = first_row < from.rows ? min_size(to.rows, from.rows - first_row) : 0;
    from = samples_cols(samples_rows(from, first_row, rows), 0, min_size(to.cols, from.cols));
    transfer_any(samples_of(to), from, true);
}

/* Memory delivers more to a core that reads in several places at once. So passes whose order does
 * not matter take a row from each of these parts in turn. */
#define PARTS LANES

static size_t part_rows(struct samples samples)
{
    return (samples.rows + PARTS - 1) / PARTS;
}

/* Adding one to an exponent carries into the sign only if all its bits are set. */
VECTORISED static bool are_finite(struct samples samples)
{
    uint32_t narrow = 0;
    uint64_t wide = 0;
    for (size_t i = 0; i < part_rows(samples) * PARTS; i++) {
        size_t t = i % PARTS * part_rows(samples) + i / PARTS;
        if (t >= samples.rows)
            continue;
        const char *row = samples_row(samples, t);
        fetch_ahead(samples, t);
        for (size_t c = 0; c < samples.cols && samples.precision == PRECISION_F32; c++) {
            uint32_t bits;
            memcpy(&bits, row + c * sizeof bits, sizeof bits);
            narrow |= (bits & 0x7f800000U) + 0x00800000U;
        }
        for (size_t c = 0; c < samples.cols && samples.precision == PRECISION_F64; c++) {
            uint64_t bits;
            memcpy(&bits, row + c * sizeof bits, sizeof bits);
            wide |= (bits & 0x7ff0000000000000U) + 0x0010000000000000U;
        }
    }
    return narrow >> 31 == 0 && wide >> 63 == 0;
}

bool samples_are_finite(struct samples samples)
{
    return samples.cols == 0 || are_finite(samples.cols < 32 ? flattened(samples) : samples);
}

/* Four rows go together, for a short one alone is mostly overhead. Each is summed as it would be
 * beside any others. */
SPECIALISED void dot_four(double *totals, enum precision precision, const void *const rows[LANES],
                          const double *weights, size_t count)
{
    lanes sums[LANES] = {0};
    size_t c = 0;
    for (; c + LANES <= count; c += LANES)
        for (size_t i = 0; i < LANES; i++)
            sums[i] += LOAD_LANES(precision, rows[i], c) * WIDE(weights, c);
#define ACROSS(lane) ((lanes){sums[0][lane], sums[1][lane], sums[2][lane], sums[3][lane]})
    lanes total = (ACROSS(0) + ACROSS(2)) + (ACROSS(1) + ACROSS(3));
    for (; c < count; c++)
        total += (lanes){load_one(precision, rows[0], c), load_one(precision, rows[1], c),
                         load_one(precision, rows[2], c), load_one(precision, rows[3], c)} *
                 weights[c];
    WIDE(totals, 0) = total;
}

SPECIALISED void project(struct matrix to, struct samples signals, enum precision precision,
                         struct matrix weights)
{
    for (size_t i = 0; i < part_rows(signals); i++) {
        size_t at[PARTS];
        const void *rows[PARTS];
        for (size_t p = 0; p < PARTS; p++) {
            at[p] = min_size(p * part_rows(signals) + i, signals.rows - 1); /* it may repeat */
            rows[p] = samples_row(signals, at[p]);
            fetch_ahead(signals, at[p]);
        }
        for (size_t j = 0; j < weights.rows; j++) {
            double totals[LANES];
            dot_four(totals, precision, rows, &AT(weights, j, 0), signals.cols);
            for (size_t p = 0; p < PARTS; p++)
                AT(to, at[p], j) = totals[p];
        }
    }
}

VECTORISED static void project_any(struct matrix to, struct samples signals, struct matrix weights)
{
    if (signals.precision == PRECISION_F64)
        project(to, signals, PRECISION_F64, weights);
    else
        project(to, signals, PRECISION_F32, weights);
}

void samples_project(struct matrix to, struct samples signals, struct matrix weights)
{
    if (signals.cols > 0)
        project_any(to, signals, weights);
    else
        matrix_clear(to);
}

/* Room to widen some of the rows in, so that they are still in the cache when BLAS reads them. */
static struct samples stretch_for(struct arena *arena, size_t rows, size_t cols)
{
    const size_t line = CACHE_LINE / sizeof(double), stride = (cols + line - 1) / line * line;
    rows = min_size(rows, stride <= 128 ? 4096 / (stride + 1) + 32 : 256);
    char *room = arena_take_raw(arena, rows * stride + line, sizeof(double));
    return (struct samples){room + -(uintptr_t)room % CACHE_LINE, rows, cols, PRECISION_F64,
                            stride};
}

struct matrix samples_product(struct arena *arena, struct samples signals, struct matrix filter)
{
    if (signals.precision == PRECISION_F64)
        return matrix_product(arena, samples_as_matrix(signals), filter);
    struct matrix product =
        samples_as_matrix(samples_unset(arena, signals.rows, filter.cols, PRECISION_F64));
    struct arena_mark mark = arena_mark(arena);
    struct samples stretch = stretch_for(arena, signals.rows, signals.cols);
    if (filter.cols <= FEW_PROJECTIONS)
        samples_project(product, signals, matrix_transposed(arena, filter));
    for (size_t row = 0; row < signals.rows && filter.cols > FEW_PROJECTIONS; row += stretch.rows) {
        stretch.rows = min_size(stretch.rows, signals.rows - row);
        samples_copy(stretch, samples_rows(signals, row, stretch.rows));
        matrix_multiply(matrix_rows(product, row, stretch.rows), samples_as_matrix(stretch),
                        filter);
    }
    arena_rewind(arena, mark);
    return product;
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
    struct arena_mark mark = arena_mark(arena);
    struct samples stretch = stretch_for(arena, rows, cols);
    for (size_t row = 0; row < rows; row += stretch.rows) {
        stretch.rows = min_size(stretch.rows, rows - row);
        for (size_t i = 0, col = 0; i < count; col += parts[i++].cols)
            if (parts[i].cols > 0)
                samples_copy(samples_cols(stretch, col, parts[i].cols),
                             samples_rows(parts[i], row, stretch.rows));
        matrix_add_lower_gram(moments, 1 / (double)rows, samples_as_matrix(stretch));
    }
    matrix_mirror_lower(moments);
    arena_rewind(arena, mark);
    return moments;
}
