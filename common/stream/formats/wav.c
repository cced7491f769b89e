/* WAV, RF64 and the big-endian RIFX: integers of 8 to 32 bits, scaled to the range -1 to 1, and
 * floats. The header is a list of chunks, and the samples are the PCM in its "data" chunk. Headers
 * are often wrong about the length and silent about the packing, so wav_length.c and wav_packing.c
 * find those from the bytes. Outputs are floats. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/formats/pcm.h"
#include "stream/formats/wav_length.h"
#include "stream/formats/wav_packing.h"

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
    bool big_endian;
};

struct wav {
    struct wav_length length;
    enum wav_packing packing;
    bool is_extensible; /* the kind of its format chunk */
};

/* An unsigned number of 2 or 4 bytes, in the file's byte order. */
static uint64_t field(const struct header *header, const uint8_t *bytes, size_t size)
{
    return (uint64_t)number_load((struct number_type){NUMBER_UNSIGNED, size, header->big_endian},
                                 bytes);
}

static enum status find_chunks(const struct decoder *decoder, struct span bytes,
                               struct header *header, struct error *error)
{
    for (size_t at = 12; at + 8 <= bytes.size;) {
        const uint8_t *chunk = bytes.data + at;
        uint64_t size = field(header, chunk + 4, 4);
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

static struct wav_length length_of(const struct decoder *decoder, const struct header *header,
                                   size_t row_bytes)
{
    bool is_long = header->long_size > 0 && header->long_size < INT64_MAX;
    uint64_t size = is_long ? header->long_size : header->data_size;
    uint64_t available = decoder->file_size > header->size ? decoder->file_size - header->size : 0;
    bool is_placeholder = size == 0 || (!is_long && size >= LEAST_PLACEHOLDER);
    /* The length in the header of a file that is still being written is out of date. */
    return (struct wav_length){row_bytes, header->big_endian, available, size,
                               .is_open = is_placeholder || decoder->spec->follow};
}

static enum status take_format(struct decoder *decoder, const struct header *header,
                               struct error *error)
{
    const uint8_t *format = header->format;
    if (header->format_size < 16)
        return bad_input(error, "%s has no format chunk before its samples; the file is damaged",
                         decoder->name);
    uint64_t tag = field(header, format, 2), bits = field(header, format + 14, 2);
    size_t width = (size_t)field(header, format + 2, 2),
           row_bytes = (size_t)field(header, format + 12, 2);
    size_t size = width > 0 && row_bytes % width == 0 ? row_bytes / width : 0;
    bool is_extensible = tag == TAG_EXTENSIBLE && header->format_size >= 28;
    uint64_t valid_bits = is_extensible ? field(header, format + 18, 2) : bits;
    /* Big-endian writers differ on which half of these four bytes has the tag. */
    if (is_extensible)
        tag = field(header, format + 24, 2) | field(header, format + 26, 2);
    if (tag != TAG_PCM && tag != TAG_FLOAT)
        return bad_input(error,
                         "%s is compressed (format %" PRIu64
                         "); convert it: sox -t wav FILE -e float converted.wav",
                         decoder->name, tag);
    decoder->layout.width = width;
    decoder->layout.rate = (double)field(header, format + 4, 4);
    if (size == 0 || bits > 8 * size || decoder->layout.rate == 0 ||
        (tag == TAG_PCM ? size > 4 : size != 4 && size != 8))
        return bad_input(error,
                         "%s: its format chunk claims %zu channels of %" PRIu64
                         " bits in %zu bytes, at %g Hz; the file is damaged",
                         decoder->name, width, bits, row_bytes, decoder->layout.rate);
    struct wav *wav = decoder->state = arena_take(decoder->arena, 1, sizeof *wav);
    bool is_24_in_32 = tag == TAG_PCM && size == 4 && (bits == 24 || valid_bits == 24);
    *wav = (struct wav){length_of(decoder, header, row_bytes),
                        is_24_in_32 ? WAV_PACKING_UNKNOWN : WAV_PACKING_HIGH, is_extensible};
    struct pcm pcm = {{tag == TAG_FLOAT ? NUMBER_FLOAT
                       : size == 1      ? NUMBER_UNSIGNED
                                        : NUMBER_SIGNED,
                       size, header->big_endian},
                      .zero = size == 1 ? 128 : 0,
                      .count = wav_length_sure_rows(&wav->length)};
    pcm_begin(decoder, pcm, tag == TAG_FLOAT ? 0 : ldexp(1, (int)(8 * size - 1)));
    return STATUS_OK;
}

static enum status read_header(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error)
{
    struct header header = {.big_endian = bytes->size >= 4 && bytes->data[3] == 'X'};
    if (bytes->size >= 12 && memcmp(bytes->data + 8, "WAVE", 4) != 0)
        return bad_input(error, "%s does not begin as a WAV file does; %s", decoder->name,
                         decoder_format_advice(decoder));
    TRY(find_chunks(decoder, *bytes, &header, error));
    if (header.size == 0)
        return last ? bad_input(error, "%s is truncated: it ends inside its header, at byte %zu",
                                decoder->name, bytes->size)
                    : STATUS_OK;
    TRY(take_format(decoder, &header, error));
    span_advance(bytes, header.size);
    return STATUS_OK;
}

/* Of `count` rows, returns how many can be converted with what is known of the packing. `is_all`
 * says that the samples end after them. */
static size_t settle_packing(struct decoder *decoder, const uint8_t *rows, size_t count,
                             bool is_all)
{
    struct wav *wav = decoder->state;
    size_t width = decoder->layout.width, judged = WAV_PACKING_WORDS / width + 1;
    struct span words = {rows, min_size(count, judged) * wav->length.row_bytes};
    size_t silent = wav_packing_silence(words) / width;
    if (silent > 0 || count == 0)
        return silent;
    enum wav_packing packing = wav_packing_judge(words, wav->length.big_endian, wav->is_extensible);
    if (packing != WAV_PACKING_HIGH && count < judged && !is_all)
        return 0;
    wav->packing = packing;
    decoder->pcm->is_low_24 = packing == WAV_PACKING_LOW;
    if (decoder->pcm->is_low_24)
        decoder->layout.full_scale = 0x1p23;
    return count;
}

/* Counts the rows of samples ahead, and warns when they turn out to be more than the header's. */
static size_t count_rows(struct decoder *decoder, struct span bytes, bool last, size_t most,
                         enum wav_stop *stop)
{
    struct wav_length *length = &((struct wav *)decoder->state)->length, before = *length;
    size_t count = wav_length_count_rows(length, decoder->pcm->read * length->row_bytes, bytes,
                                         last, most, stop);
    decoder->pcm->count = wav_length_sure_rows(length);
    if (length->is_open && !before.is_open)
        decoder_warn(decoder,
                     "%s goes on after the %" PRIu64 " samples that its header states, as when a "
                     "recorder dies or a file passes 4 GiB; it is read to its end",
                     decoder->name, before.end / length->row_bytes);
    return count;
}

static enum status read_rows(struct decoder *decoder, struct span *bytes, bool last,
                             struct samples to, size_t *filled, struct error *error)
{
    struct wav *wav = decoder->state;
    size_t row_bytes = wav->length.row_bytes, count = 1;
    enum wav_stop stop = WAV_STOP_BYTES;
    while (count > 0 && *filled < to.rows && !decoder->needs_no_bytes) {
        size_t room = to.rows - *filled;
        if (wav->packing == WAV_PACKING_UNKNOWN) {
            /* This looks further ahead than the rows that are taken, so it works on a copy. */
            struct wav_length length = wav->length;
            count = wav_length_count_rows(&length, decoder->pcm->read * row_bytes, *bytes, last,
                                          WAV_PACKING_WORDS + 1, &stop);
            size_t ready = settle_packing(decoder, bytes->data, count, stop != WAV_STOP_BYTES);
            room = count > 0 ? min_size(room, ready) : room;
        }
        count = count_rows(decoder, *bytes, last, room, &stop);
        wav->packing = wav_packing_confirm(
            wav->packing, (struct span){bytes->data, count * row_bytes}, wav->length.big_endian);
        if (wav->packing == WAV_PACKING_CONTRADICTED)
            return bad_input(error,
                             "%s has 24 bits in 4 bytes, but its samples after number %" PRIu64
                             " use other bytes than its first do; record it as S24_3LE or S32_LE",
                             decoder->name, decoder->pcm->read);
        pcm_take(decoder, bytes, count, to, filled);
        decoder->needs_no_bytes = stop != WAV_STOP_BYTES;
    }
    if (stop == WAV_STOP_END && bytes->size >= 4 &&
        memmem(bytes->data, min_size(bytes->size, 5), "RIFF", 4))
        decoder_warn(decoder,
                     "%s has another WAV file after its %" PRIu64 " samples, which is not read; "
                     "give the files as a list under `path`",
                     decoder->name, decoder->pcm->read);
    if (stop != WAV_STOP_CUT)
        return STATUS_OK;
    return pcm_report_cut(decoder, decoder->pcm->read,
                          wav->length.is_open ? ROWS_UNKNOWN : wav->length.end / row_bytes,
                          bytes->size, error);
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
                                  .marks = {"RIFF", "RF64", "RIFX", "BW64"},
                                  .form = "WAVE",
                                  .read_header = read_header,
                                  .read_rows = read_rows,
                                  .write_header = write_header,
                                  .write_row = write_row,
                                  .stated_rate = stated_rate,
                                  .header_counts_rows = true,
                                  .needs_rate = true};
