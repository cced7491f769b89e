#include "stream/input/channels.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/encoding.h"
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
    const char *plain = encoding_name(decoder->arena, name, strlen(name));
    for (size_t i = 0; decoder->names && i < decoder->width; i++) {
        if (strcasecmp(decoder->names[i], plain) != 0)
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

enum status channels_find(const struct decoder *decoder, struct selector selector, size_t *pick,
                          struct error *error)
{
    struct stretch stretch = {0};
    TRY(resolve(decoder, selector, &stretch, error));
    *pick = stretch.first - 1;
    return stretch.first == stretch.last
               ? STATUS_OK
               : bad_input(error, "%s is more than one column", selector.text);
}

static double commonest_rate(const struct decoder *decoder)
{
    size_t most = 0, best = 0;
    for (size_t i = 0; i < decoder->width; i++) {
        size_t count = 0;
        for (size_t j = 0; j < decoder->width; j++)
            count += decoder->rates[j] == decoder->rates[i];
        best = count > most ? i : best;
        most = max_size(most, count);
    }
    return decoder->rates[best];
}

static bool is_taken_by_default(const struct stream_spec *spec, const struct decoder *decoder,
                                size_t pick, double rate)
{
    return !spec->any_usable || (!(decoder->unusable && decoder->unusable[pick]) &&
                                 !(decoder->rates && decoder->rates[pick] != rate));
}

enum status channels_select(struct arena *arena, const struct stream_spec *spec,
                            const struct decoder *decoder, size_t clock_pick,
                            struct selection *selection, struct error *error)
{
    size_t count = max_size(spec->channel_count, 1), total = 0;
    struct stretch *stretches = arena_take(arena, count, sizeof *stretches);
    double rate = spec->any_usable && decoder->rates ? commonest_rate(decoder) : 0;
    stretches[0] = (struct stretch){1, decoder->width};
    for (size_t i = 0; i < count; i++) {
        if (spec->channel_count > 0)
            TRY(resolve(decoder, spec->channels[i], &stretches[i], error));
        total += stretches[i].last - stretches[i].first + 1;
        if (total > MAX_FILTER_ROWS && !spec->any_usable)
            return bad_input(error,
                             "more than %d channels of %s are chosen, which is the limit for one "
                             "node; is each row one sample? If so, spread them over more nodes",
                             MAX_FILTER_ROWS, decoder->name);
    }
    *selection = (struct selection){.picks = arena_take(arena, total, sizeof(size_t)),
                                    .names = arena_take(arena, total, sizeof(char *))};
    for (size_t i = 0; i < count; i++) {
        for (size_t pick = stretches[i].first - 1; pick < stretches[i].last; pick++) {
            if (spec->channel_count == 0 &&
                (pick == clock_pick || !is_taken_by_default(spec, decoder, pick, rate)))
                continue;
            selection->names[selection->count] = name_of(arena, decoder, pick);
            selection->picks[selection->count++] = pick;
        }
    }
    return selection->count > 0 ? STATUS_OK
                                : bad_input(error, "%s has no column of samples", decoder->name);
}

enum status channels_settle_rate(struct decoder *decoder, struct error *error)
{
    size_t first = SIZE_MAX;
    for (size_t i = 0; i < decoder->pick_count && decoder->rates; i++) {
        size_t pick = decoder->picks[i];
        first = first == SIZE_MAX && pick < decoder->width ? pick : first;
        if (pick < decoder->width && decoder->rates[pick] != decoder->rates[first])
            return bad_input(
                error,
                "%s: channel %zu (%s) has %g samples a second, and channel %zu (%s) has %g; "
                "choose `channels` of one rate",
                decoder->name, first + 1, decoder->names[first], decoder->rates[first], pick + 1,
                decoder->names[pick], decoder->rates[pick]);
    }
    if (decoder->rates)
        decoder->rate = first != SIZE_MAX ? decoder->rates[first] : commonest_rate(decoder);
    return STATUS_OK;
}

size_t channels_count(const struct stream_spec *spec)
{
    size_t count = 0;
    for (size_t i = 0; i < spec->channel_count; i++) {
        struct stretch stretch = {0};
        bool range =
            parse_numbers(spec->channels[i].text, &stretch) && stretch.first < stretch.last;
        count += range ? min_size(stretch.last - stretch.first + 1, MAX_COLUMNS) : 1;
    }
    return count;
}
