/* NumPy's .npy: an array of samples, or of samples x channels. Integers are not scaled.
 *
 * In C order the array is PCM. In Fortran order it is stored channel by channel, and is read from
 * the file with a pread() for each picked channel. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "stream/formats/pcm.h"
#include "stream/formats/raw.h"

#define MARK "\x93NUMPY"
#define MARK_BYTES (sizeof MARK - 1)
#define MAX_HEADER_BYTES (64 * KIB)
/* Padded to this, so that the number of rows can grow in place. */
#define WRITTEN_HEADER_BYTES 128

/* For a file that is stored channel by channel. */
struct npy {
    struct pcm pcm;
    uint64_t start; /* the offset of the first number, in bytes */
};

/* What follows the key in the header, which is a Python dictionary. */
static const char *value_of(const char *header, const char *key)
{
    const char *found = strstr(header, key);
    return found ? found + strlen(key) + strspn(found + strlen(key), "'\": ") : "";
}

/* Reads a dtype such as "<f4": byte order, kind and size. */
static bool parse_type(const char *text, struct number_type *type)
{
    char *end;
    if (text[0] == '\0' || !strchr("<>|=", text[0]) || text[1] == '\0' || !strchr("fiub", text[1]))
        return false;
    size_t size = strtoul(text + 2, &end, 10);
    *type = (struct number_type){text[1] == 'f'   ? NUMBER_FLOAT
                                 : text[1] == 'i' ? NUMBER_SIGNED
                                                  : NUMBER_UNSIGNED,
                                 size, text[0] == '>'};
    return size == 8 || size == 4 || (text[1] != 'f' && (size == 2 || size == 1));
}

/* Returns the number of dimensions, and stores the first two. */
static size_t parse_shape(const char *text, uint64_t shape[2])
{
    size_t count = 0;
    for (char *end; *text != '\0' && strchr("(, L", *text); text = end) {
        text += strspn(text, "(, L");
        uint64_t size = strtoull(text, &end, 10);
        if (end == text)
            break;
        if (count++ < 2)
            shape[count - 1] = size;
    }
    return count;
}

static enum status take_header(struct decoder *decoder, const char *header, size_t size,
                               struct error *error)
{
    struct pcm pcm = {0};
    uint64_t shape[2] = {0, 1};
    size_t dimensions = parse_shape(value_of(header, "shape"), shape);
    if (!parse_type(value_of(header, "descr"), &pcm.type))
        return bad_input(error, "%s holds no plain integers or floats; save it with astype(float)",
                         decoder->name);
    if (dimensions < 1 || dimensions > 2)
        return bad_input(error, "%s has %zu dimensions; save it as samples x channels",
                         decoder->name, dimensions);
    if (shape[1] < 1 || shape[1] > MAX_COLUMNS || shape[0] > (uint64_t)1 << 44)
        return bad_input(error,
                         "%s claims %" PRIu64 " samples of %" PRIu64
                         " channels; it must be samples x channels, "
                         "with 1 to %d channels",
                         decoder->name, shape[0], shape[1], MAX_COLUMNS);
    bool by_channel = strncmp(value_of(header, "fortran_order"), "True", 4) == 0 && shape[1] > 1;
    if (by_channel && decoder->file_size == 0)
        return bad_input(error,
                         "%s is in Fortran order, which a pipe cannot give sample by sample; save "
                         "numpy.ascontiguousarray of it",
                         decoder->name);
    pcm.count = shape[0];
    decoder->layout.width = (size_t)shape[1];
    pcm_begin(decoder, pcm, 0);
    if (by_channel) {
        decoder->pcm = NULL;
        decoder->state =
            arena_copy(decoder->arena, &(struct npy){pcm, size}, 1, sizeof(struct npy));
        decoder->needs_no_bytes = true;
    }
    return STATUS_OK;
}

