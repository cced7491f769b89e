/* EDF, EDF+, BDF and BDF+, in physical units.
 *
 * The header has a block of 256 bytes, and then each field for all signals in turn, as text. The
 * data is a series of records, each with a stretch of every signal in turn. Signals named "EDF
 * Annotations" hold text, and are no channels. In a discontinuous file (EDF+D) they also give each
 * record's onset, and the time between records becomes rows of NaN. A file may also hold nothing
 * but annotations, whose classes are then given at the rate of the node's input, without end. */
#include "stream/formats/edf.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/number.h"
#include "base/text.h"
#include "stream/describe/class_labels.h"
#include "stream/formats/annotations.h"
#include "stream/formats/pcm.h"

#define BLOCK ((size_t)256) /* of header: one, and one more for each signal */
#define MAX_RECORD_BYTES (256 * MIB)
#define MAX_GAP_SAMPLES 0x1p28
/* Of BioSemi's Status channel. The bits above are the amplifier's flags, which change at will. */
#define TRIGGER_BITS 0xffff

struct signal {
    size_t offset, samples; /* in a record: the bytes before the signal, and its samples */
    double gain, zero;      /* physical = gain * digital + zero */
};

struct edf {
    struct number_type type;
    struct signal *signals;            /* one for each channel */
    struct signal *annotation_signals; /* the others */
    size_t annotation_signal_count, header_bytes, record_bytes;
    double duration; /* of a record, in seconds */
    double promised; /* records, by the header; -1 if the recorder did not know */
    bool has_gaps;   /* the file is discontinuous */

    uint64_t records;      /* finished so far */
    uint64_t emitted;      /* rows so far, with those of gaps */
    uint64_t record_first; /* the row at which the present record begins */
    bool entered;          /* the present record's annotations have been read */
    double start;          /* the first record's onset, in seconds */
    struct annotations annotations;
    bool is_read; /* no more records will come */
};

/* Reads a number from a header field of up to 8 bytes. Some recorders write a decimal comma. */
static enum status number_at(const struct decoder *decoder, struct span header, size_t offset,
                             size_t length, double *value, struct error *error)
{
    char text[9] = "";
    size_t used = 0;
    for (const uint8_t *letter = header.data + offset; letter < header.data + offset + length;
         letter++)
        if (*letter != ' ' && *letter != '\0')
            text[used++] = (char)(*letter == ',' ? '.' : *letter);
    if (number_parse(text, used, value))
        return STATUS_OK;
    return bad_input(
        error,
        "%s: the header holds \"%s\" at byte %zu, where a number belongs; the file is damaged",
        decoder->name, text, offset);
}

static enum status read_signal(const struct decoder *decoder, struct span header, size_t index,
                               struct signal *signal, bool is_annotation, struct error *error)
{
    struct edf *edf = decoder->state;
    size_t count = header.size / BLOCK - 1;
    double samples, range[4] = {0, 1, 0, 1}; /* physical, then digital */
    for (size_t i = 0; i < 4 && !is_annotation; i++)
        TRY(number_at(decoder, header, BLOCK + (104 + 8 * i) * count + 8 * index, 8, &range[i],
                      error));
    TRY(number_at(decoder, header, BLOCK + 216 * count + 8 * index, 8, &samples, error));
    if (samples < 1 || samples != floor(samples) ||
        (double)edf->record_bytes + samples * (double)edf->type.size > (double)MAX_RECORD_BYTES)
        return bad_input(error,
                         "%s: signal %zu claims %g samples in each record; the file is damaged",
                         decoder->name, index + 1, samples);
    double gain = range[3] != range[2] ? (range[1] - range[0]) / (range[3] - range[2]) : 1;
    *signal = (struct signal){edf->record_bytes, (size_t)samples, gain, range[0] - gain * range[2]};
    edf->record_bytes += signal->samples * edf->type.size;
    return STATUS_OK;
}

static enum status accept_annotations_only(struct decoder *decoder, struct error *error)
{
    decoder->layout.rates = NULL;
    if (spec_file_count(decoder->spec) > 1)
        return bad_input(error,
                         "%s holds only annotations, so it has no length and cannot be in a list "
                         "of files; run each recording by itself",
                         decoder->name);
    if (!decoder->spec->classes || decoder->spec->channel_count > 0)
        return bad_input(error,
                         "%s holds only annotations, and no signal; give it as `labels`, with two "
                         "of them under `classes` and no `channels`",
                         decoder->name);
    return STATUS_OK;
}

