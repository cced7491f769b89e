/* Moves the penalty's weight from one iteration to the next, so that `keep` penalty groups stay
 * non-zero. A round is one iteration at every node.
 *
 * The weight first slides down, which lets groups in, while each solve raises it as far as it takes
 * to stay within the cap (keep.h). On a stream that goes on for ever. On a batch that is reused for
 * long the weight would never rest, because one updater cannot tell a group that is passing through
 * from one that stays. So there the search then probes: it holds the weight, without a cap, until
 * the filter has settled, and moves it by steps that shrink at each reversal.
 *
 * This can end with too few groups, because the count jumps under a kind that is not convex, and
 * wherever several nodes share a G. The search then fills: solves hold the zeros, and the weight
 * falls until enough groups have come in, one at a time. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum weight_search_phase {
    WEIGHT_SEARCH_OFF,     /* the problem has no `keep` */
    WEIGHT_SEARCH_SLIDING, /* solves are capped, and the weight falls between them */
    WEIGHT_SEARCH_PROBING, /* solves are not capped, and the weight moves in steps */
    WEIGHT_SEARCH_FINAL,   /* solves are capped, and the weight no longer falls */
    WEIGHT_SEARCH_FILLING, /* solves hold the zeros, and the weight falls while groups are missing
                            */
    WEIGHT_SEARCH_PHASES
};

/* The state of the search. It travels in the token, so each updater continues it. */
struct weight_search {
    enum weight_search_phase phase;
    /* In the weight's natural logarithm. Sliding: the fall in one round. Probing: the last step,
     * with its sign, or 0 before the first. */
    double log_step;
    double peak;        /* probing: the largest stationarity since the last step */
    uint64_t waited;    /* iterations since the last step, or since the phase began */
    uint64_t reversals; /* probing: how often the steps have changed direction */
    double weight;      /* for the next solve; 0 before the first */
};

/* The state at the start of a run. With a `keep` of 0 the search is off. */
struct weight_search weight_search_begin(size_t keep);

/* The relative precision to which the next solve is to find the weight that meets the cap, or 0 if
 * that solve is not capped. */
double weight_search_precision(struct weight_search search);

/* What an iteration found. */
struct weight_search_turn {
    size_t kept, keep, node_count; /* groups left, groups wanted, and iterations in a round */
    double weight, stationarity;   /* the weight that the solve ended with; the network's measure */
    uint64_t batch_iterations, reuse; /* iterations on this batch: so far, and at most */
    uint64_t fill_by; /* the iteration of this batch by which filling should be done */
    bool may_jump;    /* the kind is not convex */
    bool converged;   /* the stationarity is small enough to end the batch */
};

/* Takes in an iteration's outcome, and sets the weight for the next solve. */
void weight_search_next(struct weight_search *search, struct weight_search_turn turn);
/* Goes back to sliding, slowly, because a new batch may need another weight. */
void weight_search_new_batch(struct weight_search *search);

/* Whether the weight will stay where it is, when the last solve left `kept` groups. */
bool weight_search_has_settled(struct weight_search search, size_t kept, size_t keep,
                               size_t node_count);
