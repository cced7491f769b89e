/* Each track goes through three steps as its data arrives: its layout is read, the channels of all
 * its streams are selected, and its first time or index is found. When every track is through,
 * their timings are joined into the node's. */
#include "stream/input/shaper.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/dsp/chain.h"
#include "stream/input/channels.h"
#include "stream/input/file_list.h"

struct shaper shaper_create(struct arena *arena, struct track_set *tracks,
                            const struct batcher_options *options)
{
    return (struct shaper){.arena = arena, .tracks = tracks, .options = options};
}

bool shaper_uses_annotations(const struct shaper *shaper, enum role role)
{
    return channels_are_annotations(&shaper->tracks->specs[role],
                                    shaper->tracks->of_role[role]->source);
}

size_t shaper_lookahead(const struct shaper *shaper, double rate)
{
    return (size_t)fmin(round(shaper->tracks->specs[ROLE_LABELS].widen * rate), MAX_BATCH_BYTES);
}

static void warn_of_mixed_units(struct source *source, struct selection channels)
{
    struct error warning;
    if (layout_mixes_units(source->layout, source->name, channels.picks, channels.count, &warning))
        source_warn(source, &warning);
}

static const char *first_unit(const struct source_layout *layout, struct selection channels)
{
    for (size_t i = 0; i < channels.count && layout->units; i++)
        if (layout->units[channels.picks[i]][0] != '\0')
            return layout->units[channels.picks[i]];
    return NULL;
}

/* Enters a stream's channels in the shape, and appends them to the columns of its track. */
static void add_stream(struct shaper *shaper, enum role role, struct selection channels,
                       struct track_selection *columns)
{
    struct stage_settings settings = stage_settings_of(shaper->options, role, 0);
    struct stage_plan plan = chain_plan(&settings, role);
    shaper->shape.channels[role] = channels.count;
    shaper->shape.names[role] = channels.names;
    shaper->shape.numbers[role] = channels.picks;
    shaper->shape.formats[role] = shaper->tracks->of_role[role]->source->format_name;
    shaper->shape.sample_bytes[role] = shaper->tracks->of_role[role]->source->layout->sample_bytes;
    shaper->first_column[role] = columns->count;
    columns->markers[role] =
        markers_of(shaper->arena, &shaper->tracks->specs[role], columns->count, channels.count);
    shaper->columns += channels.count;
    if (plan.expansion > 1)
        shaper->widened_columns += plan.expansion * channels.count;

    size_t *picks = arena_take(shaper->arena, columns->count + channels.count, sizeof *picks);
    for (size_t i = 0; i < columns->count; i++)
        picks[i] = columns->picks[i];
    memcpy(picks + columns->count, channels.picks, channels.count * sizeof *picks);
    columns->picks = picks;
    columns->count += channels.count;
    columns->scattered |= picks_in_a_row(channels.picks, channels.count) < channels.count;
    /* Stages work in the precision of the rows, so those must hold what is to travel. */
    columns->needs_double |= plan.adds_digits && shaper->options->precision != PRECISION_F32;
    if (role == ROLE_LABELS)
        columns->labels = &shaper->tracks->specs[role];
    if (role_is_filtered(role)) {
        struct source *source = shaper->tracks->of_role[role]->source;
        shaper->shape.units[role] = first_unit(source->layout, channels);
        warn_of_mixed_units(source, channels);
    }
    if (shaper_uses_annotations(shaper, role))
        columns->classes = shaper->tracks->specs[role].classes;
}

static enum status select_columns(struct shaper *shaper, struct track *track, struct error *error)
{
    const struct track_set *tracks = shaper->tracks;
    struct track_selection columns = {.census = shaper->options->census};
    struct selection chosen[ROLE_COUNT] = {0};
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        if (tracks->of_role[role] != track)
            continue;
        if (channels_pick_stream(shaper->arena, &tracks->specs[role], track->source,
                                 track->clock_pick, &chosen[role], error) != STATUS_OK)
            return track_set_locate(tracks, &tracks->specs[role], error);
        add_stream(shaper, role, chosen[role], &columns);
    }
    assert(columns.count > 0); /* every track was opened for some stream */
    const struct track *input = tracks->of_role[ROLE_INPUT];
    if (track->source->type->suggest_rate)
        track->source->type->suggest_rate(
            track->source, input && input->rate > 0 ? input->rate : shaper->options->rate);
    if (track_select(track, shaper->arena, columns, shaper->options->rate, error) != STATUS_OK ||
        file_list_examine(shaper->arena, tracks, track, chosen, error) != STATUS_OK)
        return track_set_locate(tracks, &track->spec, error);
    return STATUS_OK;
}

