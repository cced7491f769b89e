/* One local solve. It touches nothing but its arguments, so it may run on any thread. */
#pragma once

#include "problem/instance.h"
#include "problem/penalty.h"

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
    struct matrix filter;     /* W: a block of rows for each view, in their order */
    struct removal *removals; /* none, or one for each share of the views */
    size_t removal_count;
    struct matrix multipliers; /* for the next updater's evidence */
    double objective;          /* of `filter` */
    double stationarity;       /* before this solve: see diagnose_stationarity */
    double weight;             /* that it was solved with */
    size_t kept;               /* with `keep`: the tiles that stay */
    double gain;               /* the fall of the objective, relative to its scale */
    double violation;          /* of the constraints */
    double zero_weight;        /* when the penalty removed everything: see diagnose_zero_weight */

    enum solver_status status;
    const char *cause; /* of any verdict but the first */
    size_t culprit;    /* the node that the cause is about, or COUPLING */
};

/* Fails only on signals that cannot be computed with. All of `solution` lives in the arena. */
enum status solve(struct arena *arena, const struct solver_input *input, struct solution *solution,
                  struct error *error);
