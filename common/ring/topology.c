#include "ring/topology.h"

struct topology topology_create(struct arena *arena, const struct config *config)
{
    return (struct topology){.config = config,
                             .root = NO_NODE,
                             .parent = arena_take(arena, config->node_count, sizeof(size_t)),
                             .queue = arena_take(arena, config->node_count, sizeof(size_t))};
}

/* Breadth first. It stops once all are found, which in a full mesh is after the root's own links.
 */
static void grow_tree(struct topology *topology, size_t root)
{
    size_t count = topology->config->node_count, found = 1;
    if (topology->root == root)
        return;
    topology->root = topology->queue[0] = root;
    for (size_t node = 0; node < count; node++)
        topology->parent[node] = NO_NODE;
    for (size_t next = 0; next < found && found < count; next++) {
        size_t from = topology->queue[next];
        for (size_t i = 0; i < config_neighbour_count(topology->config, from); i++) {
            size_t to = config_neighbour(topology->config, from, i);
            if (to != root && topology->parent[to] == NO_NODE) {
                topology->parent[to] = from;
                topology->queue[found++] = to;
            }
        }
    }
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
    for (size_t other = 0; other < topology->config->node_count; other++)
        if (topology->parent[other] == node)
            children[count++] = other;
    return count;
}

size_t topology_branch(struct topology *topology, size_t root, size_t node, size_t target)
{
    grow_tree(topology, root);
    while (target != NO_NODE && topology->parent[target] != node)
        target = topology->parent[target];
    return target;
}
