/* Many rings in one process, on a clock of its own. The seed decides how long every frame, solve
 * and batch takes, so each seed is another order of events, and a failure replays from it. */
#pragma once

#include "base/random.h"
#include "ring/ring.h"
#include "world.h"

struct sim_node {
    struct simulator *simulator;
    size_t index;
    struct ring *ring;
    struct job *job;
    double tick_period;
    uint64_t tick_series; /* ticks of an earlier series are void */

    struct input_shape shape;
    struct batch batch;
    size_t batch_size;
    size_t length;     /* of its input, in samples */
    double batch_due;  /* when the batch that it was asked for is there */
    bool traces, mute; /* a mute node's events wait */
    uint64_t bytes_sent, datagrams_sent;
};

struct simulator {
    struct arena arena;
    struct config config;
    struct world world;
    struct random random;
    struct sim_node *nodes;
    double now;
    struct buffer events; /* a heap */
    uint64_t events_made, runs;
    double *link_free; /* for each pair: when its latest frame arrives */

    /* What came out of the latest run. */
    struct matrix output;
    size_t output_rows;
    bool output_in_order;
    uint64_t traced; /* iterations, for as long as they came one by one */
    size_t answers, answers_down;
    bool survey_ended;
};

/* `settings` is the YAML of all but the `nodes` section. The nodes are n0, n1 and so on. */
struct simulator *simulator_create(uint64_t seed, struct world world, const char *settings);
void simulator_destroy(struct simulator *simulator);

/* Starts a run from a node that the seed picks. */
void simulator_start(struct simulator *simulator);
/* Goes on for this long, or until nothing more happens. */
void simulator_run(struct simulator *simulator, double seconds);

struct report simulator_report(struct simulator *simulator, size_t node);
/* The blocks of all nodes, stacked. It lasts as long as the arena. */
struct matrix simulator_filter(struct simulator *simulator, struct arena *arena);
