#include "wire/sample_codec.h"

#include "base/bounds.h"
#include "wire/rice.h"

struct sample_codec {
    bool (*suits)(struct samples samples);
    void (*encode)(struct samples samples, struct buffer *to);
    /* The block has its rows and columns. The bytes last only for the call. */
    bool (*decode)(struct arena *arena, struct span bytes, struct samples *samples);
};

static bool is_quantised(struct samples samples)
{
    return samples.step_codes != NULL;
}

static bool is_f32(struct samples samples)
{
    return samples.precision == PRECISION_F32;
}

static bool is_f64(struct samples samples)
{
    return samples.precision == PRECISION_F64;
}

static void encode_floats(struct samples samples, struct buffer *to)
{
    buffer_append(to, samples.data, samples.rows * samples.cols * samples.precision);
}

static bool decode_floats(struct arena *arena, struct span bytes, struct samples *samples,
                          enum precision precision)
{
    samples->data = arena_copy(arena, bytes.data, bytes.size, 1);
    samples->precision = precision;
    samples->stride = samples->cols;
    return bytes.size == (uint64_t)samples->rows * samples->cols * precision;
}

static bool decode_f32(struct arena *arena, struct span bytes, struct samples *samples)
{
    return decode_floats(arena, bytes, samples, PRECISION_F32);
}

static bool decode_f64(struct arena *arena, struct span bytes, struct samples *samples)
{
    return decode_floats(arena, bytes, samples, PRECISION_F64);
}

/* The first that suits a block is used. Its place here is its number on the wire. */
static const struct sample_codec codecs[] = {{is_quantised, rice_encode, rice_decode},
                                             {is_f32, encode_floats, decode_f32},
                                             {is_f64, encode_floats, decode_f64}};

void codec_samples(struct codec *codec, struct samples *samples)
{
    size_t choice = 0, count = COUNT_OF(codecs);
    while (codec->out && samples->cols > 0 && !codecs[choice].suits(*samples))
        choice++;
    size_t described = samples->cols * count + choice;
    codec_size(codec, &described, (MAX_COLUMNS + 1) * count - 1);
    size_t cols = described / count, rows = samples->rows;
    if (!codec->out)
        *samples = (struct samples){.precision = PRECISION_F32};
    if (cols == 0)
        return;
    codec_size(codec, &rows, MAX_BATCH_BYTES / sizeof(double) / cols);
    if (codec->out) {
        size_t mark = codec_begin_bytes(codec);
        codecs[choice].encode(*samples, codec->out);
        codec_end_bytes(codec, mark);
        return;
    }
    struct span bytes = codec_take_bytes(codec);
    struct samples decoded = {.rows = rows, .cols = cols};
    codec->broken =
        codec->broken || !codecs[described % count].decode(codec->arena, bytes, &decoded);
    if (!codec->broken)
        *samples = decoded;
}
