/* Plans, from one iteration to the next, how the solves treat the support: the penalty groups that
 * are not zero. A round is one iteration at every node.
 *
 * With `penalty.refit`, a batch that is reused for long has two stages. The first is the run
 * without a refit, until that converges or has had its share of the iterations. The second holds
 * the support and drops the penalty. A stream has no time for stages, so there each solve does
 * both. */
#pragma once

#include "problem/solver/solve.h"
#include "problem/solver/weight_search.h"

/* Where the run stands. The last two fields are the state, which travels in the token. */
struct selection {
    const struct problem *problem;
    size_t node_count;                /* iterations in a round */
    uint64_t batch_iterations, reuse; /* iterations on this batch: so far, and at most */
    double tolerance;                 /* the stationarity that ends a batch, or 0 */
    bool may_be_cut_short;            /* the next batch does not wait for `reuse` iterations */
    double stationarity;              /* of the network, at the latest iteration */
    size_t kept;                      /* with `keep`: the groups that the latest solve left */

    struct weight_search weight_search;
    uint64_t refit_from; /* the batch's iterations before its second stage; 0 until that begins */
};

/* Sets the weight, the cap and the treatment of the support in the next solve's input. */
void selection_prepare(const struct selection *selection, struct solver_input *input);
/* Advances the state. The other fields must already count the iteration that gave `solution`. */
void selection_advance(struct selection *selection, const struct solution *solution);
/* Whether a small stationarity would mean that nothing is left to do on this batch. */
bool selection_has_settled(const struct selection *selection);
