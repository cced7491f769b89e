/* What a run is expected to send, and how often it will learn. The forecast of
 * ring/monitor/forecast.h is for a given amount of learning. This file estimates that amount where
 * `run.tolerance` or `run.budget` leaves it open. */
#pragma once

#include "inspect/inspection.h"

/* Bytes for each batch, at some amount of learning. */
struct load {
    double iterations;     /* on each batch, on average */
    struct traffic *nodes; /* for each node */
    struct traffic total;
};

struct outlook {
    size_t rows;          /* of a batch; 0 if the traffic cannot be known on this host */
    double seconds;       /* that a batch lasts; 0 without a rate */
    size_t training_rows; /* with a budget and a memory: of the sketch, sent for an iteration */
    struct load likely;
    struct load least, most; /* as `likely`, unless a tolerance may end a batch early */
    size_t busiest;          /* the node that is likely to send the most */
};

/* The result lives in the inspection's arena. */
struct outlook outlook_of(const struct config *config, struct inspection *inspection);
/* Whether the budget leaves too little for even one iteration. */
bool outlook_never_learns(const struct config *config, const struct outlook *outlook);
/* Adds a warning if the run is likely to send more than raw, or to learn too little. */
void outlook_warn(const struct config *config, const struct outlook *outlook,
                  struct inspection *inspection);
