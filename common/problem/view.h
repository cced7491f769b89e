/* What a solver sees of one or more nodes. A node looks at its channels through a basis C, whose
 * first Q columns are its filter, and is later told a matrix G that makes C G its new filter. Views
 * can be summed, and the nodes in a sum share one G. */
#pragma once

#include "math/samples.h"
#include "problem/problem.h"

/* One node's part of a view that cannot be summed. */
struct share {
    size_t node;
    struct matrix penalised; /* C: the penalty applies to this times G */
};

struct view {
    size_t width;           /* columns of C; 0 for a silent node */
    struct samples signals; /* C'y */
    struct share *shares;
    size_t share_count;
};

/* All that a node has of the problem. Nothing is owned. */
struct holding {
    size_t node;
    struct matrix signals; /* samples x channels */
};

struct view view_compressed(struct arena *arena, const struct problem *problem,
                            const struct holding *holding, struct matrix basis,
                            enum precision precision);
/* The updater's view of itself, with the identity for a basis. It holds copies. */
struct view view_whole(struct arena *arena, const struct problem *problem,
                       const struct holding *holding);
/* Narrower views are padded with zeros, and longer signals are cut to the shortest. */
struct view view_sum(struct arena *arena, const struct view *views, size_t count);
