/* A new writer shows in one of two ways: the owner sees the old one end, or a header comes among
 * the rows. The second is common, since a FIFO has no end-of-file if the next writer opens it
 * before the reader looks, and a device that reboots has none at all. The decoder of text finds
 * such a header itself, and in the other formats it is found here by its magic bytes. */
#include "stream/source/decoding.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/incidents.h"
#include "stream/formats/foreign.h"
#include "stream/formats/format.h"
#include "stream/formats/pcm.h"

void decoding_free(struct decoding *decoding)
{
    buffer_free(&decoding->bytes);
    arena_free(&decoding->writer_arena);
    free(decoding->picks);
}

struct span decoding_pending(const struct decoding *decoding)
{
    assert(decoding->decoded <= decoding->bytes.size);
    struct span bytes = buffer_span(&decoding->bytes);
    span_advance(&bytes, decoding->decoded);
    return bytes;
}

void decoding_compact(struct decoding *decoding)
{
    /* Moving the rest only when it is the smaller half keeps the cost of a byte constant. */
    if (decoding->decoded >= decoding_pending(decoding).size) {
        buffer_drop_front(&decoding->bytes, decoding->decoded);
        decoding->decoded = 0;
    }
}

static void consume(struct decoding *decoding, size_t size)
{
    decoding->decoded += size;
    decoding->searched -= min_size(size, decoding->searched);
}

static void count_writer(struct decoding *decoding)
{
    decoding->writers += !decoding->is_counted;
    decoding->is_counted = true;
}

/* Makes the decoder expect a header again. It keeps the selection. */
static void expect_header(struct decoding *decoding)
{
    struct decoder *decoder = &decoding->decoder;
    if (decoder->first_layout) {
        arena_reset(&decoding->writer_arena);
        decoder->arena = &decoding->writer_arena;
    } else {
        decoding->format = NULL;
    }
    decoder->has_layout = decoder->needs_no_bytes = decoder->is_refused = false;
    decoder->layout = (struct source_layout){0};
    decoder->pcm = NULL;
    decoding->is_dropped = false;
    decoding->searched = 0;
}

void decoding_end_writer(struct decoding *decoding)
{
    struct span rest = decoding_pending(decoding);
    decoding->decoder.bad_rows += rest.size > 0 && !decoding->is_dropped;
    decoding->bytes.size = decoding->decoded = 0;
    decoding->is_counted = decoding->decoder.at_header = false;
    expect_header(decoding);
}

static void refuse(struct decoding *decoding, const struct error *fault)
{
    error_set(&decoding->refusal, STATUS_TROUBLE,
              "%s; its rows are dropped until a good header comes", fault->text);
}

/* Keeps a fault in the content with this writer, if the stream is to outlast it. Text can be taken
 * up again at any line. The other formats are of no use until their next header. */
static enum status contain_as(struct decoding *decoding, bool is_text, const struct error *fault,
                              struct error *error)
{
    /* With neither a layout nor another writer to hope for, there is nothing to go on with. */
    if (!decoding->outlasts_faults || (!decoding->reopens && !decoding->decoder.first_layout)) {
        *error = *fault;
        return fault->status;
    }
    refuse(decoding, fault);
    size_t pending = decoding_pending(decoding).size;
    decoding->decoder.bad_rows++;
    consume(decoding, is_text ? pending : min_size(pending, 1));
    if (is_text)
        expect_header(decoding);
    decoding->is_dropped = !is_text;
    return STATUS_OK;
}

static enum status contain(struct decoding *decoding, const struct error *fault,
                           struct error *error)
{
    return contain_as(decoding, decoding->format == &format_csv, fault, error);
}

