/* From the sources' headers to the node's channels and timing. */
#include <string.h>

#include "base/bounds.h"
#include "base/number.h"
#include "stream/input/batcher_state.h"

enum status batcher_locate(const struct batcher *batcher, const struct stream_spec *spec,
                           struct error *error)
{
    if (spec->place)
        error_prefix(error, "%s: node \"%s\"", spec->place, batcher->options.node);
    return error->status;
}

bool batcher_uses_annotations(const struct batcher *batcher, enum role role)
{
    const struct stream_spec *spec = &batcher->specs[role];
    return spec->classes && spec->channel_count == 0 &&
           batcher->track_of[role]->source.decoder.annotated;
}

static enum status select_columns(struct batcher *batcher, enum role role,
                                  struct selection *selection, struct error *error)
{
    static const char *annotations[] = {"annotations"};
    const struct stream_spec *spec = &batcher->specs[role];
    struct track *track = batcher->track_of[role];
    struct decoder *decoder = &track->source.decoder;
    if (batcher_uses_annotations(batcher, role)) {
        decoder->classes = spec->classes;
        *selection = (struct selection){
            1, arena_copy(&batcher->arena, &decoder->width, 1, sizeof(size_t)), annotations};
        return STATUS_OK;
    }
    for (size_t c = 0; c < 2 && spec->classes; c++)
        if (!number_parse(spec->classes[c].text, strlen(spec->classes[c].text), &(double){0}))
            return bad_input(error,
                             "the class \"%s\" is no number, so it needs the annotations of an "
                             "EDF+ or BDF+ file, "
                             "and no `channels`",
                             spec->classes[c].text);
    return channels_select(&batcher->arena, spec, decoder, track->clock_pick, selection, error);
}

static enum status place_columns(struct batcher *batcher, struct track *track, struct error *error)
{
    size_t *picks = NULL, count = 0;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct selection selection;
        if (batcher->track_of[role] != track)
            continue;
        if (select_columns(batcher, role, &selection, error) != STATUS_OK)
            return batcher_locate(batcher, &batcher->specs[role], error);
        size_t *more = arena_take(&batcher->arena, count + selection.count, sizeof *more);
        for (size_t i = 0; i < count + selection.count; i++)
            more[i] = i < count ? picks[i] : selection.picks[i - count];
        picks = more;
        batcher->column_of[role] = count;
        count += selection.count;
        track->scattered |= picks_in_a_row(selection.picks, selection.count) < selection.count;
        batcher->shape.channels[role] = selection.count;
        batcher->shape.names[role] = selection.names;
        batcher->shape.numbers[role] = selection.picks;
        batcher->shape.formats[role] = track->source.format->name;
        batcher->columns += selection.count;
        if (batcher->options.taps > 1 && role_is_filtered(role))
            batcher->delayed_columns += batcher->options.taps * selection.count;
    }
    if (picks && track_choose(track, &batcher->arena, picks, count, batcher->options.rate, error) !=
                     STATUS_OK)
        return batcher_locate(batcher, &track->spec, error);
    /* What comes out of a filter has more digits than what went in. */
    if (batcher->options.highpass > 0 && batcher->options.precision != PRECISION_F32)
        track->precision = PRECISION_F64;
    return STATUS_OK;
}

size_t batcher_most_rows(const struct batcher *batcher)
{
    return MAX_BATCH_BYTES / sizeof(double) /
           max_size(batcher->columns + batcher->delayed_columns, 1);
}

enum status batcher_too_large(const struct batcher *batcher, struct error *error)
{
    return bad_input(error,
                     "a batch of its %zu channels may take at most %zu MiB; set run.batch to %zu "
                     "or less",
                     batcher->columns, MAX_BATCH_BYTES / MIB, batcher_most_rows(batcher));
}

static enum status join_timings(struct batcher *batcher, struct error *error)
{
    struct timing *timing = &batcher->shape.timing;
    for (const struct track *track = batcher->tracks;
         track < batcher->tracks + batcher->track_count; track++) {
        const struct decoder *decoder = &track->source.decoder;
        if (!rates_agree(timing->rate, decoder->rate)) {
            error_set(error, STATUS_BAD_INPUT,
                      "%s has %g samples a second, but another of the node's streams has %g; "
                      "resample one",
                      decoder->name, decoder->rate, timing->rate);
            return batcher_locate(batcher, &track->spec, error);
        }
        timing_join(timing, (struct timing){decoder->rate, track->spec.clock, track->aligner.start,
                                            track->spec.wrap});
    }
    if (batcher->options.batch <= batcher_most_rows(batcher))
        return STATUS_OK;
    batcher_too_large(batcher, error);
    return batcher_locate(batcher, &batcher->tracks[0].spec, error);
}

static enum status shape_track(struct batcher *batcher, struct track *track, struct error *error)
{
    const struct decoder *decoder = &track->source.decoder;
    if (!decoder->picks && track_read_header(track, error) != STATUS_OK)
        return batcher_locate(batcher, &track->spec, error);
    if (!decoder->picks && decoder->has_layout)
        TRY(place_columns(batcher, track, error));
    if (decoder->picks && track->spec.clock && track_find_start(track, error) != STATUS_OK)
        return batcher_locate(batcher, &track->spec, error);
    return STATUS_OK;
}

/* A writer that outlives its reader has sent its header to that one. */
static enum status suspect_writer(const struct track *track, struct error *error)
{
    struct error fault = *error;
    if (track->source.reopens && !track->source.decoder.names)
        error_set(error, fault.status, "%s; or its writer began earlier, and must be restarted",
                  fault.text);
    return fault.status;
}

enum status batcher_shape(struct batcher *batcher, const struct input_shape **shape,
                          struct error *error)
{
    bool complete = true;
    for (struct track *track = batcher->tracks;
         track < batcher->tracks + batcher->track_count && !batcher->has_shape; track++) {
        if (shape_track(batcher, track, error) != STATUS_OK)
            return suspect_writer(track, error);
        complete &= track->source.decoder.picks && (!track->spec.clock || track->aligner.has_start);
    }
    if (complete && !batcher->has_shape)
        TRY(join_timings(batcher, error));
    batcher->has_shape = complete;
    *shape = complete ? &batcher->shape : NULL;
    return STATUS_OK;
}
