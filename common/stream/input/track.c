#include "stream/input/track.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "base/number.h"
#include "stream/formats/pcm.h"

enum status track_open(struct track *track, struct arena *arena, const struct stream_spec *spec,
                       bool live, struct error *error)
{
    *track = (struct track){.spec = *spec, .clock_pick = SIZE_MAX, .needs_data = true};
    TRY(byte_source_open(&track->source, arena, &track->spec, error));
    track->source.reopens = track->source.fifo && live;
    return STATUS_OK;
}

/* A key that only one of them gives holds for both. */
#define AGREE(a, b) (!(a) || !(b) || (a) == (b))
#define EITHER(a, b) ((a) = (a) ? (a) : (b))

static bool same_markers(const struct stream_spec *a, const struct stream_spec *b)
{
    for (size_t i = 0; i < min_size(a->missing_count, b->missing_count); i++)
        if (strcmp(a->missing[i].text, b->missing[i].text) != 0)
            return false;
    return AGREE(a->missing_count, b->missing_count);
}

bool track_share(struct track *track, const struct stream_spec *spec)
{
    struct stream_spec *own = &track->spec;
    bool same_clock =
        !own->clock || !spec->clock ||
        (own->clock == spec->clock && strcmp(own->clock_column.text, spec->clock_column.text) == 0);
    if (!same_clock || !same_markers(own, spec) || own->width != spec->width ||
        !AGREE(own->format, spec->format) || !AGREE(own->header, spec->header) ||
        !AGREE(own->separator, spec->separator) || !AGREE(own->decimal, spec->decimal) ||
        !AGREE(own->empty_rows, spec->empty_rows))
        return false;
    own->clock_column = own->clock ? own->clock_column : spec->clock_column;
    own->separator = (char)(own->separator | spec->separator);
    own->decimal = (char)(own->decimal | spec->decimal);
    own->wrap = fmax(own->wrap, spec->wrap);
    EITHER(own->clock, spec->clock);
    EITHER(own->header, spec->header);
    EITHER(own->empty_rows, spec->empty_rows);
    EITHER(own->missing, spec->missing);
    EITHER(own->missing_count, spec->missing_count);
    track->source.format = EITHER(own->format, spec->format);
    return true;
}

/* For a feed that needs more bytes than it has. */
static void await_bytes(struct track *track)
{
    struct byte_source *source = &track->source;
    if (source->reopens && source->ended && track->fault.status == STATUS_OK)
        byte_source_renew(source, &track->fault);
    track->needs_data = true;
}

enum status track_read_header(struct track *track, struct error *error)
{
    struct decoder *decoder = &track->source.decoder;
    *error = track->fault;
    TRY(error->status);
    TRY(byte_source_decode_header(&track->source, error));
    track->needs_data = false;
    if (!decoder->has_layout)
        await_bytes(track);
    else if (track->spec.clock)
        TRY(channels_find(decoder, track->spec.clock_column, &track->clock_pick, error));
    return STATUS_OK;
}

enum status track_choose(struct track *track, struct arena *arena, const size_t *picks,
                         size_t count, double rate, struct error *error)
{
    struct decoder *decoder = &track->source.decoder;
    size_t *all = arena_take(arena, count + 1, sizeof *all);
    memcpy(all, picks, count * sizeof *all);
    all[track->columns = count] = track->clock_pick;
    decoder->picks = all;
    decoder->pick_count = count + (track->spec.clock != CLOCK_NONE);
    /* A clock needs all the digits, and a FIFO's next writer may bring more. */
    bool is_plain =
        decoder->pcm && !track->spec.clock && (!track->source.reopens || track->source.format->raw);
    track->precision = is_plain ? pcm_precision(decoder->pcm) : PRECISION_F64;
    TRY(channels_settle_rate(decoder, error));
    rate = decoder->rate > 0 ? decoder->rate : rate;
    if (track->spec.clock == CLOCK_TIME && rate == 0)
        return bad_input(error,
                         "%s: `time` is in seconds, so it needs run.rate, the samples a second",
                         decoder->name);
    if (track->spec.clock)
        track->aligner = aligner_create(arena, track->spec.clock, decoder->name, count + 1, rate,
                                        track->spec.wrap);
    return STATUS_OK;
}

