/* The table of problem kinds. A kind says which signals it needs, what its smooth cost is, and
 * which constraints couple the nodes. It knows nothing of the network: the same code serves the
 * global problem and every local one. Each kind is a file in kinds/. */
#pragma once

#include "base/error.h"
#include "problem/problem.h"

struct instance; /* see problem/instance.h */

enum need {
    NEEDS_REFERENCE = 1,
    NEEDS_SECOND = 2,   /* v on the same channels: `second` on every node, or `labels` */
    NEEDS_PARTNER = 4,  /* v on channels of its own, with a filter of its own */
    NEEDS_STEERING = 8, /* B and H */
    NEEDS_GRAM = 16,    /* X'X */
    NEEDS_LOOK = 32,    /* c. H is then the response to that, and B has a column for each output */
    NEEDS_BOUND = 64,   /* X'Gamma Gamma'X, and its `max` */
    NEEDS_SAMPLES = 128 /* more than second-order statistics, so no sketch will do */
};

/* The smooth cost around a filter W (size x Q). Entry (i, q) of W is variable i Q + q. */
struct expansion {
    struct matrix gradient; /* size x Q */
    struct matrix hessian;  /* size Q x size Q */
};

struct kind {
    const char *name;
    unsigned needs;
    const struct constraint *imposes; /* on every node, or NULL */
    bool convex;                      /* its cost is a convex quadratic */
    bool plain_only;                  /* it takes no penalty, nor any node's constraint */
    const char *const *contrasts; /* the forms of its cost, the default first, then NULL; or NULL */

    double (*cost)(struct arena *arena, const struct instance *instance, struct matrix filter);
    struct expansion (*expand)(struct arena *arena, const struct instance *instance,
                               struct matrix filter);

    /* The rest are optional. */

    /* The size against which changes of the cost are large or small, if the outputs' power is not.
     */
    double (*scale)(struct arena *arena, const struct instance *instance, struct matrix filter);
    /* Calls `instance_couple` for each constraint that couples the nodes. */
    void (*couple)(struct arena *arena, struct instance *instance);
    /* Why the cost has no lower bound on this instance, or NULL. */
    const char *(*why_unbounded)(struct arena *arena, const struct instance *instance);
    /* A minimiser without the penalty and the nodes' limits. Of equal ones it prefers those near
     * `present`, which is feasible; rotating it is left to the caller. */
    bool (*solve_plain)(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter);
    /* In place of that, where there is none: a start from which a search may get further. */
    bool (*guess)(struct arena *arena, const struct instance *instance, struct matrix present,
                  struct matrix *filter);
    /* How many outputs from `first` on can be rotated into each other at no cost. A single one can
     * change its sign. */
    size_t (*interchangeable)(size_t first, size_t outputs);
    bool only_swaps; /* those can change places and signs, but not be rotated */
    /* Refuses terms that no signals could satisfy. There is an entry for each node with an input.
     */
    enum status (*check_terms)(struct arena *arena, const struct problem *problem,
                               const struct terms *terms, size_t count, struct error *error);
};

/* The columns that the problem needs of one of each node's matrices; 0 if it needs none, or any. */
size_t kind_columns(const struct problem *problem, enum term term);

/* The limit that a node is under, given the one that it has itself. */
static inline struct limit kind_limit(const struct kind *kind, struct limit own)
{
    return kind->imposes ? (struct limit){.constraint = kind->imposes} : own;
}