static enum status read_signals(struct decoder *decoder, struct span header, struct error *error)
{
    struct edf *edf = decoder->state;
    size_t count = header.size / BLOCK - 1;
    double *rates = arena_take(decoder->arena, count, sizeof *rates);
    edf->signals = arena_take(decoder->arena, count, sizeof *edf->signals);
    edf->annotation_signals = arena_take(decoder->arena, count, sizeof *edf->annotation_signals);
    decoder->layout.names = arena_take(decoder->arena, count, sizeof *decoder->layout.names);
    decoder->layout.units = arena_take(decoder->arena, count, sizeof *decoder->layout.units);
    decoder->layout.rates = rates;
    decoder->layout.sample_bytes = edf->type.size;
    decoder->layout.width = 0;
    for (size_t i = 0; i < count; i++) {
        const char *name =
            encoding_name(decoder->arena, (const char *)header.data + BLOCK + 16 * i, 16);
        bool is_annotation = name[0] != '\0' && strcmp(name + 1, "DF Annotations") == 0;
        struct signal *signal = is_annotation
                                    ? &edf->annotation_signals[edf->annotation_signal_count++]
                                    : &edf->signals[decoder->layout.width];
        TRY(read_signal(decoder, header, i, signal, is_annotation, error));
        if (is_annotation)
            continue;
        rates[decoder->layout.width] = (double)signal->samples / edf->duration;
        decoder->layout.units[decoder->layout.width] = encoding_name(
            decoder->arena, (const char *)header.data + BLOCK + 96 * count + 8 * i, 8);
        decoder->layout.names[decoder->layout.width++] = name;
    }
    decoder->layout.annotated = edf->annotation_signal_count > 0;
    if (decoder->layout.width == 0 && decoder->layout.annotated)
        return accept_annotations_only(decoder, error);
    if (decoder->layout.width == 0 || !(edf->duration > 1e-9 && edf->duration < 1e9))
        return bad_input(error, "%s holds no signal that is sampled evenly", decoder->name);
    return STATUS_OK;
}

bool edf_header_adds_up(const uint8_t *block)
{
    char size[9] = "", count[5] = "";
    memcpy(size, block + 184, sizeof size - 1);
    memcpy(count, block + 252, sizeof count - 1);
    unsigned long signals = strtoul(count, NULL, 10);
    return signals > 0 && strtoul(size, NULL, 10) == BLOCK * (signals + 1);
}

/* Some writers put a date or a name in the version field, so other fields are asked too. */
static bool is_bdf(const struct decoder *decoder, const uint8_t *block)
{
    if (block[0] == 0xff || memmem(block, 8, "BIOSEMI", 7) || memcmp(block + 192, "24BIT", 5) == 0)
        return true;
    return block[0] != '0' &&
           (memcmp(block + 192, "BDF+", 4) == 0 ||
            (decoder->spec->format
                 ? strcmp(decoder->spec->format->name, "bdf") == 0
                 : decoder->spec->path && text_ends_with(decoder->spec->path, ".bdf")));
}

static enum status read_header(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error)
{
    double count = 0;
    if (bytes->size >= BLOCK && bytes->data[0] != '0' && bytes->data[0] != 0xff &&
        !edf_header_adds_up(bytes->data))
        return bad_input(error, "%s does not begin as an EDF or BDF file does; %s", decoder->name,
                         decoder_format_advice(decoder));
    if (bytes->size >= BLOCK)
        TRY(number_at(decoder, *bytes, 252, 4, &count, error));
    if (count < 0 || count > 9999 || count != floor(count))
        return bad_input(error, "%s claims %g signals at byte 252; the file is damaged",
                         decoder->name, count);
    struct span header = {bytes->data, BLOCK * (1 + (size_t)count)};
    if (bytes->size < header.size)
        return last ? bad_input(error, "%s is truncated: it ends inside its header, at byte %zu",
                                decoder->name, bytes->size)
                    : STATUS_OK;
    struct edf *edf = decoder->state = arena_take(decoder->arena, 1, sizeof *edf);
    edf->type = (struct number_type){NUMBER_SIGNED, is_bdf(decoder, header.data) ? 3 : 2, false};
    edf->header_bytes = header.size;
    TRY(number_at(decoder, header, 236, 8, &edf->promised, error));
    TRY(number_at(decoder, header, 244, 8, &edf->duration, error));
    TRY(read_signals(decoder, header, error));
    edf->has_gaps = memcmp(header.data + 193, "DF+D", 4) == 0 && edf->annotation_signal_count > 0;
    span_advance(bytes, header.size);
    decoder->has_layout = true;
    return STATUS_OK;
}

static struct span annotation_bytes(const struct edf *edf, const uint8_t *record, size_t index)
{
    return (struct span){record + edf->annotation_signals[index].offset,
                         edf->annotation_signals[index].samples * edf->type.size};
}

