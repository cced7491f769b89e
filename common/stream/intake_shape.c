/* From the sources' headers to the node's channels and timing. */
#include <string.h>

#include "base/bounds.h"
#include "base/number.h"
#include "stream/intake_state.h"

enum status intake_locate(const struct intake *intake, const struct stream_spec *spec,
                          struct error *error)
{
    if (spec->place)
        error_prefix(error, "%s: node \"%s\"", spec->place, intake->options.node);
    return error->status;
}

bool intake_uses_annotations(const struct intake *intake, enum role role)
{
    const struct stream_spec *spec = &intake->specs[role];
    return spec->classes && spec->channel_count == 0 &&
           intake->feed_of[role]->source.decoder.annotated;
}

static enum status select_columns(struct intake *intake, enum role role,
                                  struct selection *selection, struct error *error)
{
    static const char *annotations[] = {"annotations"};
    const struct stream_spec *spec = &intake->specs[role];
    struct feed *feed = intake->feed_of[role];
    struct decoder *decoder = &feed->source.decoder;
    if (intake_uses_annotations(intake, role)) {
        decoder->classes = spec->classes;
        *selection = (struct selection){
            1, arena_copy(&intake->arena, &decoder->width, 1, sizeof(size_t)), annotations};
        return STATUS_OK;
    }
    for (size_t c = 0; c < 2 && spec->classes; c++)
        if (!number_parse(spec->classes[c].text, strlen(spec->classes[c].text), &(double){0}))
            return bad_input(error,
                             "the class \"%s\" is no number, so it needs the annotations of an "
                             "EDF+ or BDF+ file, "
                             "and no `channels`",
                             spec->classes[c].text);
    return channels_select(&intake->arena, spec, decoder, feed->clock_pick, selection, error);
}

static enum status place_columns(struct intake *intake, struct feed *feed, struct error *error)
{
    size_t *picks = NULL, count = 0;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct selection selection;
        if (intake->feed_of[role] != feed)
            continue;
        if (select_columns(intake, role, &selection, error) != STATUS_OK)
            return intake_locate(intake, &intake->specs[role], error);
        size_t *more = arena_take(&intake->arena, count + selection.count, sizeof *more);
        for (size_t i = 0; i < count + selection.count; i++)
            more[i] = i < count ? picks[i] : selection.picks[i - count];
        picks = more;
        intake->column_of[role] = count;
        count += selection.count;
        feed->scattered |= picks_in_a_row(selection.picks, selection.count) < selection.count;
        intake->shape.channels[role] = selection.count;
        intake->shape.names[role] = selection.names;
        intake->shape.numbers[role] = selection.picks;
        intake->shape.formats[role] = feed->source.format->name;
        intake->columns += selection.count;
        if (intake->options.taps > 1 && role_is_filtered(role))
            intake->delayed_columns += intake->options.taps * selection.count;
    }
    if (picks &&
        feed_choose(feed, &intake->arena, picks, count, intake->options.rate, error) != STATUS_OK)
        return intake_locate(intake, &feed->spec, error);
    /* What comes out of a filter has more digits than what went in. */
    if (intake->options.highpass > 0 && intake->options.precision != PRECISION_F32)
        feed->precision = PRECISION_F64;
    return STATUS_OK;
}

size_t intake_most_rows(const struct intake *intake)
{
    return MAX_BATCH_BYTES / sizeof(double) /
           max_size(intake->columns + intake->delayed_columns, 1);
}

enum status intake_too_large(const struct intake *intake, struct error *error)
{
    return bad_input(error,
                     "a batch of its %zu channels may take at most %zu MiB; set run.batch to %zu "
                     "or less",
                     intake->columns, MAX_BATCH_BYTES / MIB, intake_most_rows(intake));
}

static enum status join_timings(struct intake *intake, struct error *error)
{
    struct timing *timing = &intake->shape.timing;
    for (const struct feed *feed = intake->feeds; feed < intake->feeds + intake->feed_count;
         feed++) {
        const struct decoder *decoder = &feed->source.decoder;
        if (!rates_agree(timing->rate, decoder->rate)) {
            error_set(error, STATUS_BAD_INPUT,
                      "%s has %g samples a second, but another of the node's streams has %g; "
                      "resample one",
                      decoder->name, decoder->rate, timing->rate);
            return intake_locate(intake, &feed->spec, error);
        }
        timing_join(timing, (struct timing){decoder->rate, feed->spec.clock, feed->aligner.start,
                                            feed->spec.wrap});
    }
    if (intake->options.batch <= intake_most_rows(intake))
        return STATUS_OK;
    intake_too_large(intake, error);
    return intake_locate(intake, &intake->feeds[0].spec, error);
}

static enum status shape_feed(struct intake *intake, struct feed *feed, struct error *error)
{
    const struct decoder *decoder = &feed->source.decoder;
    if (!decoder->picks && feed_read_header(feed, error) != STATUS_OK)
        return intake_locate(intake, &feed->spec, error);
    if (!decoder->picks && decoder->has_layout)
        TRY(place_columns(intake, feed, error));
    if (decoder->picks && feed->spec.clock && feed_find_start(feed, error) != STATUS_OK)
        return intake_locate(intake, &feed->spec, error);
    return STATUS_OK;
}

/* A writer that outlives its reader has sent its header to that one. */
static enum status suspect_writer(const struct feed *feed, struct error *error)
{
    struct error fault = *error;
    if (feed->source.lasts && !feed->source.decoder.names)
        error_set(error, fault.status, "%s; or its writer began earlier, and must be restarted",
                  fault.text);
    return fault.status;
}

enum status intake_shape(struct intake *intake, const struct input_shape **shape,
                         struct error *error)
{
    bool complete = true;
    for (struct feed *feed = intake->feeds;
         feed < intake->feeds + intake->feed_count && !intake->has_shape; feed++) {
        if (shape_feed(intake, feed, error) != STATUS_OK)
            return suspect_writer(feed, error);
        complete &= feed->source.decoder.picks && (!feed->spec.clock || feed->aligner.has_start);
    }
    if (complete && !intake->has_shape)
        TRY(join_timings(intake, error));
    intake->has_shape = complete;
    *shape = complete ? &intake->shape : NULL;
    return STATUS_OK;
}
