/* Converts stored numbers to samples, a block of neighbouring channels at a time. Floats are
 * copied, the common integers each have a loop that the compiler vectorises, and any other type
 * goes the general way. */
#include "stream/formats/pcm.h"

#include <assert.h>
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
    value.bits <<= spare; /* and back, which extends the sign */
    return (double)(value.whole >> spare);
}

double number_load(struct number_type type, const uint8_t *bytes)
{
    return load(type, bytes);
}

void pcm_begin(struct decoder *decoder, struct pcm pcm, double full_scale)
{
    decoder->pcm = arena_copy(decoder->arena, &pcm, 1, sizeof pcm);
    decoder->layout.full_scale = full_scale;
    decoder->layout.sample_bytes = pcm.type.size;
    decoder->has_layout = true;
}

void pcm_skip(struct pcm *pcm, size_t rows)
{
    assert(rows <= pcm->count - pcm->read);
    pcm->read += rows;
}

enum precision pcm_precision(const struct pcm *pcm)
{
    /* A float has 24 bits of mantissa, which hold an integer of 3 bytes. */
    size_t most = pcm->type.kind == NUMBER_FLOAT ? sizeof(float) : 3;
    return pcm->type.size <= most ? PRECISION_F32 : PRECISION_F64;
}

bool pcm_are_samples(const struct pcm *pcm)
{
    return pcm->type.kind == NUMBER_FLOAT && !pcm->type.big_endian;
}

/* Takes neighbouring channels, from `bytes` on in each stored row. `step` is the bytes from one
 * number to the next. */
SPECIALISED void convert_as(const struct decoder *decoder, struct number_type type, size_t step,
                            const uint8_t *bytes, enum precision precision, struct samples to)
{
    double zero = decoder->pcm->zero,
           scale = decoder->layout.full_scale > 0 ? 1 / decoder->layout.full_scale : 1;
    for (size_t t = 0; t < to.rows; t++, bytes += decoder->layout.width * step) {
        void *restrict row = samples_row(to, t);
        for (size_t c = 0; c < to.cols; c++) {
            int16_t whole;
            if (type.size == sizeof whole && type.kind == NUMBER_SIGNED && !type.big_endian) {
                memcpy(&whole, bytes + c * sizeof whole, sizeof whole);
                store_one(precision, row, c, (float)whole * (float)scale);
            } else {
                store_one(precision, row, c, (load(type, bytes + c * step) - zero) * scale);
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
    struct number_type type = decoder->pcm->type;
    size_t signed_size = type.kind == NUMBER_SIGNED && !type.big_endian ? type.size : 0;
    bool same = pcm_are_samples(decoder->pcm) && type.size == to.precision;
    if (same && to.cols == decoder->layout.width && to.stride == to.cols)
        memcpy(to.data, bytes, to.rows * to.cols * type.size);
    else if (same)
        for (size_t t = 0; t < to.rows; t++)
            memcpy(samples_row(to, t), bytes + t * decoder->layout.width * type.size,
                   to.cols * type.size);
    else if (decoder->pcm->is_low_24)
        convert_as(decoder, (struct number_type){NUMBER_SIGNED, 3, type.big_endian}, type.size,
                   bytes + type.big_endian, to.precision, to);
    else if (signed_size == s16.size && to.precision == PRECISION_F32)
        convert_as(decoder, s16, s16.size, bytes, PRECISION_F32, to);
    else if (signed_size == s24.size)
        convert_as(decoder, s24, s24.size, bytes, to.precision, to);
    else if (signed_size == s32.size)
        convert_as(decoder, s32, s32.size, bytes, to.precision, to);
    else
        convert_as(decoder, type, type.size, bytes, to.precision, to);
}

void pcm_take(struct decoder *decoder, struct span *bytes, size_t count, struct samples to,
              size_t *filled)
{
    struct pcm *pcm = decoder->pcm;
    for (size_t i = 0, run; i < to.cols && count > 0; i += run) {
        run = picks_in_a_row(decoder->picks + i, to.cols - i);
        convert(decoder, bytes->data + decoder->picks[i] * pcm->type.size,
                samples_cols(samples_rows(to, *filled, count), i, run));
    }
    span_advance(bytes, count * decoder->layout.width * pcm->type.size);
    *filled += count;
    pcm->read += count;
}

enum status pcm_report_cut(struct decoder *decoder, uint64_t whole, uint64_t promised,
                           size_t left_bytes, struct error *error)
{
    struct error cut;
    if (promised != ROWS_UNKNOWN)
        error_set(&cut, STATUS_BAD_INPUT,
                  "%s is truncated: its header promises %" PRIu64
                  " samples, and it ends after %" PRIu64 "%s",
                  decoder->name, promised, whole, whole > 0 ? ", which are used" : "");
    else
        error_set(&cut, STATUS_BAD_INPUT,
                  "%s ends with a partial frame: %zu byte%s left out after %" PRIu64
                  " whole frames of %zu bytes; it is truncated%s",
                  decoder->name, left_bytes, plural(left_bytes), whole,
                  decoder->layout.width * decoder->layout.sample_bytes,
                  decoder->spec->width > 0 ? ", or its `format` or `width` is wrong" : "");
    if (whole == 0)
        return bad_input(error, "%s", cut.text);
    decoder_warn(decoder, "%s", cut.text);
    return STATUS_OK;
}

enum status pcm_read(struct decoder *decoder, struct span *bytes, bool last, struct samples to,
                     size_t *filled, struct error *error)
{
    struct pcm *pcm = decoder->pcm;
    size_t row_bytes = decoder->layout.width * pcm->type.size,
           count = min_size(to.rows - *filled, bytes->size / row_bytes);
    if (decoder->needs_no_bytes)
        return STATUS_OK;
    count = pcm->count - pcm->read < count ? (size_t)(pcm->count - pcm->read) : count;
    pcm_take(decoder, bytes, count, to, filled);
    decoder->needs_no_bytes = pcm->read == pcm->count;
    if (decoder->needs_no_bytes || !last || bytes->size >= row_bytes ||
        (pcm->count == ROWS_UNKNOWN && bytes->size == 0))
        return STATUS_OK;
    decoder->needs_no_bytes = true;
    return pcm_report_cut(decoder, pcm->read, pcm->count, bytes->size, error);
}
