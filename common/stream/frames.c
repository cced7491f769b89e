#include "stream/frames.h"

#include <inttypes.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "math/simd.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "samples are copied as they are stored");

uint64_t number_load_whole(const uint8_t *bytes, size_t size)
{
    uint64_t bits = 0;
    memcpy(&bits, bytes, size);
    return bits;
}

static inline __attribute__((always_inline)) double load(struct number_type type,
                                                         const uint8_t *bytes)
{
    union {
        uint64_t bits;
        int64_t whole;
        float narrow;
        double wide;
    } value = {0};
    unsigned spare = (unsigned)(64 - 8 * type.size) % 64;
    memcpy(&value, bytes, type.size);
    if (type.big_endian)
        value.bits = __builtin_bswap64(value.bits) >> spare;
    if (type.kind == NUMBER_FLOAT)
        return type.size == sizeof(float) ? value.narrow : value.wide;
    if (type.kind == NUMBER_UNSIGNED)
        return (double)value.bits;
    value.bits <<= spare;
    return (double)(value.whole >> spare);
}

double number_load(struct number_type type, const uint8_t *bytes)
{
    return load(type, bytes);
}

void frames_begin(struct decoder *decoder, struct frames frames, double full_scale)
{
    decoder->frames = arena_copy(decoder->arena, &frames, 1, sizeof frames);
    decoder->full_scale = full_scale;
    decoder->has_layout = true;
}

enum precision frames_precision(const struct frames *frames)
{
    size_t most = frames->type.kind == NUMBER_FLOAT ? sizeof(float) : 3;
    return frames->type.size <= most ? PRECISION_F32 : PRECISION_F64;
}

bool frames_are_samples(const struct frames *frames)
{
    return frames->type.kind == NUMBER_FLOAT && !frames->type.big_endian;
}

/* Takes neighbouring channels, from `bytes` on in each frame. */
SPECIALISED void convert_as(const struct decoder *decoder, struct number_type type,
                            const uint8_t *bytes, enum precision precision, struct samples to)
{
    double zero = decoder->frames->zero,
           scale = decoder->full_scale > 0 ? 1 / decoder->full_scale : 1;
    for (size_t t = 0; t < to.rows; t++, bytes += decoder->width * type.size) {
        void *restrict row = samples_row(to, t);
        for (size_t c = 0; c < to.cols; c++) {
            int16_t whole;
            if (type.size == sizeof whole && type.kind == NUMBER_SIGNED && !type.big_endian) {
                memcpy(&whole, bytes + c * sizeof whole, sizeof whole);
                store_one(precision, row, c, (float)whole * (float)scale);
            } else {
                store_one(precision, row, c, (load(type, bytes + c * type.size) - zero) * scale);
            }
        }
    }
}

/* The choice among the common types is made once, and not for each sample. */
VECTORISED static void convert(const struct decoder *decoder, const uint8_t *bytes,
                               struct samples to)
{
    static const struct number_type s16 = {NUMBER_SIGNED, 2, false},
                                    s24 = {NUMBER_SIGNED, 3, false},
                                    s32 = {NUMBER_SIGNED, 4, false};
    struct number_type type = decoder->frames->type;
    size_t signed_size = type.kind == NUMBER_SIGNED && !type.big_endian ? type.size : 0;
    bool same = frames_are_samples(decoder->frames) && type.size == to.precision;
    if (same && to.cols == decoder->width && to.stride == to.cols)
        memcpy(to.data, bytes, to.rows * to.cols * type.size);
    else if (same)
        for (size_t t = 0; t < to.rows; t++)
            memcpy(samples_row(to, t), bytes + t * decoder->width * type.size, to.cols * type.size);
    else if (signed_size == s16.size && to.precision == PRECISION_F32)
        convert_as(decoder, s16, bytes, PRECISION_F32, to);
    else if (signed_size == s24.size)
        convert_as(decoder, s24, bytes, to.precision, to);
    else if (signed_size == s32.size)
        convert_as(decoder, s32, bytes, to.precision, to);
    else
        convert_as(decoder, type, bytes, to.precision, to);
}

enum status frames_read(struct decoder *decoder, struct span *bytes, bool last, struct samples to,
                        size_t *filled, struct error *error)
{
    struct frames *frames = decoder->frames;
    size_t frame = decoder->width * frames->type.size,
           count = min_size(to.rows - *filled, bytes->size / frame);
    count = frames->count - frames->read < count ? (size_t)(frames->count - frames->read) : count;
    for (size_t i = 0, run; i < to.cols && count > 0; i += run) {
        run = picks_in_a_row(decoder->picks + i, to.cols - i);
        convert(decoder, bytes->data + decoder->picks[i] * frames->type.size,
                samples_cols(samples_rows(to, *filled, count), i, run));
    }
    span_advance(bytes, count * frame);
    *filled += count;
    frames->read += count;
    decoder->needs_no_bytes = frames->read == frames->count;
    if (decoder->needs_no_bytes || !last || bytes->size >= frame)
        return STATUS_OK;
    if (frames->count != ROWS_UNKNOWN)
        return bad_input(error,
                         "%s is truncated: its header promises %" PRIu64
                         " samples, and it ends after %" PRIu64,
                         decoder->name, frames->count, frames->read);
    if (bytes->size == 0)
        return STATUS_OK;
    return bad_input(error,
                     "%s ends with a partial frame: %zu byte%s left after %" PRIu64
                     " whole frames of %zu bytes; it is truncated, or its format or width is wrong",
                     decoder->name, bytes->size, plural(bytes->size), frames->read, frame);
}
