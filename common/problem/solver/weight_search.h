/* Steers the penalty's weight from one iteration to the next, so that `keep` tiles stay.
 *
 * The weight first slides down, which lets tiles in, while each solve raises it as far as it takes
 * to stay within the number. On a stream that goes on for ever. On a batch that is reused for long
 * it would never rest, because one updater cannot tell a tile that is passing through from one that
 * stays. So there the weight is then held, uncapped, until the filter has settled, and moved by
 * ever smaller steps. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum weight_search_phase {
    WEIGHT_SEARCH_OFF,
    WEIGHT_SEARCH_SLIDING,
    WEIGHT_SEARCH_PROBING,
    WEIGHT_SEARCH_FINAL, /* capped, and it no longer falls */
    WEIGHT_SEARCH_PHASES
};

/* It travels in the token. */
struct weight_search {
    enum weight_search_phase phase;
    double pace;     /* of the weight's logarithm: in a round when sliding, else in the last step */
    double peak;     /* of the stationarity since that step */
    uint64_t waited; /* iterations since that step */
    uint64_t reversals;
    double weight; /* for the next solve; 0 before the first */
};

struct weight_search weight_search_begin(size_t keep);

/* The relative precision with which a solve is to find its cap, or 0 for no cap. */
double weight_search_precision(struct weight_search search);

/* What an iteration found. */
struct weight_search_turn {
    size_t kept, keep, node_count;
    double weight, stationarity;
    uint64_t batch_iterations, reuse; /* iterations on this batch: so far, and at most */
};

void weight_search_next(struct weight_search *search, struct weight_search_turn turn);
void weight_search_new_batch(struct weight_search *search);

/* Whether the weight is where it will stay. */
bool weight_search_has_settled(struct weight_search search, size_t kept, size_t keep);
