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

enum steer_phase {
    STEER_OFF,
    STEER_SLIDING,
    STEER_PROBING,
    STEER_FINAL, /* capped, and it no longer falls */
    STEER_PHASES
};

/* It travels in the token. */
struct steer {
    enum steer_phase phase;
    double pace;     /* of the weight's logarithm: in a round when sliding, else in the last step */
    double peak;     /* of the stationarity since that step */
    uint64_t waited; /* iterations since that step */
    uint64_t reversals;
    double weight; /* for the next solve; 0 before the first */
};

struct steer steer_begin(size_t keep);

/* The relative precision with which a solve is to find its cap, or 0 for no cap. */
double steer_precision(struct steer steer);

/* What an iteration found. */
struct steer_turn {
    size_t kept, keep, node_count;
    double weight, stationarity;
    uint64_t round, reuse; /* iterations on this batch: so far, and at most */
};

void steer_next(struct steer *steer, struct steer_turn turn);
void steer_new_batch(struct steer *steer);

/* Whether the weight is where it will stay. */
bool steer_has_settled(struct steer steer, size_t kept, size_t keep);
