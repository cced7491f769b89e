/* A device's paths are written once, under an anchor, so that there is one place to change them. */
#include "init/nodes_text.h"

#include <string.h>

#include "init/drafting.h"

/* Appends a channel by its name. Its number is used instead if the name looks like a number or a
 * range, has a character that could not be shown, or is shared with another channel. */
static void put_channel(struct buffer *text, const struct recording *recording, size_t pick)
{
    const char *name = recording->channels[pick].name;
    if (name[strspn(name, "0123456789-")] != '\0' && !strchr(name, '?') &&
        recording_find(recording, name) == pick)
        drafting_put_quoted(text, name);
    else
        buffer_printf(text, "%zu", pick + 1);
}

/* Which of a device's files a stream reads, and whether it is the first stream to do so. */
struct file_range {
    size_t first, count;
    bool is_new;
};

static void put_paths(struct buffer *text, const struct draft *draft, const struct device *device,
                      struct file_range files)
{
    struct arena arena = {0};
    buffer_printf(text, "      path: %c%s", files.is_new ? '&' : '*',
                  files.first > 0 ? "second" : "recording");
    if (draft->montage.count > 1)
        buffer_printf(text, "%td", device - draft->montage.devices + 1);
    for (size_t f = files.first; f < files.first + files.count && files.is_new; f++) {
        buffer_printf(text, "%s", files.count > 1 ? "\n        - " : " ");
        drafting_put_quoted(text, drafting_whole_path(&arena, device->files[f]->spec.path));
    }
    buffer_printf(text, "\n");
    arena_free(&arena);
}

static void put_zero_rows(struct buffer *text, const struct device *device, struct file_range files)
{
    enum zero_rows worst = ZERO_ROWS_HARMLESS;
    for (size_t f = files.first; f < files.first + files.count; f++)
        worst = device->files[f]->zero_rows > worst ? device->files[f]->zero_rows : worst;
    if (worst == ZERO_ROWS_MISSING)
        buffer_printf(text, "      missing: 0%s\n",
                      files.is_new ? "  # a row of zeros, far from the signal, is no sample" : "");
    else if (worst == ZERO_ROWS_AMBIGUOUS && files.is_new)
        buffer_printf(text,
                      "      # Rows of zeros, far from the signal, will spoil the result: "
                      "delete them.\n      # `missing: 0` would take many real samples too.\n");
}

/* Begins a stream, with the keys that say how its files are read. */
static void put_source(struct buffer *text, const struct draft *draft, const struct device *device,
                       enum role role, struct file_range files)
{
    const struct recording *first = device->files[files.first];
    buffer_printf(text, "    %s:\n", role_names[role]);
    put_paths(text, draft, device, files);
    bool is_markers = role == ROLE_LABELS && draft->side.place.pick == SIZE_MAX;
    if (first->spec.stream_name && !is_markers) {
        buffer_printf(text, "      stream: ");
        drafting_put_quoted(text, first->spec.stream_name);
        buffer_printf(text, "\n");
    }
    if (first->spec.header == HEADER_PRESENT)
        buffer_printf(text, "      header: true%s\n",
                      files.is_new ? "  # a guess: the first row seems to number the columns" : "");
    if (first->spec.transpose)
        buffer_printf(text, "      transpose: true%s\n",
                      files.is_new ? "  # a guess: the array is far wider than it is long" : "");
    if (device->skip > 0)
        buffer_printf(text, "      skip: %zu%s\n", device->skip,
                      files.is_new ? "  # rows of zeros come before the first sample" : "");
    if (draft->montage.is_timed) {
        buffer_printf(text, "      time: ");
        put_channel(text, first, first->time.pick);
        buffer_printf(text, "\n      time_unit: %s\n", first->time.unit);
    }
}

static void put_channels(struct buffer *text, const struct device *device, const size_t *picks,
                         size_t count)
{
    size_t line = text->size;
    buffer_printf(text, "      channels: [");
    for (size_t i = 0; i < count; i++) {
        if (i > 0)
            drafting_put_comma(text, &line, "                 ");
        put_channel(text, device->files[0], picks[i]);
    }
    buffer_printf(text, "]\n");
}

static void put_signals(struct buffer *text, const struct draft *draft,
                        const struct draft_node *node, enum role role, struct file_range files)
{
    put_source(text, draft, node->device, role, files);
    put_zero_rows(text, node->device, files);
    put_channels(text, node->device, node->device->picks + node->first, node->count);
}

/* The node that the side stream's channel lies on or next to, or else its device's first. */
static const struct draft_node *side_node(const struct draft *draft)
{
    const struct draft_node *found = NULL;
    struct channel_place place = draft->side.place;
    for (const struct draft_node *node = draft->nodes; node < draft->nodes + draft->node_count;
         node++)
        if (node->device == place.device &&
            (!found || (place.pick != SIZE_MAX && place.device->picks[node->first] <= place.pick)))
            found = node;
    return found;
}

static void put_side(struct buffer *text, const struct draft *draft)
{
    const struct side_stream *side = &draft->side;
    const struct device *device = side->place.device;
    struct file_range files = {0, device->file_count, device->count == 0};
    put_source(text, draft, device, side->role, files);
    if (side->place.pick != SIZE_MAX) {
        if (!device->files[0]->channels[side->place.pick].left_out)
            put_zero_rows(text, device, files);
        put_channels(text, device, &side->place.pick, 1);
    }
    if (side->keys.size > 0)
        buffer_printf(text, "%s", (const char *)side->keys.data);
}

void nodes_text_put(struct buffer *text, const struct draft *draft)
{
    const struct draft_node *with_side = side_node(draft);
    buffer_printf(text, "nodes:\n");
    for (size_t k = 0; k < draft->node_count; k++) {
        const struct draft_node *node = &draft->nodes[k];
        size_t files = draft->has_second ? 1 : node->device->file_count;
        buffer_printf(text, "  - name: n%zu\n    address: 127.0.0.1:%zu\n", k + 1, FIRST_PORT + k);
        if (node->count > 0)
            put_signals(text, draft, node, ROLE_INPUT,
                        (struct file_range){0, files, node->first == 0});
        if (draft->has_second && node->count > 0)
            put_signals(text, draft, node, ROLE_SECOND,
                        (struct file_range){1, 1, node->first == 0});
        if (node == with_side)
            put_side(text, draft);
    }
}
