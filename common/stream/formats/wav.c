/* WAV and RF64: integers of 8 to 32 bits, scaled to the range -1 to 1, and floats. The header is a
 * list of chunks, and the samples are the PCM in its "data" chunk. Outputs are floats. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/formats/pcm.h"

#define TAG_PCM 1
#define TAG_FLOAT 3
#define TAG_EXTENSIBLE 0xfffe
#define MAX_HEADER_BYTES (16 * MIB)

/* A recorder that cannot go back writes a length of 0, or one near to 2 or 4 GiB. */
#define LEAST_PLACEHOLDER 0x7f000000

struct header {
    const uint8_t *format; /* the body of the "fmt " chunk */
    size_t format_size;    /* in bytes, as all sizes here */
    uint64_t long_size;    /* of the data, from RF64's own chunk; or 0 */
    uint64_t data_size;    /* that the "data" chunk claims */
    size_t size;           /* of all before the samples; 0 until it has come */
};

static enum status find_chunks(const struct decoder *decoder, struct span bytes,
                               struct header *header, struct error *error)
{
    for (size_t at = 12; at + 8 <= bytes.size;) {
        const uint8_t *chunk = bytes.data + at;
        uint64_t size = number_load_whole(chunk + 4, 4);
        if (memcmp(chunk, "data", 4) == 0) {
            header->data_size = size;
            header->size = at + 8;
            break;
        }
        if (at + size > MAX_HEADER_BYTES)
            return bad_input(error,
                             "%s: the chunk at byte %zu claims %" PRIu64
                             " bytes before the samples; the file is damaged",
                             decoder->name, at, size);
        if (at + 8 + size > bytes.size)
            break;
        if (memcmp(chunk, "fmt ", 4) == 0) {
            header->format = chunk + 8;
            header->format_size = (size_t)size;
        } else if (memcmp(chunk, "ds64", 4) == 0 && size >= 16) {
            header->long_size = number_load_whole(chunk + 16, 8);
        }
        at += 8 + (size_t)(size + size % 2);
    }
    return STATUS_OK;
}

/* The length of the samples, or ROWS_UNKNOWN if the header has only a placeholder. A length that
 * looks like one is believed if the file is that long. */
static uint64_t promised_bytes(const struct decoder *decoder, const struct header *header)
{
    uint64_t size = header->data_size, end = header->size + size;
    bool fills_file = end <= decoder->file_size && decoder->file_size - end < MIB;
    if (header->long_size > 0 && header->long_size < INT64_MAX)
        return header->long_size;
    return size == 0 || (size >= LEAST_PLACEHOLDER && !fills_file) ? ROWS_UNKNOWN : size;
}

static enum status take_format(struct decoder *decoder, const struct header *header,
                               struct error *error)
{
    const uint8_t *format = header->format;
    if (header->format_size < 16)
        return bad_input(error, "%s has no format chunk before its samples; the file is damaged",
                         decoder->name);
    uint64_t tag = number_load_whole(format, 2), bits = number_load_whole(format + 14, 2);
    size_t width = (size_t)number_load_whole(format + 2, 2),
           row_bytes = (size_t)number_load_whole(format + 12, 2);
    size_t size = width > 0 && row_bytes % width == 0 ? row_bytes / width : 0;
    if (tag == TAG_EXTENSIBLE && header->format_size >= 26)
        tag = number_load_whole(format + 24, 2);
    if (tag != TAG_PCM && tag != TAG_FLOAT)
        return bad_input(error,
                         "%s is compressed (format %" PRIu64
                         "); convert it to PCM or float, with sox for one",
                         decoder->name, tag);
    decoder->layout.width = width;
    decoder->layout.rate = (double)number_load_whole(format + 4, 4);
    if (size == 0 || bits > 8 * size || decoder->layout.rate == 0 ||
        (tag == TAG_PCM ? size > 4 : size != 4 && size != 8))
        return bad_input(error,
                         "%s: its format chunk claims %zu channels of %" PRIu64
                         " bits in %zu bytes, at %g Hz; the file is damaged",
                         decoder->name, width, bits, row_bytes, decoder->layout.rate);
    uint64_t promised = promised_bytes(decoder, header);
    struct pcm pcm = {{tag == TAG_FLOAT ? NUMBER_FLOAT
                       : size == 1      ? NUMBER_UNSIGNED
                                        : NUMBER_SIGNED,
                       size, false},
                      .zero = size == 1 ? 128 : 0,
                      .count = promised == ROWS_UNKNOWN ? promised : promised / row_bytes};
    pcm_begin(decoder, pcm, tag == TAG_FLOAT ? 0 : ldexp(1, (int)(8 * size - 1)));
    return STATUS_OK;
}

