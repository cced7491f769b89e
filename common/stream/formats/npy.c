/* NumPy's .npy: an array of samples, of samples x channels, or with `transpose` of channels x
 * samples. Integers are not scaled.
 *
 * An array that is stored sample by sample is PCM. One that is stored channel by channel is read
 * from the file with a pread() for each picked channel. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/text.h"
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
    bool is_done;   /* the end of its rows has been reached */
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
    bool transpose = decoder->spec->transpose && dimensions == 2;
    uint64_t samples = shape[transpose], channels = shape[!transpose];
    const char *turn = transpose ? "if it is samples x channels, remove `transpose`"
                                 : "if it is channels x samples, set `transpose: true`";
    if (channels < 1 || channels > MAX_COLUMNS || samples > (uint64_t)1 << 44)
        return bad_input(error,
                         "%s claims %" PRIu64 " samples of %" PRIu64
                         " channels, but may have 1 to %d channels; %s",
                         decoder->name, samples, channels, MAX_COLUMNS, turn);
    bool is_fortran = strncmp(value_of(header, "fortran_order"), "True", 4) == 0;
    bool by_channel = is_fortran != transpose && channels > 1;
    if (by_channel && decoder->file_size == 0)
        return bad_input(error,
                         "%s is stored channel by channel%s, which a pipe cannot give sample by "
                         "sample; read it from a file, or save numpy.ascontiguousarray(x%s)",
                         decoder->name, is_fortran ? " (Fortran order)" : "",
                         transpose ? ".T" : "");
    /* A stream that is still being written has yet to state its length. */
    if (channels > samples && samples > 0 && !decoder->spec->follow)
        decoder_warn(decoder,
                     "%s has %" PRIu64 " channels of %" PRIu64
                     " sample%s, which looks transposed; %s",
                     decoder->name, channels, samples, plural(samples), turn);
    else if (!decoder->spec->follow && decoder->file_size > size &&
             (decoder->file_size - size) / (channels * pcm.type.size) > samples)
        decoder_warn(decoder,
                     "%s goes on after the %" PRIu64
                     " samples that its header states, and only those "
                     "are read; if it holds several arrays, save them as one",
                     decoder->name, samples);
    pcm.count = samples;
    decoder->layout.width = (size_t)channels;
    pcm_begin(decoder, pcm, 0);
    if (by_channel) {
        decoder->pcm = NULL;
        decoder->state =
            arena_copy(decoder->arena, &(struct npy){pcm, size, false}, 1, sizeof(struct npy));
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
            return bad_input(error, "%s does not begin as an NPY file does; %s", decoder->name,
                             decoder_format_advice(decoder));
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

/* The number of samples that the file has of every picked channel. */
static uint64_t whole_rows(const struct decoder *decoder)
{
    const struct npy *npy = decoder->state;
    size_t highest = 0;
    for (size_t i = 0; i < decoder->pick_count; i++)
        highest = max_size(highest, decoder->picks[i]);
    uint64_t bytes = decoder->file_size > npy->start ? decoder->file_size - npy->start : 0;
    uint64_t numbers = bytes / npy->pcm.type.size, before = highest * npy->pcm.count;
    uint64_t rows = numbers > before ? numbers - before : 0;
    return rows < npy->pcm.count ? rows : npy->pcm.count;
}

static enum status read_by_channel(struct decoder *decoder, struct matrix to, size_t *filled,
                                   struct error *error)
{
    struct npy *npy = decoder->state;
    struct pcm *pcm = &npy->pcm;
    size_t size = pcm->type.size;
    uint64_t rows = whole_rows(decoder);
    uint8_t piece[16 * KIB];
    while (*filled < to.rows && pcm->read < rows) {
        size_t count = min_size(to.rows - *filled, sizeof piece / size);
        count = rows - pcm->read < count ? (size_t)(rows - pcm->read) : count;
        for (size_t i = 0; i < to.cols; i++) {
            uint64_t offset = npy->start + (decoder->picks[i] * pcm->count + pcm->read) * size;
            if (pread(decoder->fd, piece, count * size, (off_t)offset) != (ssize_t)(count * size))
                return bad_input(error, "%s was truncated or failed while it was being read",
                                 decoder->name);
            for (size_t t = 0; t < count; t++)
                AT(to, *filled + t, i) = number_load(pcm->type, piece + t * size);
        }
        *filled += count;
        pcm->read += count;
    }
    bool is_cut = pcm->read == rows && rows < pcm->count && !npy->is_done;
    npy->is_done = pcm->read == rows;
    return is_cut ? pcm_report_cut(decoder, rows, pcm->count, 0, error) : STATUS_OK;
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
