/* Many rings in one process, on a clock of its own. The seed decides how long every frame, solve
 * and batch takes, so each seed is another order of events, and a failure replays from it.
 *
 *     simulator.c  events, and what a test asks for
 *     wires.c      connections and datagrams, as TCP and UDP would treat them
 *     host.c       all else that a ring asks of its host */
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
    uint64_t released;
    bool traces, joined;
    bool mute;    /* it is suspended: its events wait */
    bool starved; /* its input has stalled */
    uint64_t bytes_sent, datagrams_sent;
    size_t most_samples; /* of compressed signal, in any one of its gathers */
};

/* One direction between two nodes. */
struct wire {
    bool cut, open;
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
    struct buffer updates; /* of struct update */
    uint64_t traced;       /* iterations, for as long as they came one by one */
    uint64_t traffic_hash; /* of every frame and datagram since the simulator was made */
    size_t answers, answers_down;
    bool poll_ended;
    const char *violation; /* of the rules that must always hold, or NULL */
};

/* `settings` is the YAML of all but the `nodes` section. The nodes are n0, n1 and so on. */
struct simulator *simulator_create(uint64_t seed, struct world world, const char *settings);
void simulator_destroy(struct simulator *simulator);

/* Starts a run from a node that the seed picks. */
void simulator_start(struct simulator *simulator);
void simulator_run(struct simulator *simulator, double seconds);

/* With `silently`, as in a power cut, its peers are not told. */
void simulator_crash(struct simulator *simulator, size_t node, bool silently);
void simulator_restart(struct simulator *simulator, size_t node);

struct report simulator_report(struct simulator *simulator, size_t node);
/* The blocks of all nodes, stacked, with zeros for those that are down. */
struct matrix simulator_filter(struct simulator *simulator, struct arena *arena);

/* Mostly well under a millisecond from now, and now and then a hundred times that. */
double simulator_soon(struct simulator *simulator);

uint64_t simulator_hash(uint64_t hash, struct span bytes);

/* wires.c */
struct wire *wire_between(struct simulator *simulator, size_t from, size_t to);
void wires_send(void *context, size_t peer, struct span frame);
void wires_send_datagram(void *context, size_t peer, struct span frame);
void wires_hang_up(void *context, size_t peer);
/* Breaks a connection, and tells both ends. */
void wires_reset(struct simulator *simulator, size_t from, size_t to);
/* Returns false if the event must wait. */
bool wires_deliver(struct simulator *simulator, const struct event *event);

/* host.c */
struct ring_host host_for(struct sim_node *node);
void host_schedule_tick(struct sim_node *node);
