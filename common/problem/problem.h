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
    double max;                    /* the bound on |X'Gamma|; 0 unless the kind needs it */
    size_t contrast;               /* among the kind's, if it has any */
};

struct limit {
    const struct constraint *constraint; /* or NULL */
    double max;
};

enum term {
    TERM_GAMMA,
    TERM_STEERING, /* B */
    TERM_LOOK,     /* c */
    TERMS
};

/* One node's own terms. A matrix has a row for each filter row, or no columns if it is absent. */
struct terms {
    union {
        struct matrix matrices[TERMS];
        struct {
            struct matrix gamma, steering, look;
        };
    };
    struct limit limit;
};

extern const char *const term_names[TERMS];

/* The filters that a run may have: X, and for some kinds a partner W on the second streams. */
enum side {
    SIDE_MAIN,
    SIDE_PARTNER,
    SIDES
};
