/* One local solve. It touches nothing but its arguments, so it may run on any thread. */
#pragma once

#include "problem/instance.h"
#include "problem/penalty.h"

struct removal {
    size_t node;
    struct removed removed;
};

struct solution {
    struct matrix filter; /* W: a block of rows for each view, in their order */
    struct removal *removals;
    size_t removal_count;
    double objective;    /* of `filter` */
    double stationarity; /* of the updater's own rows, before this solve */
    double zero_weight;  /* when the penalty removed everything: see diagnose_zero_weight */
    bool converged;      /* if not, `filter` is the present one */
};

/* Fails only if the problem has no solution. Everything in `solution` lives in the arena. */
enum status solve(struct arena *arena, const struct evidence *evidence, struct solution *solution,
                  struct error *error);
