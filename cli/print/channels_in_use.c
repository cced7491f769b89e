#include "print/channels_in_use.h"

#include <string.h>

/* If all channels are in use, they are listed only up to this many. */
#define MOST_LISTED 16

/* Appends the names of a node's channels in use to `names`, an array of `const char *`. */
static size_t collect(const struct report *node, struct buffer *names)
{
    size_t all = 0;
    for (const struct shown_filter *shown = node->filters; shown < node->filters + SIDES; shown++)
        for (size_t c = 0; c < shown->channel_count && shown->block.cols > 0; c++, all++)
            if (shown_filter_uses(shown, c))
                buffer_append(names, &shown->channels[c], sizeof shown->channels[c]);
    return all;
}

static size_t count_of(const struct buffer *names)
{
    return names->size / sizeof(const char *);
}

struct channel_count channels_count_used(const struct report *node)
{
    struct buffer names = {0};
    size_t all = collect(node, &names), used = count_of(&names);
    buffer_free(&names);
    return (struct channel_count){used, all};
}

static void put_names(const struct buffer *names, struct buffer *text)
{
    const char *const *items = (const void *)names->data;
    for (size_t i = 0; i < count_of(names); i++)
        buffer_printf(text, "%s%s", i > 0 ? ", " : ": ", items[i]);
}

static bool are_distinct(const struct buffer *names)
{
    const char *const *items = (const void *)names->data;
    for (size_t i = 0; i < count_of(names); i++)
        for (size_t j = 0; j < i; j++)
            if (strcmp(items[i], items[j]) == 0)
                return false;
    return true;
}

/* The nodes are left out where they add nothing: every channel is in use, and no two share a name.
 */
void channels_describe_used(const struct network_status *network, struct buffer *text)
{
    struct buffer names = {0};
    size_t all = 0, listed = 0;
    for (size_t i = 0; i < network->node_count; i++)
        all += collect(&network->nodes[i], &names);
    if (count_of(&names) == all && (all > MOST_LISTED || are_distinct(&names))) {
        buffer_printf(text, "every channel");
        if (all <= MOST_LISTED)
            put_names(&names, text);
    } else {
        for (size_t i = 0; i < network->node_count; i++) {
            names.size = 0;
            collect(&network->nodes[i], &names);
            if (names.size > 0)
                buffer_printf(text, "%s%s", listed++ > 0 ? "; " : "", network->nodes[i].name);
            put_names(&names, text);
        }
    }
    buffer_free(&names);
}