/* An annotation may be stored in any record, so a file's are all read first. */
static void read_all_annotations(struct decoder *decoder)
{
    struct edf *edf = decoder->state;
    uint8_t *record = arena_take(decoder->arena, edf->record_bytes, 1);
    for (uint64_t at = edf->header_bytes; at + edf->record_bytes <= decoder->file_size;
         at += edf->record_bytes) {
        for (size_t n = 0; n < edf->annotation_signal_count; n++) {
            struct span bytes = annotation_bytes(edf, record, n);
            size_t offset = edf->annotation_signals[n].offset;
            if (pread(decoder->fd, record + offset, bytes.size, (off_t)(at + offset)) ==
                (ssize_t)bytes.size)
                annotations_add(decoder->arena, &edf->annotations, bytes);
        }
    }
}

/* Reads a record's annotations, and finds the gap before it. A pipe cannot be read ahead, so its
 * annotations count only from their own record on. */
static enum status enter_record(struct decoder *decoder, const uint8_t *record, struct error *error)
{
    struct edf *edf = decoder->state;
    double onset = 0;
    bool timed = edf->annotation_signal_count > 0 &&
                 annotations_record_onset(annotation_bytes(edf, record, 0), &onset);
    edf->start = edf->records == 0 ? onset : edf->start;
    annotations_prepare(&edf->annotations, decoder->labels, decoder->census,
                        decoder->file_size > 0);
    if (decoder->classes && decoder->file_size > 0 && edf->records == 0)
        read_all_annotations(decoder);
    for (size_t n = 0;
         n < edf->annotation_signal_count && decoder->classes && decoder->file_size == 0; n++)
        annotations_add(decoder->arena, &edf->annotations, annotation_bytes(edf, record, n));
    double gap = edf->has_gaps
                     ? round((onset - edf->start) * decoder->layout.rate) - (double)edf->emitted
                     : 0;
    if (edf->has_gaps && !(timed && gap >= -1 && gap <= MAX_GAP_SAMPLES))
        return bad_input(error,
                         "%s: record %" PRIu64
                         " has no onset, or one that is before its predecessor's end or "
                         "very long after; split the file there",
                         decoder->name, edf->records + 1);
    edf->record_first = edf->emitted + (uint64_t)fmax(gap, 0);
    edf->entered = true;
    return STATUS_OK;
}

/* Whether a column is the Status channel of a BDF file, and is to give classes by its values. */
static bool holds_triggers(const struct decoder *decoder, size_t column)
{
    const struct edf *edf = decoder->state;
    return edf->type.size == 3 && decoder->labels && !decoder->labels->has_above &&
           column + 1 + decoder->has_clock == decoder->pick_count &&
           strcasecmp(decoder->layout.names[decoder->picks[column]], "Status") == 0;
}

/* Turns the physical values of a Status channel into its trigger codes. A class may also be given
 * with flags, or as a physical value, and a sample of that class then gets the number as given. */
static void extract_triggers(const struct decoder *decoder, struct signal signal,
                             struct matrix column)
{
    double classes[2];
    int64_t codes[2];
    class_labels_parse(decoder->labels->classes, classes);
    for (size_t c = 0; c < 2; c++)
        codes[c] = fabs(classes[c]) < 0x1p24 && classes[c] == floor(classes[c])
                       ? (int64_t)classes[c] & TRIGGER_BITS
                       : -1;
    /* Classes that differ only in their flags are meant to be told apart by those. */
    if (codes[0] == codes[1] || signal.gain == 0)
        return;
    for (size_t t = 0; t < column.rows; t++) {
        double value = AT(column, t, 0), stored = (value - signal.zero) / signal.gain;
        if (!(fabs(stored) < 0x1p24) || class_labels_match(value, classes) > 0)
            continue;
        int64_t code = llround(stored) & TRIGGER_BITS;
        AT(column, t, 0) = code == codes[0]   ? classes[0]
                           : code == codes[1] ? classes[1]
                                              : (double)code;
    }
}

/* Fills `to` with the next rows, all from the present record or all from the gap before it. */
static void emit(struct decoder *decoder, const uint8_t *record, struct matrix to)
{
    struct edf *edf = decoder->state;
    bool in_gap = edf->emitted < edf->record_first;
    for (size_t i = 0; i < to.cols; i++) {
        if (decoder->picks[i] == decoder->layout.width) {
            annotations_label(&edf->annotations, edf->start, decoder->layout.rate, edf->emitted,
                              matrix_cols(to, i, 1));
            continue;
        }
        struct signal signal = edf->signals[decoder->picks[i]];
        for (size_t t = 0; t < to.rows; t++) {
            size_t sample = (size_t)(edf->emitted - edf->record_first) + t;
            AT(to, t, i) = in_gap
                               ? NAN
                               : signal.gain * number_load(edf->type, record + signal.offset +
                                                                          sample * edf->type.size) +
                                     signal.zero;
        }
        if (holds_triggers(decoder, i))
            extract_triggers(decoder, signal, matrix_cols(to, i, 1));
    }
    struct error guess;
    if (annotations_take_guess(&edf->annotations, decoder->name, &guess))
        decoder_warn(decoder, "%s", guess.text);
    edf->emitted += to.rows;
}

