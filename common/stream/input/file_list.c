/* Each later file is opened as a track of its own for a moment, and its channels are chosen by the
 * same keys as the first file's. So a channel that is chosen by name may be in another column. */
#include "stream/input/file_list.h"

#include <inttypes.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/text.h"
#include "stream/source/source_table.h"

/* What every later file must match. A file that states no names or no rate matches any, so those
 * are taken from the first file that has them. */
struct expected {
    struct selection channels[ROLE_COUNT];
    const size_t *first_picks[ROLE_COUNT]; /* the channels in the first file */
    const char *first;                     /* the first file's name */
    const char *named_by; /* that of the file whose names are in `channels`, or NULL */
    const char *rated_by; /* that of the file whose rate the track has */
};

static enum status compare_channels(const struct expected *expected, enum role role,
                                    const struct source *source, struct selection found,
                                    struct error *error)
{
    struct selection wanted = expected->channels[role];
    if (found.count != wanted.count)
        return bad_input(error,
                         "%s has %zu channel%s for `%s`, but %s has %zu; name those that all the "
                         "files have under `channels`",
                         source->name, found.count, plural(found.count), role_names[role],
                         expected->first, wanted.count);
    for (size_t c = 0; c < found.count && expected->named_by && source->layout->names; c++)
        if (strcasecmp(found.names[c], wanted.names[c]) != 0)
            return bad_input(error,
                             "channel %zu of `%s` is \"%s\" in %s, but \"%s\" in %s; name those "
                             "that all the files have under `channels`",
                             c + 1, role_names[role], found.names[c], source->name, wanted.names[c],
                             expected->named_by);
    return STATUS_OK;
}

/* Warns of the first channel that a later file has in another unit than the first file. */
static void compare_units(struct source *first, const size_t *first_picks,
                          const struct source *later, struct selection found)
{
    for (size_t c = 0; c < found.count && first->layout->units && later->layout->units; c++) {
        const char *wanted = first->layout->units[first_picks[c]],
                   *unit = later->layout->units[found.picks[c]];
        if (!layout_units_differ(wanted, unit))
            continue;
        struct error warning;
        error_set(&warning, STATUS_OK,
                  "channel %s is in %s in %s, but in %s in %s; units are not converted, so export "
                  "all the files in one",
                  found.names[c], unit, later->name, wanted, first->name);
        source_warn(first, &warning);
        return;
    }
}

/* `later` is a track of just that file, which has its layout. */
static enum status examine_file(struct arena *arena, const struct track_set *tracks,
                                struct track *track, struct track *later, struct expected *expected,
                                struct error *error)
{
    const struct source *source = later->source;
    size_t *picks = arena_take(arena, track->columns, sizeof *picks);
    struct track_selection columns = {.picks = picks};
    bool gives_names = !expected->named_by && source->layout->names;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const struct stream_spec *spec = &tracks->specs[role];
        struct selection found;
        if (tracks->of_role[role] != track)
            continue;
        TRY(channels_pick_stream(arena, spec, source, SIZE_MAX, &found, error));
        if (channels_are_annotations(spec, source) != channels_are_annotations(spec, track->source))
            return bad_input(error,
                             "only one of %s and %s has annotations; choose a channel of labels "
                             "that all the files have under `channels`",
                             expected->first, source->name);
        TRY(compare_channels(expected, role, source, found, error));
        if (role != ROLE_LABELS)
            compare_units(track->source, expected->first_picks[role], source, found);
        for (size_t c = 0; c < found.count && gives_names; c++)
            found.names[c] = arena_text(arena, found.names[c], strlen(found.names[c]));
        if (gives_names)
            expected->channels[role] = found;
        memcpy(picks + columns.count, found.picks, found.count * sizeof *picks);
        columns.count += found.count;
        columns.scattered |= picks_in_a_row(found.picks, found.count) < found.count;
    }
    expected->named_by = gives_names ? source->name : expected->named_by;
    TRY(track_select(later, arena, columns, 0, error));
    if (!rates_agree(track->rate, later->rate))
        return bad_input(error, "%s has %g samples a second, but %s has %g; resample one",
                         source->name, later->rate, expected->rated_by, track->rate);
    expected->rated_by = track->rate > 0 ? expected->rated_by : source->name;
    track_add_file(track, later);
    return STATUS_OK;
}

enum status file_list_examine(struct arena *arena, const struct track_set *tracks,
                              struct track *track, const struct selection chosen[ROLE_COUNT],
                              struct error *error)
{
    const char *first = track->source->name;
    struct expected expected = {
        .first = first, .named_by = track->source->layout->names ? first : NULL, .rated_by = first};
    memcpy(expected.channels, chosen, sizeof expected.channels);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        expected.first_picks[role] = chosen[role].picks;
    enum status status = STATUS_OK;
    for (size_t i = 1; i < spec_file_count(&track->spec) && status == STATUS_OK; i++) {
        struct stream_spec spec = spec_of_file(&track->spec, i);
        struct arena header = {0};
        const struct batcher_options options = {0};
        struct track later;
        status = track_open(&later, &header, source_type_of(&spec), &spec, &options, error);
        if (status == STATUS_OK) {
            status = source_await_layout(later.source, error);
            if (status == STATUS_OK)
                status = examine_file(arena, tracks, track, &later, &expected, error);
            track_close(&later);
        }
        arena_free(&header);
    }
    return status;
}

/* Whether `track` is known to have gone past `sample` without its joint number `joint` there. */
static bool lacks_joint(const struct track *track, size_t joint, uint64_t sample)
{
    struct joints joints = track_joints(track);
    return joint < joints.count ? joints.samples[joint] != sample
                                : joints.origin + track->filled > sample;
}

static enum status compare_joints(const struct track *track, const struct track *other,
                                  struct error *error)
{
    struct joints joints = track_joints(track);
    /* The joints before the batch under way were compared with earlier batches. */
    size_t first = joints.count;
    while (first > 0 && joints.samples[first - 1] >= joints.origin)
        first--;
    for (size_t i = first; i < joints.count; i++) {
        if (!lacks_joint(other, i, joints.samples[i]))
            continue;
        return bad_input(error,
                         "%s has %" PRIu64 " samples, and %s, which is read beside it, has not, so "
                         "the files after them would be out of step; cut them to the same length",
                         spec_file(&track->spec, i),
                         joints.samples[i] - (i > 0 ? joints.samples[i - 1] : 0),
                         spec_file(&other->spec, i));
    }
    return STATUS_OK;
}

enum status file_list_check_joints(const struct track_set *tracks, struct error *error)
{
    const struct track *end = tracks->all + tracks->count;
    for (const struct track *track = tracks->all; track < end; track++)
        for (const struct track *other = tracks->all; other < end; other++)
            if (other != track && spec_file_count(&other->spec) > 1)
                TRY(compare_joints(track, other, error));
    return STATUS_OK;
}