static enum status read_header(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error)
{
    size_t start = 0, size = SIZE_MAX;
    if (bytes->size >= MARK_BYTES + 6) {
        /* The version follows the mark. In version 1 the length has 2 bytes, and later 4. */
        start = MARK_BYTES + (bytes->data[MARK_BYTES] == 1 ? 4 : 6);
        uint64_t length = number_load_whole(bytes->data + MARK_BYTES + 2, start - MARK_BYTES - 2);
        if (memcmp(bytes->data, MARK, MARK_BYTES) != 0)
            return bad_input(error,
                             "%s does not begin as an NPY file does; set the stream's format",
                             decoder->name);
        if (length > MAX_HEADER_BYTES)
            return bad_input(error, "%s claims a header of %" PRIu64 " bytes; the file is damaged",
                             decoder->name, length);
        size = start + (size_t)length;
    }
    if (bytes->size < size)
        return last ? bad_input(error, "%s is truncated: it ends inside its header, at byte %zu",
                                decoder->name, bytes->size)
                    : STATUS_OK;
    TRY(take_header(decoder,
                    arena_text(decoder->arena, (const char *)bytes->data + start, size - start),
                    size, error));
    span_advance(bytes, size);
    return STATUS_OK;
}

static enum status read_by_channel(struct decoder *decoder, struct matrix to, size_t *filled,
                                   struct error *error)
{
    struct npy *npy = decoder->state;
    struct pcm *pcm = &npy->pcm;
    size_t size = pcm->type.size;
    uint8_t piece[16 * KIB];
    while (*filled < to.rows && pcm->read < pcm->count) {
        size_t count = min_size(to.rows - *filled, sizeof piece / size);
        count = pcm->count - pcm->read < count ? (size_t)(pcm->count - pcm->read) : count;
        for (size_t i = 0; i < to.cols; i++) {
            uint64_t offset = npy->start + (decoder->picks[i] * pcm->count + pcm->read) * size;
            if (offset > decoder->file_size ||
                pread(decoder->fd, piece, count * size, (off_t)offset) != (ssize_t)(count * size))
                return bad_input(error,
                                 "%s is truncated: channel %zu has fewer than the %" PRIu64
                                 " samples that its header promises",
                                 decoder->name, decoder->picks[i] + 1, pcm->count);
            for (size_t t = 0; t < count; t++)
                AT(to, *filled + t, i) = number_load(pcm->type, piece + t * size);
        }
        *filled += count;
        pcm->read += count;
    }
    return STATUS_OK;
}

static enum status read_rows(struct decoder *decoder, struct span *bytes, bool last,
                             struct samples to, size_t *filled, struct error *error)
{
    if (!decoder->pcm)
        return read_by_channel(decoder, samples_as_matrix(to), filled, error);
    return pcm_read(decoder, bytes, last, to, filled, error);
}

static void write_header(const struct encoder *encoder, uint64_t rows, struct buffer *to)
{
    size_t end = to->size + WRITTEN_HEADER_BYTES;
    buffer_append(to, MARK "\1\0", MARK_BYTES + 2);
    buffer_append(to, &(uint16_t){WRITTEN_HEADER_BYTES - MARK_BYTES - 4}, 2);
    buffer_printf(to, "{'descr': '<f%d', 'fortran_order': False, 'shape': (%" PRIu64 ", %zu), }",
                  (int)encoder->precision, rows, encoder->width);
    buffer_printf(to, "%*s\n", (int)(end - to->size - 1), "");
}

static void write_row(const struct encoder *encoder, uint64_t sample, const double *row,
                      struct buffer *to)
{
    (encoder->precision == PRECISION_F32 ? &format_f32 : &format_f64)
        ->write_row(encoder, sample, row, to);
}

const struct format format_npy = {.name = "npy",
                                  .marks = {MARK},
                                  .read_header = read_header,
                                  .read_rows = read_rows,
                                  .write_header = write_header,
                                  .write_row = write_row,
                                  .header_counts_rows = true,
                                  .needs_file = true};
