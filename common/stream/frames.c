#include "stream/frames.h"

#include <inttypes.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"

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
    decoder->state = arena_copy(decoder->arena, &frames, 1, sizeof frames);
    decoder->full_scale = full_scale;
    decoder->has_layout = true;
}

/* Inlined for each common type, so that the choice of type is made once and not for each sample. */
static inline __attribute__((always_inline)) void convert(const struct decoder *decoder,
                                                          struct number_type type,
                                                          const uint8_t *bytes, struct matrix to)
{
    double zero = ((const struct frames *)decoder->state)->zero;
    double scale = decoder->full_scale > 0 ? 1 / decoder->full_scale : 1;
    for (size_t t = 0; t < to.rows; t++, bytes += decoder->width * type.size)
        for (size_t i = 0; i < to.cols; i++)
            AT(to, t, i) = (load(type, bytes + decoder->picks[i] * type.size) - zero) * scale;
}

enum status frames_read(struct decoder *decoder, struct span *bytes, bool last, struct matrix to,
                        size_t *filled, struct error *error)
{
    struct frames *frames = decoder->state;
    struct number_type type = frames->type;
    size_t frame = decoder->width * type.size,
           count = min_size(to.rows - *filled, bytes->size / frame);
    count = frames->count - frames->read < count ? (size_t)(frames->count - frames->read) : count;
    struct matrix rows = matrix_rows(to, *filled, count);
    if (!type.big_endian && type.kind == NUMBER_FLOAT && type.size == 4)
        convert(decoder, (struct number_type){NUMBER_FLOAT, 4, false}, bytes->data, rows);
    else if (!type.big_endian && type.kind == NUMBER_FLOAT)
        convert(decoder, (struct number_type){NUMBER_FLOAT, 8, false}, bytes->data, rows);
    else if (!type.big_endian && type.kind == NUMBER_SIGNED && type.size == 2)
        convert(decoder, (struct number_type){NUMBER_SIGNED, 2, false}, bytes->data, rows);
    else
        convert(decoder, type, bytes->data, rows);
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
