/* The updater's local problem in one iteration. It has the form of the global problem, but its
 * channels are the updater's own beside the compressed signals of each branch of the tree. So its
 * variable W stacks a block of rows for each: the updater's own filter, and then a G for each
 * branch. Kinds and the solver call W the filter. */
#pragma once

#include "base/error.h"
#include "math/decompose.h"
#include "math/tiles.h"
#include "problem/compressed.h"
#include "problem/kind.h"
#include "problem/labels.h"
#include "problem/penalty.h"
#include "problem/restriction.h"

/* How a solve treats the support: the set of penalty groups that are not zero. See
 * solver/selection.h. */
enum support_rule {
    SUPPORT_BY_PENALTY, /* the penalty alone chooses it */
    SUPPORT_FILLED,     /* zeros are held, but one may enter while there are fewer than `keep` */
    SUPPORT_FIXED       /* zeros are held, and there is no penalty */
};

/* What every updater knows of a node, even of a silent one. */
struct node_outline {
    const char *name;
    size_t rows;         /* of its block of the filter */
    struct matrix gamma; /* no columns if it is the identity */
};

static inline size_t node_gamma_columns(const struct node_outline *node)
{
    return node->gamma.cols > 0 ? node->gamma.cols : node->rows;
}

/* What an instance is built from. */
struct solver_input {
    struct problem problem;
    /* SIDES entries for the updater, and then SIDES for each branch. An unused side has no
     * width. */
    struct compressed *compressed;
    size_t compressed_count;
    struct matrix own_filter[SIDES]; /* the updater's present blocks, filter rows x Q */
    struct samples reference;        /* d, instants x Q; or empty */
    struct matrix reference_offset;  /* with an anchor: see struct training_data */
    struct matrix multipliers;       /* those of the last solution, one row; or empty */
    double cap_precision;            /* see weight_search_precision */
    enum support_rule support_rule;
    bool refits;   /* solve again on the support that was found, with no penalty */
    bool labelled; /* y and v are the two classes of one input */
    bool wants_error_power;
    double total_power; /* with NEEDS_POWER: E|y|^2 over all nodes of the step, silent ones too */

    /* Only for an external kind, where each node that has sent data counts as a branch: */
    struct labels labels; /* with NEEDS_LABELS */
    struct node_outline *nodes;
    size_t node_count;
};

/* One node's penalty and limit, placed in the instance. */
struct instance_node {
    struct node_terms terms;
    size_t first; /* the first row of the block of W that they apply to */
};

struct instance {
    struct problem problem;
    size_t size, own_size; /* rows of W, and how many of them, the first, are the updater's */
    struct matrix start;   /* the present filter as a W: [X_q; I; ...; I] */
    enum side *side;       /* for each row of W */
    bool *frozen;          /* for each row: it stays, for its signal repeats others of its block */

    struct matrix covariance; /* E[y y'] without its flat directions, size x size */
    struct range range;       /* of `covariance` */
    double
        *rounding_power; /* for each signal, that coding has added to it; NULL if none is coded */
    struct matrix cross; /* E[y d'], size x Q; no columns without a reference */
    double reference_power;          /* E|d|^2 */
    struct matrix reference_powers;  /* the same for each output, 1 x Q */
    double total_power;              /* see struct solver_input */
    struct matrix second_covariance; /* E[v v'], size x size; empty without NEEDS_SECOND */
    /* The summands of all blocks, stacked; the square ones lie along the diagonal. For example, X'B
     * = W' summands[SUMMAND_STEERING] and X'X = W' summands[SUMMAND_GRAM] W. */
    struct matrix summands[SUMMANDS];
    struct tiles white; /* y times the range's whitener; only with NEEDS_SAMPLES */
    /* Results that the kind keeps between calls, even on a const instance; or NULL. */
    struct kind_cache *cache;

    struct instance_node *nodes; /* those with a penalty or a limit, in the blocks' order */
    size_t node_count;
    struct restrictions restrictions;
    /* For each of `nodes`, the penalty groups that must stay zero; NULL if none must. */
    const struct removed *held;
};

/* Builds an instance without its restrictions: the kind adds its own next, and `instance_limit`
 * then adds the nodes'. Fails if the signals' products overflow, or their covariance cannot be
 * decomposed. */
enum status instance_build(struct arena *arena, const struct solver_input *input,
                           struct instance *instance, struct error *error);
/* Adds a restriction that couples the nodes. A kind's `couple` calls it. */
void instance_couple(struct instance *instance, struct restriction restriction);
/* Adds a restriction for each node's own limit. Call it once, after all coupling ones are in. */
void instance_limit(struct arena *arena, struct instance *instance);

/* The matrix Gamma'X that one node's penalty applies to, or its stand-in, under a filter W. */
struct matrix instance_node_penalised(struct arena *arena, const struct instance_node *node,
                                      struct matrix filter);
/* The sum of all nodes' penalties under a filter W, times the weight. */
double instance_penalty(struct arena *arena, const struct instance *instance, struct matrix filter);

/* The power against which a change to the outputs is large or small. It is above zero. */
double instance_power(struct arena *arena, const struct instance *instance, struct matrix filter);
/* A metric M (size x size) for steps from a filter. trace(D'M D) is near one when a step D changes
 * the outputs, or what a restriction measures, by about their own size. So that length does not
 * depend on the data's scale. */
struct matrix instance_metric(struct arena *arena, const struct instance *instance,
                              struct matrix filter);
