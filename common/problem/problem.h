/* What is to be solved: the `problem` section of a configuration, and what each node adds to it. */
#pragma once

#include "math/matrix.h"

struct problem {
    const struct kind *kind;
    size_t outputs;                /* Q; 0 until the inputs have settled it */
    size_t taps;                   /* filter rows for each channel */
    const struct penalty *penalty; /* or NULL */
    double weight;                 /* lambda; with `keep`, the one to try first, or 0 */
    size_t keep;                   /* the most tiles that the penalty may leave, or 0 */
    double accuracy;               /* the residual at which a convex solve stops */
    struct matrix response;        /* H, Q x D; empty unless the kind needs it */
};

struct limit {
    const struct constraint *constraint; /* or NULL */
    double max;
};

/* One node's own terms. A matrix has a row for each filter row, or no columns if it is absent. */
struct terms {
    struct matrix gamma, steering;
    struct limit limit;
};

/* The filters that a run may have: X, and for some kinds a partner W on the second streams. */
enum side {
    SIDE_MAIN,
    SIDE_PARTNER,
    SIDES
};