/* The channel of the present header that a pick of the first stands for. */
static enum status find_channel(const struct decoding *decoding, size_t pick, size_t *found,
                                struct error *error)
{
    const struct source_layout *first = &decoding->layout, *now = &decoding->decoder.layout;
    bool is_annotations = pick == first->width;
    const char *name = is_annotations ? "annotations" : first->names[pick];
    *found = is_annotations ? now->width : pick;
    if (is_annotations ? now->annotated
                       : pick < now->width && strcasecmp(now->names[pick], name) == 0)
        return STATUS_OK;
    size_t count = 0;
    for (size_t c = 0; c < now->width && !is_annotations; c++) {
        if (strcasecmp(now->names[c], name) == 0) {
            *found = c;
            count++;
        }
    }
    return count == 1
               ? STATUS_OK
               : bad_input(error, "the new writer of %s has %s channel \"%s\"",
                           decoding->decoder.name, count == 0 ? "no" : "more than one", name);
}

/* Gives the decoder the selected channels under a later header. Without names to go by, the columns
 * are taken to be where they were. */
static enum status match_channels(struct decoding *decoding, struct error *error)
{
    struct decoder *decoder = &decoding->decoder;
    struct source_layout *first = &decoding->layout, *now = &decoder->layout;
    size_t count = decoding->selection.count;
    size_t *picks = arena_copy(decoder->arena, decoding->picks, count, sizeof *picks);
    for (size_t i = 0; i < count && first->names && now->names; i++)
        TRY(find_channel(decoding, decoding->selection.picks[i], &picks[i], error));
    if (!(first->names && now->names) && now->width != decoding->width)
        return bad_input(error, "the new writer of %s has %zu channels, not %zu", decoder->name,
                         now->width, decoding->width);
    if (now->width == 0)
        now->rate = first->rate;
    TRY(layout_settle_rate(now, decoder->name, picks, count, error));
    if (now->rate > 0 && first->rate > 0 && now->rate != first->rate)
        return bad_input(error, "the new writer of %s has %g samples a second, not %g",
                         decoder->name, now->rate, first->rate);
    memcpy(decoding->picks, picks, count * sizeof *picks);
    decoding->width = now->width;
    decoder->pick_count = count;
    first->full_scale = now->full_scale;
    return STATUS_OK;
}

/* Accepts or refuses the header that has just been read. */
static enum status take_header(struct decoding *decoding, struct error *error)
{
    struct decoder *decoder = &decoding->decoder;
    struct error fault;
    /* What looked like a header among the rows was one only if it has given names. */
    bool is_false_alarm = decoder->at_header && !decoder->layout.names;
    decoding->writers += decoder->at_header && !is_false_alarm;
    decoder->at_header = false;
    /* The length in the header of a file that is still being written is out of date. */
    if (decoder->spec->follow && decoder->pcm)
        decoder->pcm->count = ROWS_UNKNOWN;
    if (!decoder->first_layout) {
        decoding->layout = decoder->layout;
        decoder->first_layout = &decoding->layout;
    } else if (is_false_alarm && decoding->refusal.status != STATUS_OK) {
        decoder->is_refused = true;
        decoder->pick_count = 0; /* the picks may lie past this table's last column */
        return STATUS_OK;
    } else if (match_channels(decoding, &fault) != STATUS_OK) {
        if (!decoder->live || decoding->format != &format_csv)
            return contain(decoding, &fault, error);
        refuse(decoding, &fault);
        decoder->is_refused = true;
        decoder->pick_count = 0;
        return STATUS_OK;
    }
    decoding->refusal.status = STATUS_OK;
    return STATUS_OK;
}

/* Whether the decoder is to be told that no bytes follow, and so to judge what is left. */
static bool is_last(const struct decoding *decoding, bool ended)
{
    if (!decoding->reopens)
        return ended;
    /* A live writer may die in the middle of a row, which must not pass for a whole one. */
    return ended && !decoding->decoder.live && decoding->is_counted;
}

