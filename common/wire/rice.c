#include "wire/rice.h"

#include <assert.h>
#include <libaec.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "math/quantise.h"
#include "math/simd.h"

#define PREDICTORS 3 /* of order 0, 1 and 2 */
#define CODE_OFFSET 4096

/* The layout's two lowest bits give libaec's block of 8, 16, 32 or 64 samples, each of which has a
 * Rice parameter of its own. The next says that some number needs more than 16 bits. */
#define BLOCK_BITS 3U
#define HAS_32_BITS 4U
#define BLOCKS_IN_INTERVAL 64

/* libaec packs thousands of zeros into a byte, so a short frame could claim a gigabyte. A code is
 * therefore padded to a byte for so many samples, and a shorter one is refused. */
#define MOST_SAMPLES_IN_BYTE 64

static int64_t predict(unsigned order, size_t t, int64_t last, int64_t before)
{
    return order == 0 || t == 0 ? 0 : order == 1 || t == 1 ? last : 2 * last - before;
}

/* The error of the predictor at sample t, from 2 on. Levels have 29 bits, so it fits 32. */
SPECIALISED int32_t error_at(const int32_t *levels, size_t t, unsigned order)
{
    return levels[t] - (int32_t)order * levels[t - 1] + (order == 2 ? levels[t - 2] : 0);
}

/* 0, -1, 1, -2 become 0, 1, 2, 3. */
SPECIALISED uint32_t fold(int32_t error)
{
    return (uint32_t)error << 1 ^ (error < 0 ? UINT32_MAX : 0);
}

/* Turns one column into its folded prediction errors, and returns the order of the predictor that
 * leaves the least. `levels` is room for as many numbers. */
VECTORISED static unsigned fold_column(struct matrix column, double step, int32_t *restrict levels,
                                       uint32_t *restrict folded)
{
    size_t rows = column.rows, start = min_size(rows, 2);
    double per_step = 1 / step;
    uint64_t left[PREDICTORS] = {0};
    unsigned best = 0;
    for (size_t t = 0; t < rows; t++)
        levels[t] = (int32_t)rint(AT(column, t, 0) * per_step);
    for (size_t t = 0; t < start; t++)
        for (unsigned order = 0; order < PREDICTORS; order++)
            left[order] += (uint64_t)llabs(levels[t] - predict(order, t, levels[0], 0));
    for (size_t t = start; t < rows; t++)
        for (unsigned order = 0; order < PREDICTORS; order++)
            left[order] += (uint32_t)abs(error_at(levels, t, order));
    for (unsigned order = 1; order < PREDICTORS; order++)
        best = left[order] < left[best] ? order : best;
    for (size_t t = 0; t < start; t++)
        folded[t] = fold((int32_t)(levels[t] - predict(best, t, levels[0], 0)));
    for (size_t t = start; t < rows; t++)
        folded[t] = fold(error_at(levels, t, best));
    return best;
}

/* A longer block spends less on parameters, but the last one is padded to its full length. */
static unsigned choose_block(size_t count)
{
    unsigned best = 0;
    size_t least = SIZE_MAX;
    for (unsigned choice = 0; choice < BLOCK_BITS; choice++) {
        size_t block = (size_t)8 << choice, blocks = (count + block - 1) / block;
        size_t wasted_bits = 4 * blocks + 6 * (blocks * block - count);
        best = wasted_bits < least ? choice : best;
        least = wasted_bits < least ? wasted_bits : least;
    }
    return best;
}

static struct aec_stream stream_for(unsigned layout)
{
    return (struct aec_stream){.bits_per_sample = (layout & HAS_32_BITS) ? 32 : 16,
                               .block_size = 8U << (layout & BLOCK_BITS),
                               .rsi = BLOCKS_IN_INTERVAL};
}

/* The end of the buffer is the work space: the code, the numbers, and one column's levels.
 */