static void blank_marker(struct samples rows, double marker, double scale)
{
    /* A file of floats holds the marker rounded. */
    double rounded = fabs(marker) < 3e38 && scale == 1 ? (float)marker : marker;
    for (size_t t = 0; t < rows.rows; t++) {
        for (size_t c = 0; c < rows.cols; c++) {
            double value = samples_get(rows, t, c) * scale;
            if (value == marker || value == rounded)
                samples_set(rows, t, c, NAN);
        }
    }
}

static void decode(struct track *track, struct samples to, size_t *filled)
{
    const struct decoder *decoder = &track->source.decoder;
    size_t first = *filled;
    if (track->fault.status == STATUS_OK && *filled < to.rows)
        byte_source_decode_rows(&track->source, to, filled, &track->fault);
    struct samples fresh = samples_rows(to, first, *filled - first);
    double scale = decoder->full_scale > 0 ? decoder->full_scale : 1, marker;
    for (size_t i = 0; i < track->spec.missing_count; i++)
        if (number_parse(track->spec.missing[i].text, strlen(track->spec.missing[i].text), &marker))
            blank_marker(samples_cols(fresh, 0, track->columns), marker, scale);
    if (track->spec.clock) /* a counter is no audio */
        matrix_scale(samples_as_matrix(samples_cols(fresh, track->columns, 1)), scale);
}

/* Returns whether the aligner has had its last row. */
static bool stage(struct track *track)
{
    struct aligner *aligner = &track->aligner;
    aligner_compact(aligner);
    decode(track, samples_of(aligner->rows), &aligner->count);
    bool drained =
        track->source.ended && !track->source.reopens && aligner->count < aligner->rows.rows;
    return drained || track->fault.status != STATUS_OK;
}

enum status track_find_start(struct track *track, struct error *error)
{
    bool last = stage(track), enough = true;
    *error = track->fault;
    /* A FIFO that was entered in the middle of a row may not even have that one right. */
    if (track->aligner.count == 0 || track->source.reopens)
        TRY(error->status);
    if (track->source.reopens && track->source.format->raw && track->spec.clock == CLOCK_INDEX)
        TRY(aligner_rehearse(&track->aligner, &enough, error));
    if (enough)
        TRY(aligner_find_start(&track->aligner, last, error));
    track->needs_data = false;
    if (!track->aligner.has_start)
        await_bytes(track);
    return STATUS_OK;
}

static void place(struct track *track, struct matrix to)
{
    struct aligner *aligner = &track->aligner;
    struct error error;
    for (bool more = true; more && track->filled < to.rows;) {
        bool last = stage(track);
        more = aligner->count == aligner->rows.rows;
        if (aligner_place(aligner, last, to, &track->filled, &error) != STATUS_OK) {
            track->fault = error;
            aligner->count = aligner->next;
            return;
        }
    }
}

/* A few channels of a wide file would keep all the others in memory too. */
bool track_map(struct track *track, size_t rows, struct file_mapping **window)
{
    file_mapping_close(window);
    track->rows = (struct samples){0};
    const struct pcm *pcm = track->source.decoder.pcm;
    if (pcm && pcm_precision(pcm) == track->precision && !track->spec.clock &&
        track->spec.missing_count == 0 && !track->scattered && track->fault.status == STATUS_OK &&
        track->source.decoder.width <= 4 * track->columns)
        track->rows = byte_source_map_rows(&track->source, rows, window);
    track->filled = track->rows.rows;
    return track->mapped = track->filled > 0;
}

struct samples track_columns(const struct track *track, size_t first, size_t count)
{
    return samples_cols(track->rows, track->mapped ? track->source.decoder.picks[first] : first,
                        count);
}

void track_fill(struct track *track)
{
    struct samples to = track->rows;
    if (track->spec.clock)
        place(track, samples_as_matrix(to));
    else
        decode(track, to, &track->filled);
    track->at_end = track->needs_data = false;
    if (track->filled == to.rows)
        return;
    await_bytes(track);
    track->at_end = track->source.ended || track->fault.status != STATUS_OK;
    track->needs_data = !track->at_end;
}
