/* A small simulated network that solves a lasso, and the faults that a seed deals it. */
#pragma once

#include "simulator.h"

#define WEIGHT 0.2
#define BATCH 40 /* samples: the whole world, so every batch has the same optimum */
#define BATCHES 1000
#define TIMEOUT 1.0
#define TALKER_PERIOD 2000 /* samples: the world of a run in bands */

struct scenario {
    size_t nodes;
    bool live, linked, autostart;
    const char *in_bands; /* keys of `problem` for mwf, in place of the lasso; or NULL */
    const char *more;     /* keys of `run`; the precision is f64 unless they give one */
};

/* Starts the run. A batch lasts 0.1 s. n0 has the reference, and n1 writes the output. */
struct simulator *scenario_begin(struct arena *arena, uint64_t seed, struct scenario scenario);

void scenario_cut_link(struct simulator *simulator, size_t a, size_t b, bool cut);
/* Cuts the nodes whose bit is set in `side` off from the others. */
void scenario_partition(struct simulator *simulator, uint64_t side);
/* The Euclidean distance of the network's filter from `best`. */
double scenario_distance(struct simulator *simulator, struct matrix best);

struct scenario scenario_of_seed(uint64_t seed);
/* Injects up to ten faults, mends them all and lets the run finish. Returns the promise that the
 * network broke, or NULL. */
const char *scenario_survive_faults(uint64_t seed, struct simulator *simulator,
                                    struct scenario scenario);
/* The same, and the filter must then be the optimum. */
const char *scenario_run_faults(uint64_t seed, struct simulator *simulator,
                                struct scenario scenario);
