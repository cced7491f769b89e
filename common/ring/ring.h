/* One node's part in the protocol, as a state machine. It does no I/O and reads no clock: events
 * come in through the functions below, and actions go out through its host. The daemon and the
 * simulator are the two hosts. */
#pragma once

#include "wire/frame.h"

struct ring;

/* A local solve. It owns all that it reads, so it may run on any thread. */
struct job {
    struct arena arena;
    struct solver_input input;
    struct solution solution;
    struct error error;
};

void job_run(struct job *job);

/* What becomes of an output file that exists. */
enum opening {
    OPENING_ASKED, /* as the configuration says */
    OPENING_OVERWRITE,
    OPENING_UNATTENDED /* nobody is there to clear it away */
};

/* Batches that a host has ready: from `first` up to `end`. */
struct held {
    uint64_t first, end;
};

enum tracing {
    TRACING_OFF,
    TRACING_ON,
    TRACING_NEW /* for someone who has not had the channels' names */
};

/* None of these may call back into the ring, and what they are handed lasts only for the call. */
struct ring_host {
    void *context;

    /* Frames to one peer arrive in order, or `ring_peer_lost` follows. Datagrams may be lost. */
    void (*send)(void *context, size_t peer, struct span frame);
    void (*send_datagram)(void *context, size_t peer, struct span frame);
    /* Gives up on the frames that are under way to a peer. The next one dials afresh. */
    void (*hang_up)(void *context, size_t peer);
    /* Asks for `ring_tick` at this period; 0 ends that. */
    void (*set_ticks)(void *context, double seconds);
    /* Asks for `job_run`, and then `ring_solved`. */
    void (*solve)(void *context, struct job *job);

    /* The node's terms, with any matrix that is in a file read into the arena. */
    enum status (*load_terms)(void *context, struct arena *arena, struct terms *terms,
                              struct error *error);
    /* Overwrites the blocks with those of a checkpoint, if it has one that fits. */
    bool (*restore)(void *context, const struct problem *problem,
                    const struct shown_filter filters[SIDES]);

    /* A run's streams. `close` follows every `open` that succeeded. */
    enum status (*open)(void *context, const struct settings *settings, enum opening opening,
                        struct error *error);
    void (*close)(void *context);
    /* After the shape: the rate and the start that the nodes have agreed on. Batches follow. */
    void (*begin)(void *context, const struct settings *settings, struct timing timing);
    /* The run is under way, and began without this node. Fails if an input cannot find its place.
     */
    enum status (*join)(void *context, struct error *error);
    /* Both give NULL for "not yet". With `overdue`, a file that is being played is behind. */
    const struct input_shape *(*shape)(void *context);
    const struct batch *(*batch)(void *context, uint64_t index, bool overdue);
    /* For the glimpses of the batches that it has yet to read. A host may ignore this. */
    void (*set_projection)(void *context, const struct projection *projection);
    /* Gives back, or skips, all batches before this one. */
    void (*release)(void *context, uint64_t index);
    struct held (*held)(void *context);
    void (*emit)(void *context, uint64_t first_sample, struct samples rows);
    /* Whether the trace can take more, and all but this many batches of output are written. */
    bool (*has_room)(void *context, size_t unwritten);

    /* Adds what only the host knows: bytes sent, and the state of its streams. */
    void (*describe)(void *context, struct report *report);
    /* A report for a survey of this node's own; then NULL, when there are no more. */
    void (*answer)(void *context, uint64_t id, const struct report *report);
    enum tracing (*wants_trace)(void *context);
    void (*trace)(void *context, const struct trace *trace);
};

/* The configuration must outlive the ring, and so must a job that is out. */
struct ring *ring_create(const struct config *config, size_t self, struct ring_host host);
void ring_destroy(struct ring *ring);

void ring_receive(struct ring *ring, size_t peer, struct span frame);
void ring_receive_datagram(struct ring *ring, struct span frame);
/* The peer cannot be reached, or frames to or from it may have been lost. */
void ring_peer_lost(struct ring *ring, size_t peer, const struct error *reason);
void ring_tick(struct ring *ring);
void ring_solved(struct ring *ring);
/* Something that the ring may be waiting for has come: a shape, a batch, or room. */
void ring_resume(struct ring *ring);

/* These act on the whole network. */
enum status ring_start(struct ring *ring, const struct start *start, struct error *error);
/* Begins the run of `run.autostart`, or joins the one that the others have. `nonce` must differ
 * from one start of a daemon to the next. */
void ring_autostart(struct ring *ring, uint64_t nonce);
void ring_stop(struct ring *ring);
void ring_fail(struct ring *ring, const struct error *error);
/* `id` must be unique in the network, and not 0. */
void ring_poll(struct ring *ring, uint64_t id, bool with_filter);

/* Kept with the run, for its reports. */
void ring_warn(struct ring *ring, const char *text);
enum run_state ring_state(const struct ring *ring);
/* It points into the ring, until the next event. */
struct report ring_report(struct ring *ring, bool with_filter);