static enum status read_header(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error)
{
    struct header header = {0};
    if (bytes->size >= 12 &&
        ((memcmp(bytes->data, "RIFF", 4) != 0 && memcmp(bytes->data, "RF64", 4) != 0) ||
         memcmp(bytes->data + 8, "WAVE", 4) != 0))
        return bad_input(error, "%s does not begin as a WAV file does; set the stream's format",
                         decoder->name);
    TRY(find_chunks(decoder, *bytes, &header, error));
    if (header.size == 0)
        return last ? bad_input(error, "%s is truncated: it ends inside its header, at byte %zu",
                                decoder->name, bytes->size)
                    : STATUS_OK;
    TRY(take_format(decoder, &header, error));
    span_advance(bytes, header.size);
    return STATUS_OK;
}

/* Appends the tag, which may be empty, and then `size` bytes of the value, little-endian. */
static void put(struct buffer *to, const char *tag, uint64_t value, size_t size)
{
    buffer_append(to, tag, strlen(tag));
    buffer_append(to, &value, size);
}

/* The header holds a whole number, and no reader opens a file that says 0 Hz. */
static double stated_rate(double rate)
{
    return fmin(fmax(round(rate), 1), UINT32_MAX);
}

/* A filler chunk keeps the place of RF64's, so that the file can outgrow 4 GiB. */
static void write_header(const struct encoder *encoder, uint64_t rows, struct buffer *to)
{
    const uint64_t before_data = 74, row_bytes = encoder->width * sizeof(float),
                   rate = (uint64_t)stated_rate(encoder->rate);
    uint64_t data = rows == ROWS_UNKNOWN ? UINT32_MAX : rows * row_bytes;
    bool fits = data + before_data <= UINT32_MAX, is_long = !fits && rows != ROWS_UNKNOWN;
    put(to, is_long ? "RF64" : "RIFF", fits ? data + before_data : UINT32_MAX, 4);
    put(to, is_long ? "WAVEds64" : "WAVEJUNK", 28, 4);
    put(to, "", is_long ? data + before_data : 0, 8);
    put(to, "", is_long ? data : 0, 8);
    put(to, "", is_long ? rows : 0, 8);
    put(to, "", 0, 4);
    put(to, "fmt ", 18, 4);
    put(to, "", TAG_FLOAT | encoder->width << 16, 4);
    put(to, "", rate | rate * row_bytes << 32, 8);
    put(to, "", row_bytes | 32 << 16, 6);
    put(to, "data", fits ? data : UINT32_MAX, 4);
}

/* A missing sample is silence, because players make a loud noise of NaN. */
static void write_row(const struct encoder *encoder, uint64_t sample, const double *row,
                      struct buffer *to)
{
    (void)sample;
    for (size_t i = 0; i < encoder->width; i++)
        buffer_append(to, &(float){isnan(row[i]) ? 0 : (float)row[i]}, sizeof(float));
}

const struct format format_wav = {.name = "wav",
                                  .marks = {"RIFF", "RF64"},
                                  .form = "WAVE",
                                  .read_header = read_header,
                                  .read_rows = pcm_read,
                                  .write_header = write_header,
                                  .write_row = write_row,
                                  .stated_rate = stated_rate,
                                  .header_counts_rows = true,
                                  .needs_rate = true};
