/* How this node's own turns as the updater have gone. */
#pragma once

#include "ring/core/environment.h"

struct turns {
    const struct environment *env;

    uint64_t unsolved;    /* turns that found no solution, apart from those counted next */
    uint64_t infeasible;  /* turns that found no feasible filter, before any turn had found one */
    struct error trouble; /* the cause, on the latest turn of either sort */
    double stationarity;  /* at the latest turn */
    double zero_weight;   /* at the latest turn: see struct solution */
    struct quality quality;
    bool is_solving; /* a turn has begun, and its update is yet to be sent */
};

void turns_reset(struct turns *turns);
void turns_set_solving(struct turns *turns, bool is_solving);
/* `token` is the one that counts this turn. */
void turns_record(struct turns *turns, const struct solution *solution, const struct token *token);
/* The turns to report as unsolved. The search for a first feasible filter stops counting once it
 * has succeeded. */
uint64_t turns_unsolved(const struct turns *turns, bool ever_feasible);
