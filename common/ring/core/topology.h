/* The nodes that take part in an epoch, their links, and the trees along which messages travel.
 * Every member computes the same tree for the same root. */
#pragma once

#include "config/config.h"

struct neighbours {
    size_t *nodes; /* ascending */
    size_t count;
};

bool neighbours_include(struct neighbours neighbours, size_t node);

struct topology {
    const struct config *config;
    const struct neighbours *links; /* of each node; NULL while they are those of the file */
    size_t *members;                /* ascending */
    size_t member_count;
    bool meshed; /* all members are linked */

    size_t root;    /* of the tree that was last asked for, or NO_NODE */
    size_t *parent; /* in that tree; NO_NODE for the root, and for nodes that are no members */
    size_t *queue;  /* room for the search that grows a tree */
    struct neighbours everyone; /* all nodes of the configuration */
};

struct topology topology_create(struct arena *arena, const struct config *config);
/* The members become all that `self` can reach. `links` is borrowed, and symmetric, or NULL. */
void topology_set(struct topology *topology, const struct neighbours *links, size_t self);

bool topology_linked(const struct topology *topology, size_t a, size_t b);
bool topology_has(const struct topology *topology, size_t node);
/* The first member from `node` on, in the file's order and round again. */
size_t topology_member_from(const struct topology *topology, size_t node);

/* The rest are about the shortest-path tree from `root`. They grow that tree if it is not the one
 * that was last asked for, which is why they take no const. */
size_t topology_parent(struct topology *topology, size_t root, size_t node);
/* Writes the node's children in the configuration's order, and returns their count. */
size_t topology_children(struct topology *topology, size_t root, size_t node, size_t *children);
/* The child of `node` whose branch holds `target`, or NO_NODE. */
size_t topology_branch(struct topology *topology, size_t root, size_t node, size_t target);
