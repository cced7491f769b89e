/* What a kind of problem, such as the Wiener filter or PCA, must provide. A kind says which signals
 * it needs, what its smooth cost is, and which constraints couple the nodes. It knows nothing of
 * the network: the same code serves the global problem and every local one. Each kind is a file in
 * kinds/, and a row in kinds/table.c. */
#pragma once

#include "base/error.h"
#include "problem/problem.h"

struct instance; /* see problem/instance.h */

/* What a kind needs beside y, as bits. */
enum need {
    NEEDS_REFERENCE = 1, /* the reference d */
    NEEDS_SECOND = 2,    /* v on the same channels: `second` on every node, or `labels` */
    NEEDS_PARTNER = 4,   /* v on channels of its own, with a filter of its own */
    NEEDS_STEERING = 8,  /* the nodes' steering B, and the response H */
    NEEDS_GRAM = 16,     /* X'X */
    NEEDS_LOOK = 32,     /* the look directions c; then X'c = H, and B has Q columns */
    NEEDS_BOUND = 64,    /* X'Gamma Gamma'X, and its `max` */
    NEEDS_SAMPLES = 128, /* more than second-order statistics, so no sketch will do */
    NEEDS_POWER = 256,   /* the summed power of all channels, for its quality only */
    NEEDS_LABELS = 512   /* each row's class beside y, where NEEDS_SECOND would split y by it */
};

/* The first two derivatives of a smooth function at a filter W (size x Q). In the Hessian, entry
 * (i, q) of W is variable i Q + q. */
struct expansion {
    struct matrix gradient; /* size x Q */
    struct matrix hessian;  /* size Q x size Q */
};

struct kind {
    const char *name;                 /* as `problem.kind` spells it */
    unsigned needs;                   /* bits of enum need */
    const struct constraint *imposes; /* a constraint that it puts on every node, or NULL */
    bool convex;                      /* its cost is a convex quadratic */
    bool unit_outputs; /* its outputs have a fixed power, whatever the input's units */
    bool takes_anchor; /* the reference enters its cost only through E[y d'] and E|d|^2 */
    bool plain_only;   /* it takes no penalty, nor any node's constraint */
    /* It has complex weights for each band of a short-time Fourier transform, and learns them from
     * covariances: see problem/bands. It then has none of the functions below. */
    bool in_bands;
    /* A program of the user's solves it: see problem/external. It has none of the functions below
     * either. Its cost may treat each node in its own way, so relays pass each node's compressed
     * data on by itself, where for the other kinds they sum a branch's. */
    bool is_external;
    /* The names of its contrast functions, the default first, ending with NULL. Only ICA has
     * any. */
    const char *const *contrasts;

    /* Its result in the field's terms. The name and unit are those of the JSON. In the phrase, "{}"
     * stands for the value, as in "explains {}% of the variance". */
    const char *quality_name, *quality_unit, *quality_phrase;

    /* The smooth cost to minimise, without the penalty, at a filter W of the instance. */
    double (*cost)(struct arena *arena, const struct instance *instance, struct matrix filter);
    /* The gradient and Hessian of that cost. The caller may change them. */
    struct expansion (*expand)(struct arena *arena, const struct instance *instance,
                               struct matrix filter);

    /* The value that `quality_name` names, without the penalty. It may be NaN or infinite where the
     * signals give it no meaning. */
    double (*quality)(struct arena *arena, const struct instance *instance, struct matrix filter);

    /* The rest are optional. */

    /* The gradient alone, for a kind whose Hessian is costly. */
    struct matrix (*gradient)(struct arena *arena, const struct instance *instance,
                              struct matrix filter);
    /* The size against which changes of the cost are large or small. The default is the outputs'
     * power. */
    double (*scale)(struct arena *arena, const struct instance *instance, struct matrix filter);
    /* Calls `instance_couple` for each constraint that couples the nodes. */
    void (*couple)(struct arena *arena, struct instance *instance);
    /* A message for the user if the cost has no lower bound on this instance, or else NULL. */
    const char *(*why_unbounded)(struct arena *arena, const struct instance *instance);
    /* Sets `filter` to a minimiser of the plain problem: the one without a penalty or the nodes'
     * limits. Of equal minimisers it prefers those near `present`, which is feasible. Rotating the
     * outputs is left to the caller. If it returns false, the general search is used. */
    bool (*solve_plain)(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter);
    /* For a kind without `solve_plain`: sets `filter` to a start from which the search may get
     * further than from `present`. Returns false if it has none to offer. */
    bool (*guess)(struct arena *arena, const struct instance *instance, struct matrix present,
                  struct matrix *filter);
    /* How many outputs from `first` on can be rotated into each other at no cost. A single one can
     * change its sign. */
    size_t (*interchangeable)(size_t first, size_t outputs);
    /* Interchangeable outputs can change places and signs, but cannot be rotated. */
    bool only_swaps;
    /* For `problem.sorted`, which a kind without `strength` refuses: one output's variance, ratio
     * or correlation. Interchangeable outputs are ordered by it, the largest first. */
    double (*strength)(struct arena *arena, const struct instance *instance, struct matrix filter,
                       size_t output);
    /* The symmetric Q x Q matrix that is diagonal, within each set of interchangeable outputs, when
     * those are the components. The default is the outputs' covariance E[X'y y'X]. */
    struct matrix (*output_moments)(struct arena *arena, const struct instance *instance,
                                    struct matrix filter);
    /* Refuses nodes' terms that no signals could satisfy, before a run starts. `terms` has an entry
     * for each node with an input. */
    enum status (*check_terms)(struct arena *arena, const struct problem *problem,
                               const struct terms *terms, size_t count, struct error *error);
};

/* Bits of `enum need`. */
static inline unsigned problem_needs(const struct problem *problem)
{
    return problem->kind->needs | problem->found_needs;
}

/* The number of columns that every node's matrix `term` must have; 0 if that is not fixed. */
size_t kind_columns(const struct problem *problem, enum term term);

/* The limit that applies to a node: the one that the kind imposes, or else the node's own. */
static inline struct limit kind_limit(const struct kind *kind, struct limit own)
{
    return kind->imposes ? (struct limit){.constraint = kind->imposes} : own;
}
