#include "config/nodes.h"

#include <string.h>

#include "base/bounds.h"
#include "config/terms.h"

static const char *format_at(size_t index)
{
    return formats[index] ? formats[index]->name : NULL;
}

const struct format *nodes_read_format(struct section section, const char *path)
{
    static const char *const later[] = {".wav", ".edf", ".bdf", ".npy"};
    size_t index = section_choice(section, "format", format_at, SIZE_MAX);
    if (index != SIZE_MAX)
        return formats[index];
    for (size_t i = 0; path && i < COUNT_OF(later); i++)
        if (text_ends_with(path, later[i]))
            reading_fault(section.reading, section_line(section, "path"),
                          "%s files are not supported by this version of dasf; use CSV or raw "
                          "samples",
                          later[i]);
    return path ? format_of_path(path) : NULL;
}

static void read_channels(struct section section, struct stream_spec *spec)
{
    const struct value *value = section_find(section, "channels");
    if (!value)
        return;
    bool list = value->type == VALUE_LIST;
    size_t count = list ? value->count : 1;
    if (count == 0)
        reading_fault(section.reading, value->line,
                      "%s.channels is empty; leave the key out to take all of them", section.name);
    spec->channels = arena_take(section.reading->arena, count, sizeof *spec->channels);
    for (; spec->channel_count < count; spec->channel_count++) {
        const struct value *item = list ? value->items[spec->channel_count] : value;
        if (item->text[0] == '\0')
            reading_fault(section.reading, item->line,
                          "%s.channels takes names, numbers from 1, or ranges such as \"2-9\"",
                          section.name);
        spec->channels[spec->channel_count] = (struct selector){item->text, item->quoted};
    }
}

static void read_stream(struct section node, enum role role, struct stream_spec *spec)
{
    static const char *const keys[] = {"path",   "channels", "format", "width",
                                       "header", "!index",   "!time",  NULL};
    if (!section_find(node, role_names[role]))
        return;
    struct section section = section_child(node, role_names[role], keys);
    section_require(section, "path", "a file, a FIFO, or \"-\" for stdin");
    spec->path = section_path(section, "path");
    spec->place = reading_place(node.reading, section.line);
    spec->format = nodes_read_format(section, spec->path);
    spec->width = (size_t)section_whole(section, "width", 1, MAX_COLUMNS, 0);
    if (section_find(section, "header"))
        spec->header = section_flag(section, "header", true) ? HEADER_PRESENT : HEADER_ABSENT;
    read_channels(section, spec);

    bool raw = spec->format && spec->format->raw;
    if (raw)
        section_require(section, "width", "the number of channels in a frame");
    if (!raw && spec->width > 0)
        reading_fault(node.reading, section_line(section, "width"),
                      "%s.width goes with a raw format; add format: f32, f64, s16 or s32",
                      section.name);
    if (raw && spec->header != HEADER_DETECT)
        reading_fault(node.reading, section_line(section, "header"),
                      "%s.header is for CSV; raw samples have none", section.name);
}

/* Looked up before the keys are checked, so that a message about those can name the node. */
static const char *peek_name(struct reading *reading, const struct value *value)
{
    struct section unchecked = {reading, value->type == VALUE_MAP ? value : NULL, "", value->line};
    const char *name = section_text(unchecked, "name");
    if (!name)
        return NULL;
    char printable[MAX_NAME_BYTES + 1];
    text_copy(printable, sizeof printable, name);
    text_make_printable(printable);
    if (strcmp(printable, name) != 0)
        section_reject(unchecked, "name", "at most 64 bytes of printable text");
    return name;
}

static void read_node(struct reading *reading, const struct value *value, struct node_config *node)
{
    static const char *const keys[] = {"name",       "address",   "input",    "reference",
                                       "labels",     "second",    "gamma",    "steering",
                                       "constraint", "state_dir", "!metrics", NULL};
    node->name = reading->node = peek_name(reading, value);
    struct section section = section_of(reading, value, "", keys);
    node->place = reading_place(reading, value->line);
    section_require(section, "name", "each node a name of its own");
    const char *address = section_text(section, "address");
    if (address && !address_parse(address, &node->address))
        section_reject(section, "address", "host:port, IPv4:port or \"[IPv6]:port\"");
    bool any = false;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        read_stream(section, role, &node->streams[role]);
        any |= node->streams[role].path != NULL;
    }
    if (!any)
        section_require(section, "input", "the node's stream, such as {path: eeg.csv}");
    terms_read(section, node);
    node->state_dir = section_path(section, "state_dir");
}

static void check_against(struct reading *reading, size_t line, const struct node_config *node,
                          const struct node_config *earlier)
{
    if (strcmp(node->name, earlier->name) == 0)
        reading_fault(reading, line, "the name is already used at %s", earlier->place);
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (!role_is_filtered(role) && node->streams[role].path && earlier->streams[role].path)
            reading_fault(reading, line, "node \"%s\" has the %s already; only one node may",
                          earlier->name, role_names[role]);
}

void nodes_read(struct section top, struct config *config)
{
    struct reading *reading = top.reading;
    section_require(top, "nodes", "a list of nodes, each with a name, an address and an input");
    const struct value *list = section_find(top, "nodes");
    if (!list)
        return;
    if (list->type != VALUE_LIST || list->count < 1 || list->count > MAX_NODES) {
        reading_fault(reading, section_line(top, "nodes"),
                      "nodes must be a list of 1 to %d nodes, each starting with \"- name:\"",
                      MAX_NODES);
        return;
    }
    config->nodes = arena_take(reading->arena, list->count, sizeof *config->nodes);
    for (size_t i = 0; i < list->count && reading_ok(reading); i++) {
        read_node(reading, list->items[i], &config->nodes[config->node_count++]);
        for (size_t j = 0; j < i && reading_ok(reading); j++)
            check_against(reading, list->items[i]->line, &config->nodes[i], &config->nodes[j]);
    }
    reading->node = NULL;
    if (config_node_with(config, ROLE_INPUT) == NO_NODE)
        reading_fault(reading, section_line(top, "nodes"), "no node has an input");
}
