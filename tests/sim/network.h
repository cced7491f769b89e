/* The simulated network: its nodes, the wires between them, and what has come out of it. */
#pragma once

#include "base/random.h"
#include "clock.h"
#include "ring/ring.h"
#include "world.h"

struct sim_node {
    struct simulator *simulator;
    size_t index;
    struct ring *ring; /* NULL while it is down */
    uint64_t life;     /* counts its starts */
    struct job *job;
    double tick_period;
    uint64_t tick_series; /* ticks of an earlier series are void */

    struct input_shape shape;
    struct batch batch;
    const struct settings *settings;
    size_t length;    /* of its input, in samples; the world repeats as often as it takes */
    double batch_due; /* when the batch that it was asked for is there */
    uint64_t released, slices_read;
    uint64_t delivered;           /* slices of a live input so far */
    struct checkpoint checkpoint; /* that its next start resumes from */
    bool has_checkpoint;
    bool traces, joined;
    bool mute;    /* it is suspended: its events wait */
    bool starved; /* its input has stalled */
    uint64_t bytes_sent, datagrams_sent;
    size_t most_samples; /* of compressed signal, in any one of its gathers */
};

/* One direction between two nodes. */
struct wire {
    bool cut, open;
    size_t largest; /* frame that it passes, or 0 for any. Datagrams pass all the same */
    uint64_t series, peer_life; /* of the present connection */
    uint64_t sent, delivered;   /* frames on it */
    double free_at;
};

struct simulator {
    struct arena arena;
    struct config config;
    struct world world;
    struct random random;
    struct clock clock;
    struct sim_node *nodes;
    struct wire *wires;
    uint64_t runs;
    double began; /* the latest run */

    double delay, loss, solve_seconds; /* added to each frame; of datagrams; added to each solve */

    /* What came out of the latest run. */
    struct matrix output; /* as many rows as the world has */
    uint64_t output_rows, output_end;
    struct buffer ordered_steps; /* of struct ordered_step */
    uint64_t traced;             /* iterations, for as long as they came one by one */
    uint64_t traffic_hash;       /* of every frame and datagram since the simulator was made */
    size_t answers, answers_down;
    bool poll_ended;
    const char *violation; /* of the rules that must always hold, or NULL */
};

/* A time that is mostly well under a millisecond from now, and now and then a hundred times that.
 */
double simulator_soon(struct simulator *simulator);
uint64_t simulator_hash(uint64_t hash, struct span bytes);
