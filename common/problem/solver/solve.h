/* The entry to the solver: one local solve, from compressed data to a new filter. It touches
 * nothing but its arguments, so it may run on any thread. */
#pragma once

#include "problem/instance.h"
#include "problem/penalty.h"

/* The penalty groups of one node that the solution sets to zero. */
struct removal {
    size_t node;
    struct removed removed;
};

enum solver_status {
    SOLVER_SOLVED,
    SOLVER_UNCONVERGED, /* the filter is the present one, made feasible */
    SOLVER_DEGENERATE,  /* these signals give no solution; the filter is the present one */
    SOLVER_INFEASIBLE   /* the filter is as near to feasible as this updater could make it */
};

struct solution {
    struct matrix filter;     /* W, with a block for each entry of the input's `compressed` */
    struct removal *removals; /* none, or one for each of the input's node terms, in order */
    size_t removal_count;
    struct matrix multipliers; /* of the coupling equalities, for the next updater's input */
    double objective;          /* of `filter`; after a refit, without the penalty */
    double stationarity;       /* before this solve: see diagnose_stationarity */
    double weight;             /* the penalty's weight that chose the support */
    size_t kept;               /* with `keep`: the penalty groups that are not zero */
    double gain;               /* the fall of the objective, relative to its scale */
    double violation;          /* of the constraints, by the present filter once restored */
    double zero_weight;        /* when the penalty removed everything: see diagnose_zero_weight */

    /* For the user, about `filter`: */
    struct matrix patterns[SIDES]; /* the updater's A_k, in its blocks' shapes; or no columns */
    struct matrix values; /* with `sorted`, 1 x Q: each output's variance, ratio or correlation */
    double quality;       /* as the kind's `quality_name` says; NaN if it is not known */

    struct matrix error_power; /* 1 x Q, if the input asks for it: see error_power.h */

    enum solver_status status;
    const char *cause; /* for the user, unless the status is SOLVER_SOLVED */
    size_t culprit;    /* the node that the cause is about, or COUPLING */
};

/* Solves the local problem. Finding no solution is an outcome, told by the solution's status. The
 * call fails only on numbers too large or small to compute with. The solution lives in the arena,
 * though it may share the input's multipliers. */
enum status solve(struct arena *arena, const struct solver_input *input, struct solution *solution,
                  struct error *error);
