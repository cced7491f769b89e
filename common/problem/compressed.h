/* What a solver sees of one or more nodes. A node looks at its channels through a basis C, whose
 * first Q columns are its filter, and is later told a matrix G that makes C G its new filter. Views
 * can be summed, and the nodes in a sum share one G. */
#pragma once

#include "math/projection.h"
#include "problem/problem.h"

/* One node's part of a view that cannot be summed. */
struct node_terms {
    size_t node;
    struct matrix penalised; /* Gamma'C: the penalty applies to this times G */
    bool lacks_gamma;        /* it is only C, which is smaller; see `share_complete` */
    struct limit limit;
    struct matrix limited; /* the Gram matrix of the limit's constraint */
};

/* The small matrices of a view that are summed, as signals are. Each has a row for each column of
 * C, or is empty if the kind does not need it. */
enum summand {
    SUMMAND_STEERING, /* C'B */
    SUMMAND_LOOK,     /* C'c */
    SUMMAND_GRAM,     /* C'C */
    SUMMAND_BOUNDED,  /* C'Gamma Gamma'C */
    SUMMANDS
};

/* Whether it has a column for each column of C too. */
static inline bool summand_is_square(enum summand summand)
{
    return summand >= SUMMAND_GRAM;
}

/* In a view of this width; 0 if the kind does not need it. */
size_t summand_columns(const struct problem *problem, enum summand summand, size_t width);

struct compressed {
    size_t width;           /* columns of C; 0 for a silent node */
    struct samples signals; /* C'y */
    struct samples second;  /* C'v, if the kind contrasts two signals */
    struct matrix summands[SUMMANDS];
    struct node_terms *node_terms;
    size_t term_count;
};

/* All that a node has for one side of the problem. Nothing is owned. */
struct node_data {
    size_t node;
    struct samples signals, second; /* samples x filter rows */
    struct projection_cache cache;  /* of `signals` */
    const struct terms *terms;      /* NULL for the partner, which has no penalty or limit */
};

struct compressed compressed_through(struct arena *arena, const struct problem *problem,
                                     const struct node_data *data, struct matrix basis,
                                     enum precision precision);
/* The updater's view of itself, with the identity for a basis. It holds copies. */
struct compressed compressed_identity(struct arena *arena, const struct problem *problem,
                                      const struct node_data *data);
/* Narrower views are padded with zeros, and longer signals are cut to the shortest. */
struct compressed compressed_sum(struct arena *arena, const struct compressed *parts, size_t count);
/* Whether a view from another node has the shapes that the problem calls for. */
bool compressed_fits(const struct problem *problem, const struct compressed *compressed);

/* Whether a compressed view of this width gives its tiles as one. A G that is one number keeps or
 * removes them all, so only `keep`, which counts them, needs them apart. */
bool node_terms_are_pooled(const struct problem *problem, size_t width);
/* Whether the other nodes need this Gamma, because the node's shares will lack it. */
bool node_terms_need_gamma(const struct problem *problem, struct matrix gamma);
/* Applies its node's Gamma to a share that lacks it. Fails if the shapes do not fit. */
bool node_terms_complete(struct arena *arena, struct node_terms *node_terms, struct matrix gamma);
