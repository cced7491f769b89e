#include "stream/channels.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"

/* Channels from `first` to `last`, counted from 1. */
struct stretch {
    size_t first, last;
};

static bool parse_numbers(const char *text, struct stretch *stretch)
{
    char *end;
    if (!isdigit((unsigned char)text[0]))
        return false;
    stretch->first = stretch->last = strtoul(text, &end, 10);
    if (end[0] == '-' && isdigit((unsigned char)end[1]))
        stretch->last = strtoul(end + 1, &end, 10);
    return *end == '\0';
}

/* Sets `number` to 0 if no channel has the name. */
static enum status find_name(const struct decoder *decoder, const char *name, size_t *number,
                             struct error *error)
{
    *number = 0;
    for (size_t i = 0; decoder->names && i < decoder->width; i++) {
        if (strcmp(decoder->names[i], name) != 0)
            continue;
        if (*number != 0)
            return bad_input(error, "%s has two channels \"%s\"; choose by number, %zu or %zu",
                             decoder->name, name, *number, i + 1);
        *number = i + 1;
    }
    return STATUS_OK;
}

static enum status unknown_name(const struct decoder *decoder, const char *name,
                                struct error *error)
{
    if (!decoder->names)
        return bad_input(error,
                         "%s has no channel \"%s\": its channels have no names, so choose by "
                         "number, from 1 to %zu",
                         decoder->name, name, decoder->width);
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < decoder->width; i++)
        suggestion_offer(&suggestion, decoder->names[i]);
    return bad_input(error, "%s has no channel \"%s\" (%s)", decoder->name, name,
                     suggestion_hint(&suggestion).text);
}

static enum status resolve(const struct decoder *decoder, struct selector selector,
                           struct stretch *stretch, struct error *error)
{
    bool numeric = parse_numbers(selector.text, stretch);
    size_t named = 0;
    if (!numeric || selector.quoted)
        TRY(find_name(decoder, selector.text, &named, error));
    if (named != 0)
        *stretch = (struct stretch){named, named};
    else if (!numeric)
        return unknown_name(decoder, selector.text, error);
    if (stretch->first > stretch->last)
        return bad_input(error, "the channel range %s runs backwards", selector.text);
    if (stretch->first < 1 || stretch->last > decoder->width)
        return bad_input(error, "%s has no channel %zu: its channels are numbered from 1 to %zu",
                         decoder->name, stretch->first < 1 ? 0 : stretch->last, decoder->width);
    return STATUS_OK;
}

static const char *name_of(struct arena *arena, const struct decoder *decoder, size_t pick)
{
    if (decoder->names && decoder->names[pick][0] != '\0')
        return decoder->names[pick];
    char number[24];
    return arena_text(arena, number, (size_t)snprintf(number, sizeof number, "%zu", pick + 1));
}

enum status channels_select(struct arena *arena, const struct stream_spec *spec,
                            const struct decoder *decoder, struct selection *selection,
                            struct error *error)
{
    size_t count = max_size(spec->channel_count, 1), total = 0;
    struct stretch *stretches = arena_take(arena, count, sizeof *stretches);
    stretches[0] = (struct stretch){1, decoder->width};
    for (size_t i = 0; i < count; i++) {
        if (spec->channel_count > 0)
            TRY(resolve(decoder, spec->channels[i], &stretches[i], error));
        total += stretches[i].last - stretches[i].first + 1;
        if (total > MAX_FILTER_ROWS)
            return bad_input(error,
                             "more than %d channels of %s are chosen, which is the limit for one "
                             "node; spread them over more nodes",
                             MAX_FILTER_ROWS, decoder->name);
    }
    *selection = (struct selection){.picks = arena_take(arena, total, sizeof(size_t)),
                                    .names = arena_take(arena, total, sizeof(char *))};
    for (size_t i = 0; i < count; i++) {
        for (size_t pick = stretches[i].first - 1; pick < stretches[i].last; pick++) {
            selection->names[selection->count] = name_of(arena, decoder, pick);
            selection->picks[selection->count++] = pick;
        }
    }
    return STATUS_OK;
}

size_t channels_count(const struct stream_spec *spec)
{
    size_t count = 0;
    for (size_t i = 0; i < spec->channel_count; i++) {
        struct stretch stretch;
        bool range =
            parse_numbers(spec->channels[i].text, &stretch) && stretch.first < stretch.last;
        count += range ? min_size(stretch.last - stretch.first + 1, MAX_COLUMNS) : 1;
    }
    return count;
}
