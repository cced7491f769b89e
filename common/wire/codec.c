#include "wire/codec.h"

#include <msgpack.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"

static int append(void *buffer, const char *data, size_t size)
{
    buffer_append(buffer, data, size);
    return 0;
}

#define PACKER(codec) (&(msgpack_packer){(codec)->out, append})

static bool opens_container(uint8_t marker)
{
    return (marker >= 0x80 && marker <= 0x9f) || (marker >= 0xdc && marker <= 0xdf);
}

static msgpack_object take(struct codec *codec, msgpack_object_type type)
{
    msgpack_object object = {0};
    msgpack_zone unused = {0}; /* only containers allocate */
    size_t used = 0;
    codec->broken = codec->broken || codec->in.size == 0 || opens_container(codec->in.data[0]) ||
                    msgpack_unpack((const char *)codec->in.data, codec->in.size, &used, &unused,
                                   &object) <= MSGPACK_UNPACK_CONTINUE ||
                    object.type != type;
    if (codec->broken)
        memset(&object, 0, sizeof object);
    else
        span_advance(&codec->in, used);
    return object;
}

void codec_whole(struct codec *codec, uint64_t *value)
{
    if (codec->out)
        msgpack_pack_uint64(PACKER(codec), *value);
    else
        *value = take(codec, MSGPACK_OBJECT_POSITIVE_INTEGER).via.u64;
}

void codec_size(struct codec *codec, size_t *value, size_t most)
{
    uint64_t whole = *value;
    codec_whole(codec, &whole);
    if (codec->out)
        return;
    codec->broken |= whole > most;
    *value = codec->broken ? 0 : (size_t)whole;
}

void codec_node(struct codec *codec, size_t *node)
{
    codec_size(codec, node, codec->node_count - 1);
}

void codec_node_or_none(struct codec *codec, size_t *node)
{
    size_t shifted = *node + 1;
    codec_size(codec, &shifted, codec->node_count);
    *node = shifted - 1;
}

unsigned codec_choice(struct codec *codec, unsigned value, unsigned count)
{
    size_t index = value;
    codec_size(codec, &index, count - 1);
    return (unsigned)index;
}

void codec_flag(struct codec *codec, bool *value)
{
    if (!codec->out)
        *value = take(codec, MSGPACK_OBJECT_BOOLEAN).via.boolean;
    else if (*value)
        msgpack_pack_true(PACKER(codec));
    else
        msgpack_pack_false(PACKER(codec));
}

/* Zero is common, and nil takes one byte instead of nine. */
void codec_real(struct codec *codec, double *value)
{
    static const uint8_t nil = 0xc0;
    if (codec->out && *value == 0) {
        msgpack_pack_nil(PACKER(codec));
    } else if (codec->out) {
        msgpack_pack_double(PACKER(codec), *value);
    } else if (codec->in.size > 0 && codec->in.data[0] == nil) {
        take(codec, MSGPACK_OBJECT_NIL);
        *value = 0;
    } else {
        *value = take(codec, MSGPACK_OBJECT_FLOAT64).via.f64;
    }
}

void codec_text(struct codec *codec, const char **text)
{
    if (codec->out) {
        size_t length = *text ? strlen(*text) : 0;
        msgpack_pack_str(PACKER(codec), length);
        buffer_append(codec->out, *text, length);
        return;
    }
    msgpack_object_str found = take(codec, MSGPACK_OBJECT_STR).via.str;
    char *copy = arena_text(codec->arena, found.ptr, found.size);
    text_make_printable(copy);
    *text = copy;
}

void codec_bytes(struct codec *codec, uint8_t **data, size_t *size)
{
    if (codec->out) {
        msgpack_pack_bin(PACKER(codec), *size);
        buffer_append(codec->out, *data, *size);
        return;
    }
    msgpack_object_bin found = take(codec, MSGPACK_OBJECT_BIN).via.bin;
    *data = arena_copy(codec->arena, found.ptr, found.size, 1);
    *size = found.size;
}

/* After the columns: codes the rows, and when reading the numbers too, unless it is empty. */
static void *code_block(struct codec *codec, size_t *rows, size_t *cols, size_t item_size)
{
    if (*cols == 0)
        return NULL;
    codec_size(codec, rows, MAX_FRAME_BYTES);
    uint64_t expected = (uint64_t)*rows * *cols * item_size;
    if (codec->out) {
        msgpack_pack_bin(PACKER(codec), (size_t)expected);
        return NULL;
    }
    uint8_t *data;
    size_t size;
    codec_bytes(codec, &data, &size);
    codec->broken |= size != expected;
    if (codec->broken)
        *rows = *cols = 0;
    return data;
}

void codec_matrix(struct codec *codec, struct matrix *matrix)
{
    codec_size(codec, &matrix->cols, MAX_COLUMNS);
    double *data = code_block(codec, &matrix->rows, &matrix->cols, sizeof(double));
    if (!codec->out) {
        *matrix = matrix_over(data, matrix->rows, matrix->cols);
        codec->broken |= !matrix_is_finite(*matrix);
        return;
    }
    for (size_t i = 0; i < matrix->rows && matrix->cols > 0; i++)
        buffer_append(codec->out, &AT(*matrix, i, 0), matrix->cols * sizeof(double));
}

void codec_samples(struct codec *codec, struct samples *samples)
{
    bool wide = samples->precision == PRECISION_F64;
    codec_size(codec, &samples->cols, MAX_COLUMNS);
    if (samples->cols > 0)
        codec_flag(codec, &wide);
    samples->precision = wide ? PRECISION_F64 : PRECISION_F32;
    void *data = code_block(codec, &samples->rows, &samples->cols, samples->precision);
    if (codec->out)
        buffer_append(codec->out, samples->data,
                      samples->rows * samples->cols * samples->precision);
    else
        *samples =
            (struct samples){data, samples->rows, samples->cols, samples->precision, samples->cols};
}

void *codec_list(struct codec *codec, void *items, size_t *count, size_t item_size, size_t most)
{
    /* Every item takes at least a byte, so a short frame cannot claim much memory. */
    codec_size(codec, count, min_size(most, codec->in.size));
    return codec->out ? items : arena_take(codec->arena, *count, item_size);
}
