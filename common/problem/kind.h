/* The table of problem kinds. A kind says which signals it needs, what its smooth cost is, and
 * which constraints couple the nodes. It knows nothing of the network: the same code serves the
 * global problem and every local one. Each kind is a file in kinds/. */
#pragma once

#include "problem/instance.h"

enum need {
    NEEDS_REFERENCE = 1,
    NEEDS_CONTRAST = 2, /* v on the same channels: `second` on every node, or `labels` */
    NEEDS_PARTNER = 4,  /* v on channels of its own, with a filter of its own */
    NEEDS_STEERING = 8, /* B and H */
    NEEDS_GRAM = 16     /* X'X */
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

    double (*cost)(struct arena *arena, const struct instance *instance, struct matrix filter);
    struct expansion (*expand)(struct arena *arena, const struct instance *instance,
                               struct matrix filter);

    /* The rest are optional. */

    /* Calls `instance_couple` for each constraint that couples the nodes. */
    void (*couple)(struct arena *arena, struct instance *instance);
    /* Why the cost has no lower bound on this instance, or NULL. */
    const char *(*why_unbounded)(struct arena *arena, const struct instance *instance);
    /* A minimiser without the penalty and the nodes' limits. Of equal ones it prefers those near
     * `present`, which is feasible; rotating it is left to the caller. */
    bool (*solve_plain)(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter);
    /* How many outputs from `first` on can be rotated into each other at no cost. A single one can
     * change its sign. */
    size_t (*interchangeable)(size_t first, size_t outputs);
    /* Refuses terms that no signals could satisfy. There is an entry for each node with an input.
     */
    enum status (*check_terms)(struct arena *arena, const struct problem *problem,
                               const struct terms *terms, size_t count, struct error *error);
};

/* Ends with NULL. */
extern const struct kind *const kinds[];

extern const struct kind kind_wiener, kind_pca, kind_max_snr, kind_csp, kind_cca, kind_mcca,
    kind_lcmv;

/* The limit that a node is under, given the one that it has itself. */
static inline struct limit kind_limit(const struct kind *kind, struct limit own)
{
    return kind->imposes ? (struct limit){.constraint = kind->imposes} : own;
}
