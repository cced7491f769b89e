#include "wire/codec.h"

#include <float.h>
#include <math.h>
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

static bool is_single(double value)
{
    return fabs(value) <= FLT_MAX && (double)(float)value == value;
}

/* A real takes the fewest bytes that hold it: nil for zero, else a float of 32 or 64 bits. */
void codec_real(struct codec *codec, double *value)
{
    static const uint8_t nil = 0xc0, single = 0xca;
    uint8_t marker = codec->in.size > 0 ? codec->in.data[0] : 0;
    if (codec->out && *value == 0) {
        msgpack_pack_nil(PACKER(codec));
    } else if (codec->out && is_single(*value)) {
        msgpack_pack_float(PACKER(codec), (float)*value);
    } else if (codec->out) {
        msgpack_pack_double(PACKER(codec), *value);
    } else if (marker == nil) {
        take(codec, MSGPACK_OBJECT_NIL);
        *value = 0;
    } else {
        *value =
            take(codec, marker == single ? MSGPACK_OBJECT_FLOAT32 : MSGPACK_OBJECT_FLOAT64).via.f64;
    }
}

/* Numbers outside the normal range of a float keep their double precision. */
static bool may_round(const struct codec *codec, double value)
{
    return codec->rounds && (value == 0 || (fabs(value) >= FLT_MIN && fabs(value) <= FLT_MAX));
}

void codec_measure(struct codec *codec, double *value)
{
    if (codec->out && may_round(codec, *value))
        codec_real(codec, &(double){(float)*value});
    else
        codec_real(codec, value);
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

#define LONGEST_BIN_HEADER 5

size_t codec_begin_bytes(struct codec *codec)
{
    size_t mark = codec->out->size;
    buffer_append(codec->out, (uint8_t[LONGEST_BIN_HEADER]){0}, LONGEST_BIN_HEADER);
    return mark;
}

/* Room was left for the longest header. Only short contents need a shorter one, and are moved up.
 */
void codec_end_bytes(struct codec *codec, size_t mark)
{
    struct buffer *out = codec->out;
    size_t size = out->size - mark - LONGEST_BIN_HEADER;
    out->size = mark;
    msgpack_pack_bin(PACKER(codec), size);
    if (out->size != mark + LONGEST_BIN_HEADER)
        memmove(out->data + out->size, out->data + mark + LONGEST_BIN_HEADER, size);
    out->size += size;
}

struct span codec_take_bytes(struct codec *codec)
{
    msgpack_object_bin found = take(codec, MSGPACK_OBJECT_BIN).via.bin;
    return (struct span){(const uint8_t *)found.ptr, found.size};
}

size_t codec_position(const struct codec *codec)
{
    return codec->out ? codec->out->size : SIZE_MAX - codec->in.size;
}

/* After the columns: the rows, and the numbers as one block in this precision. */
static void code_numbers(struct codec *codec, struct matrix *matrix, enum precision precision)
{
    size_t rows = matrix->rows, cols = matrix->cols;
    codec_size(codec, &rows, MAX_FRAME_BYTES);
    uint64_t size = (uint64_t)rows * cols * precision;
    if (codec->out) {
        msgpack_pack_bin(PACKER(codec), (size_t)size);
        for (size_t i = 0; i < rows * cols; i++) {
            double *wide = &AT(*matrix, i / cols, i % cols);
            float narrow = precision == PRECISION_F32 ? (float)*wide : 0;
            buffer_append(codec->out, precision == PRECISION_F32 ? (void *)&narrow : wide,
                          precision);
        }
        return;
    }
    struct span bytes = codec_take_bytes(codec);
    codec->broken |= bytes.size != size;
    *matrix = (struct matrix){0};
    if (codec->broken)
        return;
    struct samples numbers = {.data = arena_copy(codec->arena, bytes.data, bytes.size, 1),
                              .rows = rows,
                              .cols = cols,
                              .precision = precision,
                              .stride = cols};
    *matrix = samples_as_matrix(
        precision == PRECISION_F64 ? numbers : samples_clone(codec->arena, numbers, PRECISION_F64));
    codec->broken |= !matrix_is_finite(*matrix);
}

void codec_matrix(struct codec *codec, struct matrix *matrix)
{
    codec_size(codec, &matrix->cols, MAX_COLUMNS);
    if (matrix->cols > 0)
        code_numbers(codec, matrix, PRECISION_F64);
}

/* The first number is 0 for no columns, 1 for a single number, and otherwise twice the columns,
 * plus one for single precision. */
/* Whether each column that is not zero stands well outside the span of those before it. Otherwise
 * what tells them apart is in digits that a float lacks, as in the Gram matrix of a filter's block
 * after a spike. This is a Cholesky factorisation of the columns' inner products. */
static bool has_distinct_columns(struct matrix a)
{
    enum {
        MOST = 32
    };
    const double least_share = 1e-6; /* of a column's power */
    double factor[MOST][MOST];
    size_t cols = min_size(a.cols, a.rows);
    for (size_t j = 0; j < cols && cols <= MOST; j++)
        for (size_t i = 0; i <= j; i++) {
            double product = matrix_dot(matrix_cols(a, i, 1), matrix_cols(a, j, 1)), rest = product;
            for (size_t k = 0; k < i; k++)
                rest -= factor[i][k] * factor[j][k];
            if (i == j && rest < least_share * product)
                return false;
            factor[j][i] = i == j ? sqrt(rest) : factor[i][i] > 0 ? rest / factor[i][i] : 0;
        }
    return cols <= MOST;
}

void codec_small_matrix(struct codec *codec, struct matrix *matrix)
{
    bool narrow = codec->rounds && matrix->cols > 0 && has_distinct_columns(*matrix);
    for (size_t i = 0; i < matrix->rows * matrix->cols && narrow; i++)
        narrow = may_round(codec, AT(*matrix, i / matrix->cols, i % matrix->cols));
    size_t described = matrix->rows == 1 && matrix->cols == 1 ? 1 : 2 * matrix->cols + narrow;
    codec_size(codec, &described, 2 * MAX_COLUMNS + 1);
    if (described == 1) {
        if (!codec->out)
            *matrix = matrix_zeros(codec->arena, 1, 1);
        codec_measure(codec, matrix->data);
        codec->broken |= !isfinite(*matrix->data);
    } else if (described > 1) {
        matrix->cols = described / 2;
        code_numbers(codec, matrix, (described & 1) ? PRECISION_F32 : PRECISION_F64);
    }
}

void *codec_list(struct codec *codec, void *items, size_t *count, size_t item_size, size_t most)
{
    /* Every item takes at least a byte, so a short frame cannot claim much memory. */
    codec_size(codec, count, min_size(most, codec->in.size));
    return codec->out ? items : arena_take(codec->arena, *count, item_size);
}
