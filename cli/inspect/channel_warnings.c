#include "inspect/channel_warnings.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/text.h"

#define NAMES_SHOWN 6 /* the most channels that one warning names */

static bool watch_batch(void *context, const struct batch *batch, bool is_last)
{
    struct sample_watch *watch = context;
    missing_count_add(&watch->missing, batch);
    for (enum role role = 0; role < ROLE_LABELS; role++) {
        struct samples stream = batch->streams[role];
        for (size_t t = 0; t < batch->rows; t++) {
            if (batch->holes && (batch->holes[t] & GAP_BIT_MISSING(role)))
                continue;
            marker_search_add(watch->searches[role], stream, t);
        }
    }
    watch->is_partial = !is_last && watch->missing.rows >= watch->most_rows;
    return !watch->is_partial;
}

struct batch_observer sample_watch_begin(struct sample_watch *watch, struct arena *arena,
                                         const struct input_shape *shape, uint64_t most_rows)
{
    *watch = (struct sample_watch){.most_rows = most_rows};
    for (enum role role = 0; role < ROLE_LABELS; role++)
        watch->searches[role] =
            arena_take(arena, shape->channels[role], sizeof(struct marker_search));
    return (struct batch_observer){watch_batch, watch};
}

/* The warnings of one node while they are written. */
struct writer {
    struct arena *arena;
    struct buffer *warnings;
    const char *node;
    const struct input_facts *facts;
    const struct sample_watch *watch;
    struct buffer names; /* of the channels that the next warning is about */
    size_t name_count;
};

static void add_name(struct writer *writer, enum role role, size_t channel)
{
    if (writer->name_count++ < NAMES_SHOWN)
        buffer_printf(&writer->names, "%s%s", writer->name_count > 1 ? ", " : "",
                      writer->facts->shape.names[role][channel]);
}

static void add_warning(struct writer *writer, const char *text)
{
    struct error line;
    if (writer->watch->is_partial)
        error_set(&line, STATUS_OK, "node \"%s\", in its first %" PRIu64 " samples: %s",
                  writer->node, writer->facts->samples, text);
    else
        error_set(&line, STATUS_OK, "node \"%s\": %s", writer->node, text);
    char *copy = arena_text(writer->arena, line.text, strlen(line.text));
    text_make_printable(copy);
    buffer_append(writer->warnings, &copy, sizeof copy);
}

/* Warns of the channels whose names have been added, if there are any. */
static void warn_of_names(struct writer *writer, const char *what)
{
    struct error line;
    if (writer->name_count == 0)
        return;
    error_set(&line, STATUS_OK, "channel%s %s%s: %s", plural(writer->name_count),
              (const char *)writer->names.data,
              writer->name_count > NAMES_SHOWN ? " and others" : "", what);
    add_warning(writer, line.text);
    writer->names.size = writer->name_count = 0;
}

/* Labels are exempt. */
static void warn_of_channels(struct writer *writer, bool (*is_odd)(const struct profile *),
                             const char *what)
{
    for (enum role role = 0; role < ROLE_LABELS; role++)
        for (size_t c = 0; c < writer->facts->shape.channels[role]; c++)
            if (is_odd(&writer->facts->profiles[role][c]))
                add_name(writer, role, c);
    warn_of_names(writer, what);
}

static bool has_only_offset(const struct profile *profile)
{
    return profile_has_offset(profile) && !profile_is_flat(profile) && !profile_is_clock(profile);
}

/* Warns once of each value that looks like a marker in a stream, with all channels that have it. */
static void warn_of_markers(struct writer *writer, enum role role)
{
    const struct marker_search *searches = writer->watch->searches[role];
    size_t channels = writer->facts->shape.channels[role];
    bool *is_named = arena_take(writer->arena, channels, sizeof *is_named);
    for (size_t first = 0; first < channels; first++) {
        double marker, other;
        if (is_named[first] || marker_search_result(&searches[first], &marker) == 0)
            continue;
        uint64_t total = 0;
        for (size_t c = first; c < channels; c++) {
            uint64_t count = marker_search_result(&searches[c], &other);
            if (count == 0 || other != marker)
                continue;
            total += count;
            is_named[c] = true;
            add_name(writer, role, c);
        }
        /* A file of floats holds the marker rounded, and matches it by its short form. */
        int digits = marker == (double)(float)marker && fmod(marker, 1) != 0 ? 7 : 15;
        struct error what;
        error_set(&what, STATUS_OK,
                  "%.*g comes %" PRIu64 " time%s, far from all other values; if it stands for a "
                  "missing value, add `missing: %.*g` to `%s`",
                  digits, marker, total, plural(total), digits, marker, role_names[role]);
        warn_of_names(writer, what.text);
    }
}

void channel_warnings_add(struct arena *arena, const struct settings *settings, const char *node,
                          const struct input_facts *facts, const struct sample_watch *watch,
                          struct buffer *warnings)
{
    struct writer writer = {
        .arena = arena, .warnings = warnings, .node = node, .facts = facts, .watch = watch};
    /* Without learning, the saved filter has settled which channels are read. */
    warn_of_channels(&writer, profile_is_flat,
                     settings->learn ? "flat or empty; leave such out of `channels`"
                                     : "flat or empty");
    if (settings->learn)
        warn_of_channels(&writer, profile_is_clock,
                         "a counter or a clock is taken as a signal; leave it out of `channels`, "
                         "or name it as `index` or `time`");
    if (settings->learn && settings->prefilters.highpass == 0 &&
        settings->prefilters.bandpass[0] == 0)
        warn_of_channels(
            &writer, has_only_offset,
            "a large offset, which the filter would treat as the signal; set run.highpass");
    for (enum role role = 0; role < ROLE_LABELS; role++)
        warn_of_markers(&writer, role);
    if (facts->missing > 0) {
        struct error line;
        error_set(&line, STATUS_OK, "%" PRIu64 " of %" PRIu64 " samples lack a value%s",
                  facts->missing, facts->samples,
                  settings->learn ? ", and will not be learned from" : "");
        add_warning(&writer, line.text);
    }
    buffer_free(&writer.names);
}