void rice_encode(struct samples samples, struct buffer *to)
{
    struct matrix values = samples_as_matrix(samples);
    size_t count = values.rows * values.cols, header_size = 1 + 2 * values.cols;
    size_t code_room = 5 * count + 512;
    uint8_t *header = buffer_reserve(to, header_size + code_room + 4 * (count + values.rows + 1));
    uint8_t *code = header + header_size, *end = code + code_room;
    uint32_t *numbers = (uint32_t *)(end + (4 - (uintptr_t)end % 4)), any = 0;
    for (size_t c = 0; c < values.cols; c++) {
        unsigned order = fold_column(matrix_cols(values, c, 1), step_of_code(samples.step_codes[c]),
                                     (int32_t *)(numbers + count), numbers + c * values.rows);
        uint16_t described =
            (uint16_t)((unsigned)(samples.step_codes[c] + CODE_OFFSET) << 2 | order);
        memcpy(header + 1 + 2 * c, &described, sizeof described);
    }
    for (size_t i = 0; i < count; i++)
        any |= numbers[i];
    header[0] = (uint8_t)(choose_block(count) | (any > UINT16_MAX ? HAS_32_BITS : 0));
    for (size_t i = 0; i < count && !(header[0] & HAS_32_BITS); i++)
        memcpy((uint8_t *)numbers + 2 * i, &(uint16_t){(uint16_t)numbers[i]}, 2);
    struct aec_stream stream = stream_for(header[0]);
    stream.next_in = (const uint8_t *)numbers;
    stream.avail_in = count * stream.bits_per_sample / 8;
    stream.next_out = code;
    stream.avail_out = code_room;
    if (count > 0 && aec_buffer_encode(&stream) != AEC_OK)
        abort(); /* its room is ample, so the machine is out of memory */
    size_t padded =
        max_size(stream.total_out, (count + MOST_SAMPLES_IN_BYTE - 1) / MOST_SAMPLES_IN_BYTE);
    memset(code + stream.total_out, 0, padded - stream.total_out);
    to->size += header_size + padded;
}

static uint32_t number_at(const uint8_t *numbers, size_t index, unsigned layout)
{
    return (layout & HAS_32_BITS) ? ((const uint32_t *)numbers)[index]
                                  : ((const uint16_t *)numbers)[index];
}

static bool unfold_column(const uint8_t *numbers, size_t first, unsigned layout, unsigned order,
                          double step, struct matrix column)
{
    int64_t last = 0, before = 0;
    for (size_t t = 0; t < column.rows; t++) {
        int64_t folded = number_at(numbers, first + t, layout);
        /* No branch, since the error's sign cannot be predicted. */
        int64_t level = predict(order, t, last, before) + (folded >> 1 ^ -(folded & 1));
        if (llabs(level) > LARGEST_LEVEL)
            return false;
        AT(column, t, 0) = (double)level * step;
        before = last;
        last = level;
    }
    return true;
}

bool rice_decode(struct arena *arena, struct span bytes, struct samples *samples)
{
    size_t rows = samples->rows, cols = samples->cols, header_size = 1 + 2 * cols;
    if (bytes.size < header_size || bytes.data[0] > (BLOCK_BITS | HAS_32_BITS) ||
        (uint64_t)rows * cols > (uint64_t)(bytes.size - header_size) * MOST_SAMPLES_IN_BYTE)
        return false;
    unsigned layout = bytes.data[0];
    struct aec_stream stream = stream_for(layout);
    size_t size = rows * cols * stream.bits_per_sample / 8;
    uint8_t *numbers = arena_take_raw(arena, size, 1);
    stream.next_in = bytes.data + header_size;
    stream.avail_in = bytes.size - header_size;
    stream.next_out = numbers;
    stream.avail_out = size;
    if (size > 0 && (aec_buffer_decode(&stream) != AEC_OK || stream.total_out != size))
        return false;
    int *codes = arena_take(arena, cols, sizeof *codes);
    *samples = samples_unset(arena, rows, cols, PRECISION_F64);
    samples->step_codes = codes;
    for (size_t c = 0; c < cols; c++) {
        uint16_t described;
        memcpy(&described, bytes.data + 1 + 2 * c, sizeof described);
        codes[c] = (described >> 2) - CODE_OFFSET;
        if (abs(codes[c]) > LARGEST_STEP_CODE || (described & 3U) >= PREDICTORS ||
            !unfold_column(numbers, c * rows, layout, described & 3U, step_of_code(codes[c]),
                           matrix_cols(samples_as_matrix(*samples), c, 1)))
            return false;
    }
    return true;
}