/* The pending bytes up to any new header. `at_header` says that one follows them. */
static struct span own_bytes(struct decoding *decoding, bool ended, bool *at_header)
{
    struct span bytes = decoding_pending(decoding), rest = bytes;
    *at_header = false;
    if (!decoding->outlasts_faults)
        return bytes;
    span_advance(&rest, decoding->searched);
    size_t size = decoding->searched + format_find_header(decoding->format, rest, at_header);
    /* The last byte is too short a clue by itself, so it is looked at again. */
    decoding->searched = size - (size == bytes.size && size > 0);
    return (struct span){bytes.data, ended && !*at_header ? bytes.size : size};
}

/* Drops the writer's bytes, and returns whether a new header has been reached. */
static bool skip_to_header(struct decoding *decoding, bool ended)
{
    bool at_header;
    consume(decoding, own_bytes(decoding, ended, &at_header).size);
    if (at_header) {
        expect_header(decoding);
        decoding->is_counted = false;
    }
    return at_header;
}

static struct sighting sighting_of(const struct decoder *decoder, struct span bytes, bool last)
{
    return (struct sighting){bytes, last, decoder->name,
                             decoder->file_size > 0 && strcmp(decoder->spec->path, "-") != 0
                                 ? decoder->spec->path
                                 : NULL};
}

/* Whether the first bytes of the stream show that its format cannot read it, as `fault` then says.
 * A device's first bytes may be noise, and raw samples are looked at only once they come. */
static enum match find_misfit(const struct decoding *decoding, struct span bytes, bool last,
                              struct error *fault)
{
    const struct decoder *decoder = &decoding->decoder;
    const struct format *format = decoding->format;
    struct sighting sighting = sighting_of(decoder, bytes, last);
    if (decoder->spec->transpose && format != &format_npy) {
        error_set(fault, STATUS_BAD_INPUT,
                  "`transpose` is for NPY files, and %s is read as %s; remove the key",
                  decoder->name, format->name);
        return MATCH_YES;
    }
    if (format->raw || decoder->starts_mid_row || decoder->first_layout)
        return MATCH_NO;
    enum match match = foreign_by_signature(sighting, false, fault);
    if (match != MATCH_NO || format != &format_csv)
        return match;
    const struct format *seen = format_detect(bytes, last, "");
    if (!seen)
        return MATCH_MAYBE;
    if (seen != format) {
        error_set(fault, STATUS_BAD_INPUT, "%s is not text but %s; remove `format`", decoder->name,
                  seen->name);
        return MATCH_YES;
    }
    /* A live pipe may bring noise before its table, which the decoder of text skips. */
    return !decoding->outlasts_faults && foreign_check_text(sighting, fault) != STATUS_OK
               ? MATCH_YES
               : MATCH_NO;
}

/* Reads on until the decoder has a header that can be used, or more bytes must come. */
static enum status read_header(struct decoding *decoding, bool ended, struct error *error)
{
    struct decoder *decoder = &decoding->decoder;
    do {
        if (decoding->is_dropped && !skip_to_header(decoding, ended))
            return STATUS_OK;
        struct span bytes = decoding_pending(decoding);
        size_t size = bytes.size;
        if (size > 0)
            count_writer(decoding);
        bool last = is_last(decoding, ended);
        if (!decoding->format)
            decoding->format = decoder->spec->format
                                   ? decoder->spec->format
                                   : format_detect(bytes, last, decoder->spec->path);
        if (!decoding->format)
            return STATUS_OK;
        struct arena_mark mark = arena_mark(decoder->arena);
        struct error fault;
        enum match misfit = find_misfit(decoding, bytes, last, &fault);
        if (misfit == MATCH_MAYBE)
            return STATUS_OK;
        if (misfit == MATCH_YES) {
            TRY(contain_as(decoding, false, &fault, error));
            continue;
        }
        if (decoding->format->read_header(decoder, &bytes, last, &fault) != STATUS_OK) {
            decoder->has_layout = false;
            arena_rewind(decoder->arena, mark);
            TRY(contain(decoding, &fault, error));
            continue;
        }
        consume(decoding, size - bytes.size);
        if (decoder->has_layout)
            TRY(take_header(decoding, error));
    } while (decoding->is_dropped);
    return STATUS_OK;
}

