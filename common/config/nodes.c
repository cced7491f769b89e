#include "config/nodes.h"

#include <string.h>

#include "base/bounds.h"
#include "config/streams.h"
#include "config/terms.h"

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

static void read_address(struct section section, const char *key, struct address *address)
{
    const char *text = section_text(section, key);
    if (text && !address_parse(text, address))
        section_reject(section, key, "host:port, IPv4:port or \"[IPv6]:port\"");
}

static void read_node(struct reading *reading, const struct value *value, struct node_config *node)
{
    static const char *const keys[] = {
        "name",     "address", "input",      "reference", "labels",  "second", "gamma",
        "steering", "look",    "constraint", "state_dir", "metrics", NULL};
    node->name = reading->node = peek_name(reading, value);
    struct section section = section_of(reading, value, "", keys);
    node->place = reading_place(reading, value->line);
    section_require(section, "name", "each node a name of its own");
    read_address(section, "address", &node->address);
    read_address(section, "metrics", &node->metrics);
    if (node->metrics.port != 0 && node->metrics.port == node->address.port &&
        strcmp(node->metrics.host, node->address.host) == 0)
        section_reject(section, "metrics", "another port than that of `address`");
    bool any = false;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        streams_read(section, role, &node->streams[role]);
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
