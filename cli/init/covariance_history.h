/* How the covariance of all inputs of a configuration builds up, after its pre-filters. */
#pragma once

#include "config/config.h"
#include "math/matrix.h"

/* More channels would take too much memory for the snapshots, and too long to rehearse. */
#define HISTORY_MOST_CHANNELS 512

struct covariance_snapshot {
    uint64_t rows;     /* from the start of the run */
    struct matrix sum; /* of y y' over those that can be learned from */
};

struct covariance_history {
    struct covariance_snapshot *snapshots; /* evenly spaced; the last is of the whole run */
    size_t count;
    bool has_gaps; /* some row cannot be learned from */
};

/* Reads the inputs to their end, into the arena. `samples` is about the length of the run, and
 * spaces the snapshots. */
enum status covariance_history_read(struct arena *arena, const struct config *config,
                                    uint64_t samples, struct covariance_history *history,
                                    struct error *error);
/* The latest sum of no more than these rows, or else the earliest. */
struct matrix covariance_history_at(const struct covariance_history *history, uint64_t rows);