enum status decoding_read_layout(struct decoding *decoding, bool ended, struct error *error)
{
    return decoding->decoder.first_layout ? STATUS_OK : read_header(decoding, ended, error);
}

enum status decoding_select(struct decoding *decoding, struct source_selection selection,
                            struct error *error)
{
    struct decoder *decoder = &decoding->decoder;
    assert(decoder->has_layout && !decoding->picks);
    decoding->selection = selection;
    decoding->width = decoding->layout.width;
    decoder->picks = decoding->picks = allocate(selection.count, sizeof *decoding->picks);
    memcpy(decoding->picks, selection.picks, selection.count * sizeof *decoding->picks);
    decoder->pick_count = selection.count;
    decoder->has_clock = selection.has_clock;
    decoder->classes = selection.classes;
    decoder->census = selection.census;
    decoder->labels = selection.labels;
    if (decoder->layout.width == 0 && !(decoder->layout.rate > 0))
        return bad_input(error,
                         "%s holds only annotations, whose times are in seconds, and the node's "
                         "input states no rate; set run.rate",
                         decoder->name);
    TRY(layout_settle_rate(&decoder->layout, decoder->name, selection.picks, selection.count,
                           error));
    decoding->layout.rate = decoder->layout.rate;
    return STATUS_OK;
}

/* Reads the present writer's rows. Sets `goes_on` if another writer's may follow them at once. */
static enum status read_own_rows(struct decoding *decoding, bool ended, struct samples to,
                                 size_t *filled, bool *goes_on, struct error *error)
{
    struct decoder *decoder = &decoding->decoder;
    bool at_header;
    struct span bytes = own_bytes(decoding, ended, &at_header);
    size_t first = *filled, size = bytes.size;
    struct error fault;
    if (size > 0)
        count_writer(decoding);
    if (decoding->format->raw && decoder->pcm->read == 0 && !decoding->outlasts_faults &&
        foreign_by_signature(sighting_of(decoder, bytes, true), true, error) == MATCH_YES)
        return error->status;
    enum status status = decoding->format->read_rows(
        decoder, &bytes, is_last(decoding, ended) && !at_header, to, filled, &fault);
    /* Bytes after the samples are dropped. */
    consume(decoding, size - (decoder->needs_no_bytes ? 0 : bytes.size));
    /* The scale of a WAV file may show only in its samples. */
    if (decoder->pcm)
        decoding->layout.full_scale = decoder->layout.full_scale;
    /* The decoder scales all integers as audio, but a clock must keep its own unit. */
    if (decoder->has_clock && decoder->layout.full_scale > 0) {
        struct samples fresh = samples_rows(to, first, *filled - first);
        matrix_scale(samples_as_matrix(samples_cols(fresh, to.cols - 1, 1)),
                     decoder->layout.full_scale);
    }
    *goes_on = status != STATUS_OK || decoder->at_header || (at_header && *filled < to.rows);
    if (status != STATUS_OK)
        return contain(decoding, &fault, error);
    if (decoder->at_header) {
        expect_header(decoding);
        decoder->starts_mid_row = false;
    } else if (*goes_on) {
        decoder->bad_rows += bytes.size > 0 && !decoder->needs_no_bytes;
        skip_to_header(decoding, ended);
    }
    return STATUS_OK;
}

enum status decoding_read_rows(struct decoding *decoding, bool ended, struct samples to,
                               size_t *filled, struct error *error)
{
    assert(decoding->picks && to.cols == decoding->selection.count);
    for (bool goes_on = true; goes_on;) {
        if (!decoding->decoder.has_layout || decoding->is_dropped)
            TRY(read_header(decoding, ended, error));
        if (!decoding->decoder.has_layout || decoding->is_dropped)
            return STATUS_OK;
        TRY(read_own_rows(decoding, ended, to, filled, &goes_on, error));
    }
    return STATUS_OK;
}