static enum status advance_track(struct shaper *shaper, struct track *track, struct error *error)
{
    if (!track->picks && track_read_layout(track, shaper->arena, error) != STATUS_OK)
        return track_set_locate(shaper->tracks, &track->spec, error);
    /* Markers take the input's rate, so they wait for its header. */
    const struct track *input = shaper->tracks->of_role[ROLE_INPUT];
    bool waits = track->source->is_markers && input && input != track && !input->picks;
    if (!track->picks && track->source->layout && !waits)
        TRY(select_columns(shaper, track, error));
    if (track->picks && track_find_start(track, error) != STATUS_OK)
        return track_set_locate(shaper->tracks, &track->spec, error);
    return STATUS_OK;
}

/* A writer that outlives its reader sent its header to that one, which may explain the fault. */
static enum status hint_at_old_writer(const struct source *source, struct error *error)
{
    struct error fault = *error;
    if (source->reopens && !source->type->progress(source).has_names)
        error_set(error, fault.status, "%s; or its writer began earlier, and must be restarted",
                  fault.text);
    return fault.status;
}

static enum status join_timings(struct shaper *shaper, struct error *error)
{
    const struct track_set *tracks = shaper->tracks;
    struct timing *timing = &shaper->shape.timing;
    for (const struct track *track = tracks->all; track < tracks->all + tracks->count; track++) {
        struct timing own = track_timing(track);
        if (!rates_agree(timing->rate, own.rate)) {
            error_set(error, STATUS_BAD_INPUT,
                      "%s has %g samples a second, but another of the node's streams has %g; "
                      "resample one",
                      track->source->name, own.rate, timing->rate);
            return track_set_locate(tracks, &track->spec, error);
        }
        if (own.clock && timing->clock && own.clock != timing->clock) {
            error_set(error, STATUS_BAD_INPUT,
                      "one stream has time stamps, and another has `index`; they cannot be "
                      "compared, so give `index` to both or to neither");
            return track_set_locate(tracks, &track->spec, error);
        }
        timing_join(timing, own);
    }
    return STATUS_OK;
}

static enum status check_widen(const struct shaper *shaper, struct error *error)
{
    double stated = shaper->shape.timing.rate, rate = stated > 0 ? stated : shaper->options->rate;
    if (shaper->tracks->specs[ROLE_LABELS].widen > 0 && rate == 0)
        return bad_input(error,
                         "labels.widen is in seconds, so it needs run.rate, the samples a second");
    if (shaper_lookahead(shaper, rate) > shaper_most_rows(shaper))
        return bad_input(
            error, "labels.widen may hold back at most %zu MiB of samples; set it to %g or less",
            MAX_BATCH_BYTES / MIB, floor((double)shaper_most_rows(shaper) / rate));
    return STATUS_OK;
}

enum status shaper_advance(struct shaper *shaper, struct error *error)
{
    struct track_set *tracks = shaper->tracks;
    if (shaper->complete)
        return STATUS_OK;
    bool all_ready = true;
    for (struct track *track = tracks->all; track < tracks->all + tracks->count; track++) {
        if (advance_track(shaper, track, error) != STATUS_OK)
            return hint_at_old_writer(track->source, error);
        all_ready &= track_is_ready(track);
    }
    if (!all_ready)
        return STATUS_OK;
    TRY(join_timings(shaper, error));
    if (shaper->options->batch > shaper_most_rows(shaper)) {
        shaper_too_large(shaper, error);
        return track_set_locate(tracks, &tracks->all[0].spec, error);
    }
    if (check_widen(shaper, error) != STATUS_OK)
        return track_set_locate(tracks, &tracks->specs[ROLE_LABELS], error);
    shaper->complete = true;
    return STATUS_OK;
}

size_t shaper_most_rows(const struct shaper *shaper)
{
    return MAX_BATCH_BYTES / sizeof(double) /
           max_size(shaper->columns + shaper->widened_columns, 1);
}

enum status shaper_too_large(const struct shaper *shaper, struct error *error)
{
    return bad_input(error,
                     "a batch of its %zu channels may take at most %zu MiB; set run.batch to %zu "
                     "or less",
                     shaper->columns, MAX_BATCH_BYTES / MIB, shaper_most_rows(shaper));
}
