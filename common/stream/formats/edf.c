/* EDF, EDF+, BDF and BDF+, in physical units. A record holds a stretch of each signal in turn. */
#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/number.h"
#include "stream/formats/annotations.h"
#include "stream/formats/pcm.h"

#define BLOCK ((size_t)256) /* of header: one, and one more for each signal */
#define MAX_RECORD_BYTES (256 * MIB)
#define MAX_GAP_SAMPLES 0x1p28

struct signal {
    size_t offset, samples; /* in a record: bytes before it, and its length */
    double gain, zero;      /* physical = gain * digital + zero */
};

struct edf {
    struct number_type type;
    struct signal *signals, *notes; /* the ordinary ones, and those of annotations */
    size_t note_count, header_bytes, record_bytes;
    double duration, promised; /* of a record; and of records, which may be -1 */
    bool has_gaps;

    uint64_t records, emitted; /* so far; the second counts samples, with those of gaps */
    uint64_t record_first;     /* the sample at which the present record begins */
    bool entered;              /* the present record's annotations have been read */
    double start;              /* the first record's onset */
    struct annotations annotations;
};

/* A field of the header, with its place for messages. */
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
                               struct signal *signal, bool is_note, struct error *error)
{
    struct edf *edf = decoder->state;
    size_t count = header.size / BLOCK - 1;
    double samples, range[4] = {0, 1, 0, 1}; /* physical, then digital */
    for (size_t i = 0; i < 4 && !is_note; i++)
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

static enum status read_signals(struct decoder *decoder, struct span header, struct error *error)
{
    struct edf *edf = decoder->state;
    size_t count = header.size / BLOCK - 1;
    double *rates = arena_take(decoder->arena, count, sizeof *rates);
    edf->signals = arena_take(decoder->arena, count, sizeof *edf->signals);
    edf->notes = arena_take(decoder->arena, count, sizeof *edf->notes);
    decoder->names = arena_take(decoder->arena, count, sizeof *decoder->names);
    decoder->rates = rates;
    decoder->width = 0;
    for (size_t i = 0; i < count; i++) {
        const char *name =
            encoding_name(decoder->arena, (const char *)header.data + BLOCK + 16 * i, 16);
        bool is_note = name[0] != '\0' && strcmp(name + 1, "DF Annotations") == 0;
        struct signal *signal =
            is_note ? &edf->notes[edf->note_count++] : &edf->signals[decoder->width];
        TRY(read_signal(decoder, header, i, signal, is_note, error));
        if (is_note)
            continue;
        rates[decoder->width] = (double)signal->samples / edf->duration;
        decoder->names[decoder->width++] = name;
    }
    if (decoder->width == 0 || !(edf->duration > 1e-9 && edf->duration < 1e9))
        return bad_input(error, "%s holds no signal that is sampled evenly", decoder->name);
    decoder->annotated = edf->note_count > 0;
    return STATUS_OK;
}

static enum status read_header(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error)
{
    double count = 0;
    if (bytes->size >= BLOCK && bytes->data[0] != '0' && bytes->data[0] != 0xff)
        return bad_input(error,
                         "%s does not begin as an EDF or BDF file does; set the stream's format",
                         decoder->name);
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
    edf->type = (struct number_type){NUMBER_SIGNED, header.data[0] == 0xff ? 3 : 2, false};
    edf->header_bytes = header.size;
    TRY(number_at(decoder, header, 236, 8, &edf->promised, error));
    TRY(number_at(decoder, header, 244, 8, &edf->duration, error));
    TRY(read_signals(decoder, header, error));
    edf->has_gaps = memcmp(header.data + 193, "DF+D", 4) == 0 && edf->note_count > 0;
    span_advance(bytes, header.size);
    decoder->has_layout = true;
    return STATUS_OK;
}

static struct span note_of(const struct edf *edf, const uint8_t *record, size_t index)
{
    return (struct span){record + edf->notes[index].offset,
                         edf->notes[index].samples * edf->type.size};
}

/* An annotation may be stored in any record, so a file's are all read first. */
static void read_all_annotations(struct decoder *decoder)
{
    struct edf *edf = decoder->state;
    uint8_t *record = arena_take(decoder->arena, edf->record_bytes, 1);
    for (uint64_t at = edf->header_bytes; at + edf->record_bytes <= decoder->file_size;
         at += edf->record_bytes) {
        for (size_t n = 0; n < edf->note_count; n++) {
            struct span note = note_of(edf, record, n);
            size_t offset = edf->notes[n].offset;
            if (pread(decoder->fd, record + offset, note.size, (off_t)(at + offset)) ==
                (ssize_t)note.size)
                annotations_add(decoder->arena, &edf->annotations, note);
        }
    }
}

static enum status enter_record(struct decoder *decoder, const uint8_t *record, struct error *error)
{
    struct edf *edf = decoder->state;
    double onset = 0;
    bool timed = edf->note_count > 0 && annotations_record_onset(note_of(edf, record, 0), &onset);
    edf->start = edf->records == 0 ? onset : edf->start;
    edf->annotations.classes = decoder->classes;
    if (decoder->classes && decoder->file_size > 0 && edf->records == 0)
        read_all_annotations(decoder);
    for (size_t n = 0; n < edf->note_count && decoder->classes && decoder->file_size == 0; n++)
        annotations_add(decoder->arena, &edf->annotations, note_of(edf, record, n));
    double gap =
        edf->has_gaps ? round((onset - edf->start) * decoder->rate) - (double)edf->emitted : 0;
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

/* Rows of the present record, or of the gap before it. */
static void emit(struct decoder *decoder, const uint8_t *record, struct matrix to)
{
    struct edf *edf = decoder->state;
    bool in_gap = edf->emitted < edf->record_first;
    for (size_t i = 0; i < to.cols; i++) {
        if (decoder->picks[i] == decoder->width) {
            annotations_label(&edf->annotations, edf->start, decoder->rate, edf->emitted,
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
    }
    edf->emitted += to.rows;
}

static enum status read_rows(struct decoder *decoder, struct span *bytes, bool last,
                             struct samples rows, size_t *filled, struct error *error)
{
    struct matrix to = samples_as_matrix(rows);
    struct edf *edf = decoder->state;
    uint64_t length = (uint64_t)round(decoder->rate * edf->duration);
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
    bool is_short = (double)edf->records < edf->promised || (bytes->size > 0 && edf->promised <= 0);
    if (last && bytes->size < edf->record_bytes && is_short)
        return bad_input(error,
                         "%s is truncated: it ends %zu bytes into record %" PRIu64
                         "; its header promises %g",
                         decoder->name, bytes->size, edf->records + 1, edf->promised);
    return STATUS_OK;
}

const struct format format_edf = {
    .name = "edf", .marks = {"0       "}, .read_header = read_header, .read_rows = read_rows};
const struct format format_bdf = {
    .name = "bdf", .marks = {"\377BIOSEMI"}, .read_header = read_header, .read_rows = read_rows};