/* At the end of the bytes: warns of a file that stops short, and fails if it has no whole record.
 */
static enum status check_end(struct decoder *decoder, size_t left_bytes, struct error *error)
{
    struct edf *edf = decoder->state;
    bool is_short =
        (double)edf->records < edf->promised ||
        (left_bytes > 0 && (edf->promised <= 0 || (double)edf->records > edf->promised));
    bool is_news = is_short && !edf->is_read;
    edf->is_read = true;
    if (!is_news)
        return STATUS_OK;
    char promise[64] = "";
    if ((double)edf->records < edf->promised)
        snprintf(promise, sizeof promise, " of the %.0f that its header promises", edf->promised);
    if (edf->records == 0)
        return bad_input(error, "%s is truncated: it ends %zu bytes into record 1%s", decoder->name,
                         left_bytes, promise);
    decoder_warn(decoder,
                 "%s is truncated: it ends %zu bytes into record %" PRIu64
                 "%s, so only the %" PRIu64 " before that %s used",
                 decoder->name, left_bytes, edf->records + 1, promise, edf->records,
                 edf->records == 1 ? "is" : "are");
    return STATUS_OK;
}

/* Any record may hold the first annotation, so all are read before the first row is given. */
static enum status read_annotations_only(struct decoder *decoder, struct span *bytes, bool last,
                                         struct matrix to, size_t *filled, struct error *error)
{
    struct edf *edf = decoder->state;
    annotations_prepare(&edf->annotations, decoder->labels, decoder->census, true);
    for (; !edf->is_read && bytes->size >= edf->record_bytes; edf->records++) {
        double onset;
        /* The header's start time has whole seconds, and the first record adds the fraction. */
        if (edf->records == 0 &&
            annotations_record_onset(annotation_bytes(edf, bytes->data, 0), &onset) && onset < 1)
            edf->start = onset;
        for (size_t n = 0; n < edf->annotation_signal_count; n++)
            annotations_add(decoder->arena, &edf->annotations,
                            annotation_bytes(edf, bytes->data, n));
        span_advance(bytes, edf->record_bytes);
    }
    /* A live FIFO has no last byte. */
    if (last || (decoder->live && decoder->file_size == 0 && (double)edf->records == edf->promised))
        TRY(check_end(decoder, bytes->size, error));
    decoder->needs_no_bytes = edf->is_read;
    if (edf->is_read) {
        emit(decoder, NULL, matrix_rows(to, *filled, to.rows - *filled));
        *filled = to.rows;
    }
    return STATUS_OK;
}

static enum status read_rows(struct decoder *decoder, struct span *bytes, bool last,
                             struct samples rows, size_t *filled, struct error *error)
{
    struct matrix to = samples_as_matrix(rows);
    struct edf *edf = decoder->state;
    if (decoder->layout.width == 0)
        return read_annotations_only(decoder, bytes, last, to, filled, error);
    uint64_t length = (uint64_t)round(decoder->layout.rate * edf->duration);
    while (*filled < to.rows && bytes->size >= edf->record_bytes) {
        if (!edf->entered)
            TRY(enter_record(decoder, bytes->data, error));
        uint64_t end = edf->record_first + (edf->emitted < edf->record_first ? 0 : length);
        size_t count = end - edf->emitted < to.rows - *filled ? (size_t)(end - edf->emitted)
                                                              : to.rows - *filled;
        emit(decoder, bytes->data, matrix_rows(to, *filled, count));
        *filled += count;
        if (edf->emitted == edf->record_first + length) {
            span_advance(bytes, edf->record_bytes);
            edf->records++;
            edf->entered = false;
        }
    }
    return last && bytes->size < edf->record_bytes ? check_end(decoder, bytes->size, error)
                                                   : STATUS_OK;
}

const struct format format_edf = {
    .name = "edf", .marks = {"0       "}, .read_header = read_header, .read_rows = read_rows};
const struct format format_bdf = {
    .name = "bdf", .marks = {"\377BIOSEMI"}, .read_header = read_header, .read_rows = read_rows};
