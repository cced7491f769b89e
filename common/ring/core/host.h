/* What a ring asks of the program that runs it. The ring does no I/O and reads no clock, so every
 * effect goes through these callbacks. The daemon and the simulator are the two hosts. */
#pragma once

#include "config/filter_file.h"
#include "wire/checkpoint.h"

/* One local solve. It owns all that it reads, so it may run on any thread, and may outlive the run
 * that asked for it. */
struct job {
    struct arena arena;
    struct solver_input input;
    struct solution solution;
    struct error error;
};

static inline void job_run(struct job *job)
{
    job->error.status = solve(&job->arena, &job->input, &job->solution, &job->error);
}

/* What becomes of an output file that exists. */
enum opening {
    OPENING_ASKED,     /* as the configuration says */
    OPENING_OVERWRITE, /* `dasfctl start --overwrite` */
    OPENING_UNATTENDED /* it is moved aside, because nobody is there to clear it away */
};

#define MAX_CLOSING_WARNINGS 4

/* What came to light only as a run's streams were closed. */
struct closing {
    struct error warnings[MAX_CLOSING_WARNINGS];
    size_t warning_count;
    struct error error; /* if its status is set, an output may be incomplete */
};

/* The batches that a host has ready: those from `first` up to, but not including, `end`. */
struct held {
    uint64_t first, end;
};

/* Whether a client of this node wants a trace, which is a line for each iteration. */
enum tracing {
    TRACING_OFF,
    TRACING_ON,
    TRACING_NEW /* the client has not had the channels' names yet */
};

/* Consecutive rows of one signal that is to be written. */
struct output_block {
    enum output_signal signal;
    uint64_t first_sample; /* counted from the run's start */
    struct samples rows;
    size_t nodes;         /* that took part in them */
    struct timing timing; /* of the run */
    size_t target;        /* among the node's: see `struct output_config` */
};

/* No callback may call into the ring, and what it is handed lasts only for the call. */
struct ring_host {
    void *context;

    /* Frames to one peer arrive in order, or `ring_peer_lost` follows. Datagrams may be lost. */
    void (*send)(void *context, size_t peer, struct span frame);
    void (*send_datagram)(void *context, size_t peer, struct span frame);
    /* Gives up on the frames that are under way to a peer. The next frame dials afresh. */
    void (*hang_up)(void *context, size_t peer);
    /* Asks for `ring_tick` at this period; 0 stops the ticks. */
    void (*set_ticks)(void *context, double seconds);
    /* Asks for `job_run`, or for an external kind the user's solver, and then `ring_solved`. */
    void (*solve)(void *context, struct job *job);

    /* Gives the node's terms, with any matrix that is in a file read into the arena. */
    enum status (*load_terms)(void *context, struct arena *arena, struct terms *terms,
                              struct error *error);
    /* Reads the configuration's `filter_file` into the arena. Only asked for if there is one. */
    enum status (*load_filter_file)(void *context, struct arena *arena,
                                    const struct settings *settings, struct filter_file *file,
                                    struct error *error);
    /* A checkpoint with the kind, taps, channels, shapes and `filter_hash` of `present`; or NULL.
     * Only a daemon's first run gets one, and any that retries a failed run.
     */
    const struct checkpoint *(*restore)(void *context, const struct checkpoint *present,
                                        bool is_retry);
    /* Asks for a checkpoint without the usual delay. */
    void (*save_soon)(void *context);

    /* Opens a run's inputs and output. `close` follows every `open` that succeeded. */
    enum status (*open)(void *context, const struct settings *settings, enum opening opening,
                        struct error *error);
    /* Fills in `closing`, which is zeroed. */
    void (*close)(void *context, struct closing *closing);
    /* The inputs' channels and timing, or NULL until their headers have been read. */
    const struct input_shape *(*shape)(void *context);
    /* Gives the rate and the first sample that the nodes have agreed on. Batches follow. */
    void (*begin)(void *context, const struct settings *settings, struct timing timing);
    /* Says that the run began without this node. Fails if an input is a pipe that does not tell
     * which sample comes next. */
    enum status (*join)(void *context, struct error *error);
    /* With `run.latency`, the host's batches are slices: see stream/describe/slicing.h.
     * The batch, or NULL if it is not there yet. `overdue` says that other nodes are past it, so a
     * file that is being played in real time should catch up. */
    const struct batch *(*batch)(void *context, uint64_t index, bool overdue);
    /* Asks that batches be projected onto these weights as they are read. A host may ignore it. */
    void (*set_projection)(void *context, const struct projection *projection);
    /* Gives back, or skips, all batches before this one. */
    void (*release)(void *context, uint64_t index);
    struct held (*held)(void *context);
    /* Hands over rows for each of this node's outputs that has this signal. They come in order. */
    void (*emit)(void *context, const struct output_block *block);
    /* Whether the trace can take more, and all but this many batches of output are written. */
    bool (*has_room)(void *context, size_t unwritten);

    /* Adds what only the host knows: bytes sent, and the state of its streams. */
    void (*describe)(void *context, struct report *report);
    /* Hands over one node's report for a `ring_poll`; then NULL, when there are no more. */
    void (*answer)(void *context, uint64_t id, const struct report *report);
    enum tracing (*wants_trace)(void *context);
    void (*trace)(void *context, const struct trace *trace);
};
