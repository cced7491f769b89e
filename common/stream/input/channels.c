/* A selector is tried as a number or a range first, unless it was quoted, and then as a name. Names
 * are compared without regard to case, in the form that `encoding_name` gives them. */
#include "stream/input/channels.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/encoding.h"
#include "base/number.h"
#include "base/text.h"

/* Channels from `first` to `last`, counted from 1. */
struct range {
    size_t first, last;
};

/* Whether the text is a number, as in "3", or a range, as in "3-8". */
static bool parse_numbers(const char *text, struct range *range)
{
    char *end;
    if (!isdigit((unsigned char)text[0]))
        return false;
    range->first = range->last = strtoul(text, &end, 10);
    if (end[0] == '-' && isdigit((unsigned char)end[1]))
        range->last = strtoul(end + 1, &end, 10);
    return *end == '\0';
}

/* Sets `number` to that of the named channel, from 1, or to 0 if no channel has the name. */
static enum status find_name(struct arena *arena, const struct source *source, const char *name,
                             size_t *number, struct error *error)
{
    *number = 0;
    const char *plain = encoding_name(arena, name, strlen(name));
    for (size_t i = 0; source->layout->names && i < source->layout->width; i++) {
        if (strcasecmp(source->layout->names[i], plain) != 0)
            continue;
        if (*number != 0)
            return bad_input(error, "%s has two channels \"%s\"; choose by number, %zu or %zu",
                             source->name, name, *number, i + 1);
        *number = i + 1;
    }
    return STATUS_OK;
}

static enum status unknown_name(const struct source *source, const char *name, struct error *error)
{
    if (!source->layout->names)
        return bad_input(error,
                         "%s has no channel \"%s\": its channels have no names, so choose by "
                         "number, from 1 to %zu",
                         source->name, name, source->layout->width);
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < source->layout->width; i++)
        suggestion_offer(&suggestion, source->layout->names[i]);
    return bad_input(error, "%s has no channel \"%s\" (%s)", source->name, name,
                     suggestion_hint(&suggestion).text);
}

static enum status resolve(struct arena *arena, const struct source *source,
                           struct selector selector, struct range *range, struct error *error)
{
    bool numeric = parse_numbers(selector.text, range);
    size_t named = 0;
    if (!numeric || selector.quoted)
        TRY(find_name(arena, source, selector.text, &named, error));
    if (named != 0)
        *range = (struct range){named, named};
    else if (!numeric)
        return unknown_name(source, selector.text, error);
    if (range->first > range->last)
        return bad_input(error, "the channel range %s runs backwards", selector.text);
    if (range->first < 1 || range->last > source->layout->width)
        return bad_input(error, "%s has no channel %zu: its channels are numbered from 1 to %zu",
                         source->name, range->first < 1 ? 0 : range->last, source->layout->width);
    return STATUS_OK;
}

static const char *name_of(struct arena *arena, const struct source *source, size_t pick)
{
    if (source->layout->names && source->layout->names[pick][0] != '\0')
        return source->layout->names[pick];
    char number[24];
    return arena_text(arena, number, (size_t)snprintf(number, sizeof number, "%zu", pick + 1));
}

enum status channels_pick_one(struct arena *arena, const struct source *source,
                              struct selector selector, size_t *pick, struct error *error)
{
    struct range range = {0};
    TRY(resolve(arena, source, selector, &range, error));
    *pick = range.first - 1;
    return range.first == range.last
               ? STATUS_OK
               : bad_input(error, "%s is more than one column", selector.text);
}

static bool is_taken_by_default(const struct stream_spec *spec, const struct source *source,
                                size_t pick, double rate)
{
    return !spec->any_usable || (!(source->layout->unusable && source->layout->unusable[pick]) &&
                                 !(source->layout->rates && source->layout->rates[pick] != rate));
}

enum status channels_pick(struct arena *arena, const struct stream_spec *spec,
                          const struct source *source, size_t clock_pick,
                          struct selection *selection, struct error *error)
{
    size_t count = max_size(spec->channel_count, 1), total = 0;
    struct range *ranges = arena_take(arena, count, sizeof *ranges);
    double rate =
        spec->any_usable && source->layout->rates ? layout_commonest_rate(source->layout) : 0;
    ranges[0] = (struct range){1, source->layout->width};
    for (size_t i = 0; i < count; i++) {
        if (spec->channel_count > 0)
            TRY(resolve(arena, source, spec->channels[i], &ranges[i], error));
        total += ranges[i].last - ranges[i].first + 1;
        if (total > MAX_FILTER_ROWS && !spec->any_usable)
            return bad_input(error,
                             "more than %d channels of %s are chosen, which is the limit for one "
                             "node; is each row one sample? If so, spread them over more nodes%s",
                             MAX_FILTER_ROWS, source->name,
                             strcmp(source->format_name, "npy") == 0
                                 ? ". If each row is a channel, set `transpose: true`"
                                 : "");
    }
    *selection = (struct selection){.picks = arena_take(arena, total, sizeof(size_t)),
                                    .names = arena_take(arena, total, sizeof(char *))};
    for (size_t i = 0; i < count; i++) {
        for (size_t pick = ranges[i].first - 1; pick < ranges[i].last; pick++) {
            if (spec->channel_count == 0 &&
                (pick == clock_pick || !is_taken_by_default(spec, source, pick, rate)))
                continue;
            selection->names[selection->count] = name_of(arena, source, pick);
            selection->picks[selection->count++] = pick;
        }
    }
    return selection->count > 0 ? STATUS_OK
                                : bad_input(error, "%s has no column of samples", source->name);
}

bool channels_are_annotations(const struct stream_spec *spec, const struct source *source)
{
    return spec->classes && spec->channel_count == 0 && source->layout->annotated;
}

enum status channels_pick_stream(struct arena *arena, const struct stream_spec *spec,
                                 const struct source *source, size_t clock_pick,
                                 struct selection *selection, struct error *error)
{
    if (channels_are_annotations(spec, source)) {
        *selection = (struct selection){
            1, arena_copy(arena, &source->layout->width, 1, sizeof(size_t)),
            arena_copy(arena, (const char *[]){"annotations"}, 1, sizeof(char *))};
        return STATUS_OK;
    }
    for (size_t c = 0; c < 2 && spec->classes; c++)
        if (!number_parse(spec->classes[c].text, strlen(spec->classes[c].text), &(double){0}))
            return bad_input(error,
                             "%s: the class \"%s\" is no number, so it needs the annotations of an "
                             "EDF+ or BDF+ file, and no `channels`",
                             source->name, spec->classes[c].text);
    TRY(channels_pick(arena, spec, source, clock_pick, selection, error));
    if (spec->has_above && selection->count != 1)
        return bad_input(
            error,
            "`above` looks at one channel, but %zu of %s are chosen; name one under `channels`",
            selection->count, source->name);
    return STATUS_OK;
}

size_t channels_count(const struct stream_spec *spec)
{
    size_t count = 0;
    for (size_t i = 0; i < spec->channel_count; i++) {
        struct range range = {0};
        bool is_range = parse_numbers(spec->channels[i].text, &range) && range.first < range.last;
        count += is_range ? min_size(range.last - range.first + 1, MAX_COLUMNS) : 1;
    }
    return count;
}
