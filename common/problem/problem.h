/* What is to be solved: the `problem` section of a configuration, and what each node adds to it.
 *
 * In this folder's comments, y is the input signals, v a second set of signals, d the reference,
 * and X the filter, with a column for each of Q outputs. E is the mean over a batch, A' is the
 * transpose of A, and |A| is its Frobenius norm. The updater is the node that solves in this
 * iteration. docs/reference/problems.md has the formulas. */
#pragma once

#include "math/matrix.h"

struct problem {
    const struct kind *kind;
    size_t outputs;                /* Q; 0 until the inputs have settled it */
    size_t taps;                   /* filter rows for each channel */
    size_t frame;                  /* `stft`: samples in a frame, or 0 for the default */
    const struct penalty *penalty; /* or NULL */
    double weight;          /* lambda, the penalty's factor; with `keep`, the first to try, or 0 */
    size_t keep;            /* the most penalty groups that may be non-zero, or 0 for any */
    bool scales_by_power;   /* `scale: power`: Gamma comes from the signals, see power_scale.h */
    bool refit;             /* the groups that the penalty keeps get the unpenalised filter */
    double accuracy;        /* the residual at which a convex solve stops */
    struct matrix response; /* H in a constraint X'B = H, Q x D; or empty */
    double max;             /* the bound on |X'Gamma|; 0 unless the kind needs it */
    size_t contrast;        /* for ICA: an index into the kind's `contrasts` */
    bool sorted;            /* the outputs are the uncorrelated components, strongest first */
    const char *parameters; /* for an external solver, as JSON; or NULL */
    unsigned found_needs;   /* of an external kind: bits of `enum need`, from the nodes' streams */
};

/* The constraint that a node puts on its own block of the filter. */
struct limit {
    const struct constraint *constraint; /* or NULL */
    double max;                          /* the bound, if the constraint takes one */
};

/* The matrices that a node may be given. Each has a row for each of the node's filter rows. */
enum term {
    TERM_GAMMA,    /* Gamma: a penalty or a bound applies to Gamma'X */
    TERM_STEERING, /* B, the steering vectors */
    TERM_LOOK,     /* c, the look directions of qcqp */
    TERMS
};

/* One node's own part of the problem. A matrix that is absent has no columns. */
struct terms {
    union {
        struct matrix matrices[TERMS];
        struct {
            struct matrix gamma, steering, look;
        };
    };
    struct limit limit;
};

/* The configuration key of each matrix. */
extern const char *const term_names[TERMS];

/* The filters that a run may have: X, and for CCA a partner filter on the second streams. */
enum side {
    SIDE_MAIN,
    SIDE_PARTNER,
    SIDES
};
