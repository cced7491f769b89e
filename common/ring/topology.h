/* The trees along which messages travel. Every node computes the same tree
 * for the same root. */
#pragma once

#include "config/config.h"

struct topology {
    const struct config *config;
    size_t root;    /* of the tree below, or NO_NODE */
    size_t *parent; /* NO_NODE for the root */
    size_t *queue;
};

struct topology topology_create(struct arena *arena, const struct config *config);

/* In the shortest-path tree from `root`. */
size_t topology_parent(struct topology *topology, size_t root, size_t node);
/* Writes them in the file's order, and returns their count. */
size_t topology_children(struct topology *topology, size_t root, size_t node, size_t *children);
/* The child of `node` whose branch holds `target`, or NO_NODE. */
size_t topology_branch(struct topology *topology, size_t root, size_t node, size_t target);
