#include "stream/feed.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "base/number.h"
#include "stream/frames.h"

enum status feed_open(struct feed *feed, struct arena *arena, const struct stream_spec *spec,
                      bool live, struct error *error)
{
    *feed = (struct feed){.spec = *spec, .clock_pick = SIZE_MAX, .hungry = true};
    TRY(source_open(&feed->source, arena, &feed->spec, error));
    feed->source.lasts = feed->source.fifo && live;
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

bool feed_share(struct feed *feed, const struct stream_spec *spec)
{
    struct stream_spec *own = &feed->spec;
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
    feed->source.format = EITHER(own->format, spec->format);
    return true;
}

/* For a feed that needs more bytes than it has. */
static void await_bytes(struct feed *feed)
{
    struct source *source = &feed->source;
    if (source->lasts && source->ended && feed->fault.status == STATUS_OK)
        source_renew(source, &feed->fault);
    feed->hungry = true;
}

enum status feed_read_header(struct feed *feed, struct error *error)
{
    struct decoder *decoder = &feed->source.decoder;
    *error = feed->fault;
    TRY(error->status);
    TRY(source_decode_header(&feed->source, error));
    feed->hungry = false;
    if (!decoder->has_layout)
        await_bytes(feed);
    else if (feed->spec.clock)
        TRY(channels_find(decoder, feed->spec.clock_column, &feed->clock_pick, error));
    return STATUS_OK;
}

enum status feed_choose(struct feed *feed, struct arena *arena, const size_t *picks, size_t count,
                        double rate, struct error *error)
{
    struct decoder *decoder = &feed->source.decoder;
    size_t *all = arena_take(arena, count + 1, sizeof *all);
    memcpy(all, picks, count * sizeof *all);
    all[feed->columns = count] = feed->clock_pick;
    decoder->picks = all;
    decoder->pick_count = count + (feed->spec.clock != CLOCK_NONE);
    /* A clock needs all the digits, and a FIFO's next writer may bring more. */
    bool is_plain =
        decoder->frames && !feed->spec.clock && (!feed->source.lasts || feed->source.format->raw);
    feed->precision = is_plain ? frames_precision(decoder->frames) : PRECISION_F64;
    TRY(channels_settle_rate(decoder, error));
    rate = decoder->rate > 0 ? decoder->rate : rate;
    if (feed->spec.clock == CLOCK_TIME && rate == 0)
        return bad_input(error,
                         "%s: `time` is in seconds, so it needs run.rate, the samples a second",
                         decoder->name);
    if (feed->spec.clock)
        feed->aligner = aligner_create(arena, feed->spec.clock, decoder->name, count + 1, rate,
                                       feed->spec.wrap);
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

static void decode(struct feed *feed, struct samples to, size_t *filled)
{
    const struct decoder *decoder = &feed->source.decoder;
    size_t first = *filled;
    if (feed->fault.status == STATUS_OK && *filled < to.rows)
        source_decode_rows(&feed->source, to, filled, &feed->fault);
    struct samples fresh = samples_rows(to, first, *filled - first);
    double scale = decoder->full_scale > 0 ? decoder->full_scale : 1, marker;
    for (size_t i = 0; i < feed->spec.missing_count; i++)
        if (number_parse(feed->spec.missing[i].text, strlen(feed->spec.missing[i].text), &marker))
            blank_marker(samples_cols(fresh, 0, feed->columns), marker, scale);
    if (feed->spec.clock) /* a counter is no audio */
        matrix_scale(samples_as_matrix(samples_cols(fresh, feed->columns, 1)), scale);
}

/* Returns whether the aligner has had its last row. */
static bool stage(struct feed *feed)
{
    struct aligner *aligner = &feed->aligner;
    aligner_compact(aligner);
    decode(feed, samples_of(aligner->rows), &aligner->count);
    bool drained = feed->source.ended && !feed->source.lasts && aligner->count < aligner->rows.rows;
    return drained || feed->fault.status != STATUS_OK;
}

enum status feed_find_start(struct feed *feed, struct error *error)
{
    bool last = stage(feed), enough = true;
    *error = feed->fault;
    /* A FIFO that was entered in the middle of a row may not even have that one right. */
    if (feed->aligner.count == 0 || feed->source.lasts)
        TRY(error->status);
    if (feed->source.lasts && feed->source.format->raw && feed->spec.clock == CLOCK_INDEX)
        TRY(aligner_rehearse(&feed->aligner, &enough, error));
    if (enough)
        TRY(aligner_find_start(&feed->aligner, last, error));
    feed->hungry = false;
    if (!feed->aligner.has_start)
        await_bytes(feed);
    return STATUS_OK;
}

static void place(struct feed *feed, struct matrix to)
{
    struct aligner *aligner = &feed->aligner;
    struct error error;
    for (bool more = true; more && feed->filled < to.rows;) {
        bool last = stage(feed);
        more = aligner->count == aligner->rows.rows;
        if (aligner_place(aligner, last, to, &feed->filled, &error) != STATUS_OK) {
            feed->fault = error;
            aligner->count = aligner->next;
            return;
        }
    }
}

/* A few channels of a wide file would keep all the others in memory too. */
bool feed_map(struct feed *feed, size_t rows, struct window **window)
{
    window_close(window);
    feed->rows = (struct samples){0};
    const struct frames *frames = feed->source.decoder.frames;
    if (frames && frames_precision(frames) == feed->precision && !feed->spec.clock &&
        feed->spec.missing_count == 0 && !feed->scattered && feed->fault.status == STATUS_OK &&
        feed->source.decoder.width <= 4 * feed->columns)
        feed->rows = source_map_rows(&feed->source, rows, window);
    feed->filled = feed->rows.rows;
    return feed->mapped = feed->filled > 0;
}

struct samples feed_columns(const struct feed *feed, size_t first, size_t count)
{
    return samples_cols(feed->rows, feed->mapped ? feed->source.decoder.picks[first] : first,
                        count);
}

void feed_fill(struct feed *feed)
{
    struct samples to = feed->rows;
    if (feed->spec.clock)
        place(feed, samples_as_matrix(to));
    else
        decode(feed, to, &feed->filled);
    feed->spent = feed->hungry = false;
    if (feed->filled == to.rows)
        return;
    await_bytes(feed);
    feed->spent = feed->source.ended || feed->fault.status != STATUS_OK;
    feed->hungry = !feed->spent;
}
