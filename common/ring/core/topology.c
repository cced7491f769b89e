#include "ring/core/topology.h"

/* The place of the first entry that is not below `node`. */
static size_t place_of(const size_t *nodes, size_t count, size_t node)
{
    size_t low = 0;
    while (low < count) {
        size_t middle = (low + count) / 2;
        if (nodes[middle] < node)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

bool neighbours_include(struct neighbours neighbours, size_t node)
{
    size_t place = place_of(neighbours.nodes, neighbours.count, node);
    return place < neighbours.count && neighbours.nodes[place] == node;
}

static size_t degree_of(const struct topology *topology, size_t node)
{
    return topology->links ? topology->links[node].count
                           : config_neighbour_count(topology->config, node);
}

/* In a full mesh, which lists no links, these are all nodes, including `node` itself. */
static struct neighbours neighbours_of(const struct topology *topology, size_t node)
{
    const struct node_config *given = &topology->config->nodes[node];
    if (topology->links)
        return topology->links[node];
    return topology->config->meshed
               ? topology->everyone
               : (struct neighbours){given->neighbours, given->neighbour_count};
}

/* Breadth first. It stops once all are found, which in a full mesh is after the root's own links.
 */
static void grow_tree(struct topology *topology, size_t root)
{
    size_t found = 1;
    if (topology->root == root)
        return;
    topology->root = topology->queue[0] = root;
    for (size_t node = 0; node < topology->config->node_count; node++)
        topology->parent[node] = NO_NODE;
    for (size_t next = 0; next < found && found < topology->member_count; next++) {
        size_t from = topology->queue[next];
        struct neighbours neighbours = neighbours_of(topology, from);
        for (size_t i = 0; i < neighbours.count; i++) {
            size_t to = neighbours.nodes[i];
            if (to != root && topology->parent[to] == NO_NODE) {
                topology->parent[to] = from;
                topology->queue[found++] = to;
            }
        }
    }
}

void topology_set(struct topology *topology, const struct neighbours *links, size_t self)
{
    size_t count = topology->member_count = topology->config->node_count;
    topology->links = links;
    topology->root = NO_NODE;
    grow_tree(topology, self);
    topology->member_count = 0;
    for (size_t node = 0; node < count; node++)
        if (node == self || topology->parent[node] != NO_NODE)
            topology->members[topology->member_count++] = node;
    topology->meshed = true;
    for (size_t i = 0; i < topology->member_count; i++)
        topology->meshed &= degree_of(topology, topology->members[i]) + 1 == topology->member_count;
}

struct topology topology_create(struct arena *arena, const struct config *config)
{
    struct topology topology = {.config = config,
                                .members = arena_take(arena, config->node_count, sizeof(size_t)),
                                .parent = arena_take(arena, config->node_count, sizeof(size_t)),
                                .queue = arena_take(arena, config->node_count, sizeof(size_t))};
    topology.everyone = (struct neighbours){arena_take(arena, config->node_count, sizeof(size_t)),
                                            config->node_count};
    for (size_t node = 0; node < config->node_count; node++)
        topology.everyone.nodes[node] = node;
    topology_set(&topology, NULL, 0);
    return topology;
}

bool topology_linked(const struct topology *topology, size_t a, size_t b)
{
    return topology->links ? neighbours_include(topology->links[a], b)
                           : config_linked(topology->config, a, b);
}

bool topology_has(const struct topology *topology, size_t node)
{
    return neighbours_include((struct neighbours){topology->members, topology->member_count}, node);
}

size_t topology_member_from(const struct topology *topology, size_t node)
{
    size_t place = place_of(topology->members, topology->member_count, node);
    return topology->members[place < topology->member_count ? place : 0];
}

size_t topology_parent(struct topology *topology, size_t root, size_t node)
{
    grow_tree(topology, root);
    return topology->parent[node];
}

size_t topology_children(struct topology *topology, size_t root, size_t node, size_t *children)
{
    size_t count = 0;
    grow_tree(topology, root);
    struct neighbours neighbours = neighbours_of(topology, node);
    for (size_t i = 0; i < neighbours.count; i++)
        if (topology->parent[neighbours.nodes[i]] == node)
            children[count++] = neighbours.nodes[i];
    return count;
}

size_t topology_branch(struct topology *topology, size_t root, size_t node, size_t target)
{
    grow_tree(topology, root);
    while (target != NO_NODE && topology->parent[target] != node)
        target = topology->parent[target];
    return target;
}
