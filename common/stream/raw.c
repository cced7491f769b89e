/* Little-endian interleaved frames with no header. Integers are scaled to the range -1 to 1. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "stream/format.h"

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "samples are copied as they are stored");

struct raw_state {
    uint64_t frames; /* read so far */
};

static enum status read_header(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error)
{
    (void)bytes, (void)last, (void)error;
    decoder->state = arena_take(decoder->arena, 1, sizeof(struct raw_state));
    decoder->width = decoder->spec->width;
    decoder->has_layout = true;
    return STATUS_OK;
}

/* Inlined into each format's reader, so that `load` is too. */
static inline __attribute__((always_inline)) enum status
read_frames(struct decoder *decoder, struct span *bytes, bool last, struct matrix to,
            size_t *filled, struct error *error, size_t size, double (*load)(const uint8_t *))
{
    struct raw_state *state = decoder->state;
    size_t frame = decoder->width * size;
    for (; *filled < to.rows && bytes->size >= frame; ++*filled, state->frames++) {
        double *row = &AT(to, *filled, 0);
        for (size_t i = 0; i < decoder->pick_count; i++) {
            row[i] = load(bytes->data + decoder->picks[i] * size);
            if (!isfinite(row[i]))
                return bad_input(error,
                                 "%s: frame %" PRIu64 ", channel %zu is not a finite number; check "
                                 "the stream's format and width",
                                 decoder->name, state->frames + 1, decoder->picks[i] + 1);
        }
        span_advance(bytes, frame);
    }
    if (last && bytes->size > 0 && bytes->size < frame)
        return bad_input(error,
                         "%s ends with a partial frame: %zu byte%s left after %" PRIu64
                         " whole frames of %zu bytes; it is truncated, or its format or width is "
                         "wrong",
                         decoder->name, bytes->size, plural(bytes->size), state->frames, frame);
    return STATUS_OK;
}

static double clipped(double value, double full_scale)
{
    return fmin(fmax(round(value * full_scale), -full_scale), full_scale - 1);
}

#define RAW_FORMAT(label, type, scale, stored)                                                     \
    static inline double load_##label(const uint8_t *bytes)                                        \
    {                                                                                              \
        type value;                                                                                \
        memcpy(&value, bytes, sizeof value);                                                       \
        return value * (1.0 / (scale));                                                            \
    }                                                                                              \
    static enum status read_##label(struct decoder *decoder, struct span *bytes, bool last,        \
                                    struct matrix to, size_t *filled, struct error *error)         \
    {                                                                                              \
        return read_frames(decoder, bytes, last, to, filled, error, sizeof(type), load_##label);   \
    }                                                                                              \
    static void write_##label(const struct encoder *encoder, uint64_t sample, const double *row,   \
                              struct buffer *to)                                                   \
    {                                                                                              \
        (void)sample;                                                                              \
        for (size_t i = 0; i < encoder->width; i++)                                                \
            buffer_append(to, &(type){(type)(stored)}, sizeof(type));                              \
    }                                                                                              \
    const struct format format_##label = {.name = #label,                                          \
                                          .raw = true,                                             \
                                          .full_scale = (scale),                                   \
                                          .read_header = read_header,                              \
                                          .read_rows = read_##label,                               \
                                          .write_row = write_##label}

RAW_FORMAT(f32, float, 1, row[i]);
RAW_FORMAT(f64, double, 1, row[i]);
RAW_FORMAT(s16, int16_t, 0x1p15, clipped(row[i], 0x1p15));
RAW_FORMAT(s32, int32_t, 0x1p31, clipped(row[i], 0x1p31));
