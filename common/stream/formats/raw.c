/* Little-endian PCM with no header, so the configuration gives the width. Integers are scaled to
 * the range -1 to 1, and are clipped to it when they are written. */
#include "stream/formats/raw.h"

#include <math.h>

#include "stream/formats/pcm.h"

static double clipped(double value, double full_scale)
{
    return isnan(value) ? 0 : fmin(fmax(round(value * full_scale), -full_scale), full_scale - 1);
}

static bool is_beyond(double value, double full_scale)
{
    return value * full_scale >= full_scale - 0.5 || value * full_scale <= -full_scale - 0.5;
}

static bool clips_s16(double value)
{
    return is_beyond(value, 0x1p15);
}

static bool clips_s32(double value)
{
    return is_beyond(value, 0x1p31);
}

/* Defines format_<label>. `stored` is the expression that turns `row[i]` into a `type`. */
#define RAW_FORMAT(label, type, kind, scale, stored, clip_test)                                    \
    static enum status read_##label(struct decoder *decoder, struct span *bytes, bool last,        \
                                    struct error *error)                                           \
    {                                                                                              \
        (void)bytes, (void)last, (void)error;                                                      \
        decoder->layout.width = decoder->spec->width;                                              \
        pcm_begin(decoder, (struct pcm){{kind, sizeof(type), false}, .count = ROWS_UNKNOWN},       \
                  scale);                                                                          \
        return STATUS_OK;                                                                          \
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
                                          .read_header = read_##label,                             \
                                          .read_rows = pcm_read,                                   \
                                          .write_row = write_##label,                              \
                                          .clips = (clip_test)}

RAW_FORMAT(f32, float, NUMBER_FLOAT, 0, row[i], NULL);
RAW_FORMAT(f64, double, NUMBER_FLOAT, 0, row[i], NULL);
RAW_FORMAT(s16, int16_t, NUMBER_SIGNED, 0x1p15, clipped(row[i], 0x1p15), clips_s16);
RAW_FORMAT(s32, int32_t, NUMBER_SIGNED, 0x1p31, clipped(row[i], 0x1p31), clips_s32);
