#include "config/links.h"

#include <stdlib.h>

#define NAMES_SHOWN 6
#define PARTS_SHOWN 5

static int ascending(const void *a, const void *b)
{
    size_t first = *(const size_t *)a, second = *(const size_t *)b;
    return (first > second) - (first < second);
}

static void read_link(struct reading *reading, const struct config *config,
                      const struct value *link, size_t ends[2])
{
    struct error error;
    if (link->type != VALUE_LIST || link->count != 2) {
        reading_fault(reading, link->line, "a link must be a pair of node names, such as [a, b]");
        return;
    }
    for (size_t i = 0; i < 2; i++)
        if (config_find_node(config, link->items[i]->text, &ends[i], &error) != STATUS_OK)
            reading_fault(reading, link->line, "links: %s", error.text);
    if (ends[0] == ends[1])
        reading_fault(reading, link->line, "this links node \"%s\" to itself; name two nodes",
                      link->items[0]->text);
}

/* `ends` has two entries for each link. A link that is given twice counts once. */
static void list_neighbours(struct config *config, const size_t *ends, size_t count)
{
    struct node_config *nodes = config->nodes;
    for (size_t i = 0; i < count; i++)
        nodes[ends[i]].neighbour_count++;
    for (struct node_config *node = nodes; node < nodes + config->node_count; node++) {
        node->neighbours = arena_take(&config->arena, node->neighbour_count, sizeof(size_t));
        node->neighbour_count = 0;
    }
    for (size_t i = 0; i < count; i++)
        nodes[ends[i]].neighbours[nodes[ends[i]].neighbour_count++] = ends[i ^ 1];
    for (struct node_config *node = nodes; node < nodes + config->node_count; node++) {
        size_t distinct = 0;
        qsort(node->neighbours, node->neighbour_count, sizeof(size_t), ascending);
        for (size_t i = 0; i < node->neighbour_count; i++)
            if (distinct == 0 || node->neighbours[i] != node->neighbours[distinct - 1])
                node->neighbours[distinct++] = node->neighbours[i];
        node->neighbour_count = distinct;
        config->meshed &= distinct + 1 == config->node_count;
    }
}

/* Marks all that can be reached from `first`, and lists them. Returns how many there are. */
static size_t find_part(const struct config *config, size_t first, bool *reached, size_t *part)
{
    size_t count = 1;
    reached[part[0] = first] = true;
    for (size_t next = 0; next < count; next++) {
        const struct node_config *node = &config->nodes[part[next]];
        for (size_t i = 0; i < node->neighbour_count; i++)
            if (!reached[node->neighbours[i]])
                reached[part[count++] = node->neighbours[i]] = true;
    }
    qsort(part, count, sizeof *part, ascending);
    return count;
}

static void check_connected(struct section top, const struct config *config)
{
    bool *reached = arena_take(top.reading->arena, config->node_count, sizeof *reached);
    size_t *part = arena_take(top.reading->arena, config->node_count, sizeof *part), parts = 0;
    struct buffer text = {0};
    for (size_t first = 0; first < config->node_count; first++) {
        size_t count = reached[first] ? 0 : find_part(config, first, reached, part);
        if (count == 0 || ++parts > PARTS_SHOWN)
            continue;
        for (size_t i = 0; i < count && i < NAMES_SHOWN; i++)
            buffer_printf(&text, "%s%s", i > 0 ? ", " : " (", config->nodes[part[i]].name);
        buffer_printf(&text, count > NAMES_SHOWN ? ", ...)" : ")");
    }
    if (parts > 1)
        reading_fault(top.reading, section_line(top, "links"),
                      "the links leave %zu parts that cannot reach each other:%s%s; link them",
                      parts, (const char *)text.data, parts > PARTS_SHOWN ? " ..." : "");
    buffer_free(&text);
}

void links_read(struct section top, struct config *config)
{
    const struct value *links = section_find(top, "links");
    config->meshed = true;
    if (links && links->type != VALUE_LIST)
        section_reject(top, "links", "a list of pairs of node names, such as [[a, b], [b, c]]");
    if (!links || !reading_ok(top.reading))
        return;
    size_t *ends = arena_take(top.reading->arena, 2 * links->count, sizeof *ends);
    for (size_t i = 0; i < links->count && reading_ok(top.reading); i++)
        read_link(top.reading, config, links->items[i], ends + 2 * i);
    if (!reading_ok(top.reading))
        return;
    list_neighbours(config, ends, 2 * links->count);
    check_connected(top, config);
}
