/* Compressed data: all that the updater learns of one or more other nodes.
 *
 * A node multiplies its signals and its matrices by a basis C, whose first Q columns are its block
 * of the filter. The updater answers with a matrix G, and C G becomes the node's new block. The
 * compressed data of several nodes can be summed on the way up a tree, and the nodes in one sum
 * share one G. */
#pragma once

#include "math/projection.h"
#include "problem/problem.h"

/* The part of one node's compressed data that cannot be summed: its penalty and its own limit. */
struct node_terms {
    size_t node; /* its index in the configuration */
    /* Gamma'C, or a smaller matrix with the same penalty. The penalty applies to this times G. */
    struct matrix penalised;
    bool lacks_gamma; /* `penalised` is only C: see node_terms_complete */
    struct limit limit;
    struct matrix limit_gram; /* the limit's Gram matrix of C, width x width */
};

/* The small matrices of compressed data that are summed over nodes, as the signals are. Each has a
 * row for each column of C, or is empty if the kind does not need it. */
enum summand {
    SUMMAND_STEERING, /* C'B */
    SUMMAND_LOOK,     /* C'c */
    SUMMAND_GRAM,     /* C'C */
    SUMMAND_BOUNDED,  /* C'Gamma Gamma'C */
    SUMMANDS
};

/* Whether the summand also has a column for each column of C. */
static inline bool summand_is_square(enum summand summand)
{
    return summand >= SUMMAND_GRAM;
}

/* The summand's columns when C has `width` columns; 0 if the kind does not need it. */
size_t summand_columns(const struct problem *problem, enum summand summand, size_t width);

struct compressed {
    size_t width;           /* columns of C; 0 if nothing is sent, as for a block of zeros */
    struct samples signals; /* C'y, instants x width */
    struct samples second;  /* C'v, instants x width, for a kind with NEEDS_SECOND */
    struct matrix summands[SUMMANDS];
    struct matrix anchor;          /* C' times the node_data's anchor, width x Q; or empty */
    struct node_terms *node_terms; /* one for each node that has a penalty or a limit */
    size_t term_count;
    size_t
        roundings; /* at the updater: the nodes that may have rounded coded signals in this sum */

    /* Only for an external kind, whose data is of one node and is never summed: */
    size_t node;
    struct matrix basis;    /* C */
    struct matrix steering; /* C'B, if the node has a B */
};

/* A node's uncompressed data for one side of the problem. It owns nothing that it points to. */
struct node_data {
    size_t node;
    struct samples signals, second; /* y and v, instants x filter rows */
    struct projection_cache cache;  /* of `signals` */
    struct matrix anchor;      /* E[y e'], filter rows x Q: see problem/memory/memory.h; or empty */
    const struct terms *terms; /* NULL for the partner, which has no penalty or limit */
};

/* Compresses a node's data with `basis` (C, filter rows x width). The signals of the result are in
 * `precision`. */
struct compressed compress_node(struct arena *arena, const struct problem *problem,
                                const struct node_data *data, struct matrix basis,
                                enum precision precision);
/* The updater's own data in the same form, with the identity for a basis. The result holds copies,
 * so a solve can outlive the batch. */
struct compressed compressed_identity(struct arena *arena, const struct problem *problem,
                                      const struct node_data *data);
/* Sums the compressed data of `count` parts, and joins their lists of node terms. Narrower parts
 * are padded with zeros, and longer signals are cut to the shortest. The result may share memory
 * with the parts. */
struct compressed compressed_sum(struct arena *arena, const struct compressed *parts, size_t count);
/* Whether compressed data from another node has the shapes that the problem calls for. */
bool compressed_fits(const struct problem *problem, const struct compressed *compressed);

/* Whether a node that compresses to this width sends only the value of its penalty, as one group. A
 * G that is one number keeps or removes all groups together, so only `keep`, which counts them,
 * needs them apart. */
bool node_terms_are_pooled(const struct problem *problem, size_t width);
/* Whether the other nodes need a copy of this Gamma. If it is wider than it is tall, C is smaller
 * than Gamma'C, so its node sends C and the updater multiplies. An external solver needs all. */
bool node_terms_need_gamma(const struct problem *problem, struct matrix gamma);
/* Multiplies node terms that lack their node's Gamma by it, and leaves others alone. Fails if the
 * shapes do not fit. */
bool node_terms_complete(struct arena *arena, const struct problem *problem,
                         struct node_terms *node_terms, struct matrix gamma);
