/* Every message of the protocol. docs/architecture.md tells who sends which, and when. */
#pragma once

#include "config/fingerprint.h"
#include "config/sizes.h"
#include "problem/labels.h"
#include "problem/solver/solve.h"
#include "problem/solver/weight_search.h"
#include "wire/codec.h"

enum message_type {
    MESSAGE_HELLO,          /* opens a connection, in both directions */
    MESSAGE_START,          /* flooded: a run begins */
    MESSAGE_END,            /* flooded: it was stopped, or has failed */
    MESSAGE_ORDER,          /* down a tree: the update, the token and the next step */
    MESSAGE_GATHER,         /* up a tree: what that step asked for */
    MESSAGE_FUSED,          /* to the output's node */
    MESSAGE_TRACE,          /* to a node whose client wants a trace, and on to the client */
    MESSAGE_STATUS_REQUEST, /* flooded: every node is to report */
    MESSAGE_REPORT,         /* back along the way that the question came, and on to the client */
    MESSAGE_PING,           /* over UDP, once there is a connection */
    MESSAGE_JOIN,           /* to neighbours: an epoch is opening; or, as a probe, are you back? */
    MESSAGE_JOIN_ACK,       /* answers a call */
    MESSAGE_LINKS,          /* flooded: who answered one node's call */
    MESSAGE_REQUEST,        /* from dasfctl */
    MESSAGE_REPLY,          /* ends the answer to a request */
    MESSAGE_TYPES
};

enum run_state {
    RUN_IDLE,
    RUN_RUNNING,
    RUN_WAITING, /* only ever derived from reports */
    RUN_FINISHED,
    RUN_STOPPED,
    RUN_FAILED,
    RUN_STATES
};

enum node_state {
    NODE_IDLE,
    NODE_ACTIVE,
    NODE_SILENT,
    NODE_WAITING,
    NODE_DOWN,
    NODE_STATES
};

extern const char *const run_state_names[RUN_STATES], *const node_state_names[NODE_STATES];

struct outcome {
    enum status status;
    const char *text;
};

struct hello {
    const char *name; /* of the sender; empty for dasfctl */
    struct fingerprint fingerprint;
};

struct start {
    uint64_t run; /* a later run has a larger number */
    const char *settings;
    bool overwrite;
};

struct end {
    uint64_t run;
    enum run_state state;
    struct outcome outcome;
};

/* Which step a message belongs to. */
struct stamp {
    uint64_t run, epoch, step;
};

enum task {
    TASK_SYNC = 1,  /* tell the shapes of the streams, and how far the run has come */
    TASK_COUNT = 2, /* tell the batch's length, and its labels */
    TASK_LEARN = 4,
    TASK_EMIT = 8,
    TASK_CLOSE = 16, /* answer once the output is written */
    TASK_FINISH = 32,
    TASK_HOLD = 64, /* nothing, until the next epoch */
    TASK_LIMIT = 128
};

/* In a live run: how long a node may wait for its batch. */
enum batch_wait {
    BATCH_WAIT_USUAL,  /* a while, unless its input has stalled */
    BATCH_WAIT_NONE,   /* not at all: others have a backlog */
    BATCH_WAIT_ALWAYS, /* a while in any case: nobody had the batch */
    BATCH_WAITS
};

struct step {
    unsigned tasks;
    size_t root; /* gathers, and sends the next order */
    uint64_t batch;
    size_t rows; /* of the batch that take part */
    enum batch_wait wait;
};

/* The latest iteration. */
struct progress {
    uint64_t iteration, batch;
    size_t updater;
    double objective, stationarity, weight;
    uint64_t skipped;      /* batches of a live run that were not learned from */
    size_t wanted;         /* the node without which the run holds its filter, or NO_NODE */
    enum role wanted_role; /* the stream that is wanted of it */
    size_t kept;           /* with `keep`: the tiles that stay */
    size_t stalled;        /* iterations in a row that came no nearer, though there is far to go */
};

/* Every node has had a few turns, and none helped. */
static inline bool progress_is_stuck(struct progress progress, size_t node_count)
{
    return progress.stalled >= 3 * node_count + 2;
}

/* Which batches the nodes' memories should hold. */
struct history {
    uint64_t hash;    /* of their numbers, since the memories were last emptied; 0 if none */
    uint64_t batches; /* the latest one's number, plus one */
    unsigned classes; /* a bit for each class that they include */
};

struct token {
    struct progress progress;
    struct sizes sizes;
    size_t turn;               /* the next updater */
    uint64_t batch_iterations; /* iterations on this batch so far */
    size_t *tracers;           /* the nodes that want a trace */
    size_t tracer_count;
    bool introduce;            /* one of them has not had the channels' names yet */
    struct matrix multipliers; /* see struct solution */
    struct weight_search weight_search;
    struct history history;
    uint64_t resume;        /* batches before this one are only filtered again */
    bool solved;            /* some iteration has ended with a feasible filter */
    double least_violation; /* until then */
};

struct sync_entry {
    size_t node;
    struct node_shape shape;
    struct matrix gamma; /* if the other nodes need it */
};

/* How far one node has come. A new epoch goes on from the furthest. */
struct resume_point {
    uint64_t origin; /* tells apart runs that began on their own; 0 before the first batch */
    uint64_t batch;
    uint64_t oldest_block; /* the iteration that last updated it, or 0; merged as the least */
    struct timing timing;  /* once the token has its sizes */
    struct token token;
    size_t *rows; /* of each node's block, as far as it is known */
    size_t row_count;
};

struct order {
    struct stamp stamp;
    struct step step;
    struct token token;
    struct resume_point *resume_point; /* after a roll, or NULL; its token is not used */
    struct sync_entry *sync;           /* after a roll: the entries that have a gamma */
    size_t sync_count;
    struct labels labels;        /* after a count */
    struct labels gaps;          /* the rows of that step's batch that are newly left out */
    bool updates;                /* an iteration has ended, and the rest is its result */
    struct matrix change[SIDES]; /* G, for the branch that gets this order */
    struct removal *removals;
    size_t removal_count;
};

/* What a trace says of a node, beside its filter. */
struct node_summary {
    enum node_state state;
    size_t rows; /* of its block */
    uint64_t bytes_sent, bytes_raw;
    const char **channels; /* only for a new tracer, and at the start of an epoch */
    size_t channel_count;
};

struct block {
    size_t node;
    struct matrix filter;
    struct node_summary summary;
};

/* What a missing value does to a row. */
enum gap {
    GAP_NONE,
    GAP_LEARNING, /* it is not learned from */
    GAP_OUTPUT    /* and its output is not known */
};

/* Merged on the way up, so that it speaks for a whole branch. */
struct gather {
    struct stamp stamp;
    size_t least_rows, least_node, most_rows; /* that a node has of the batch */
    double stationarity;                      /* the largest, each at its node's last turn */
    bool present; /* some node has the batch; the rows count only those */
    bool has_reference;
    bool forgot;     /* some node's memory is not that of the token */
    uint64_t ahead;  /* the most batches that a node has waiting after this one */
    uint64_t oldest; /* the earliest batch that a node past this one still has, or 0 */
    struct resume_point *resume_point; /* in a roll */
    struct compressed compressed[SIDES];
    struct samples fused; /* X'y, where the output cannot be read off the first view */
    struct labels labels;
    struct labels gaps; /* see enum gap */
    struct samples reference;
    struct outcome fault; /* why an input ended early */
    struct sync_entry *sync;
    struct block *blocks; /* for the trace */
    size_t *tracers;
    size_t sync_count, block_count, tracer_count;
    bool introduce; /* see struct token */
};

/* Along the tree that the next order takes, so that it arrives before that order. */
struct route {
    uint64_t run;
    size_t from, to;
};

struct fused {
    struct route route;
    uint64_t first_sample;
    struct samples rows;
};

struct trace {
    struct route route;
    struct progress progress;
    struct matrix filter;
    struct node_summary *nodes;
    size_t node_count;
};

struct status_request {
    uint64_t id;
    bool with_filter;
};

/* One node's block, with `taps` rows for each channel. */
struct shown_filter {
    const char **channels;
    size_t channel_count;
    struct matrix block;
};

static inline bool shown_filter_uses(const struct shown_filter *shown, size_t channel)
{
    size_t taps = shown->block.rows / shown->channel_count;
    return !matrix_is_zero(matrix_rows(shown->block, channel * taps, taps));
}

#define MAX_REPORT_WARNINGS 64

struct report {
    uint64_t id; /* of the question; 0 if nobody asked */
    size_t node, node_count;
    const char *name;
    enum node_state state;
    const char *reason; /* for waiting or down */
    bool disagrees;     /* down, because its configuration differs */

    uint64_t run;
    enum run_state run_state;
    struct outcome outcome;
    bool opening; /* it may yet find fault with its inputs' headers */
    bool live;
    uint64_t missing; /* samples that lack a value */
    uint64_t late,
        dropped;     /* batches that it was left out of; output rows that its reader missed */
    double data_age; /* seconds since a stalled input last had data, or 0 */
    double lag;      /* seconds between its newest batch and the ring's, or the age of its data */
    size_t turn;     /* the node that holds the token */
    struct progress progress;
    double fraction; /* of the run that is done, or 0 if unknown */
    uint64_t samples, bytes_sent, bytes_raw;
    uint64_t unsolved;   /* turns on which it found no solution */
    const char *trouble; /* why, on the latest of them */
    double zero_weight;  /* see struct solution */
    const char **warnings;
    size_t warning_count;
    const char *kind;
    size_t taps, keep;
    struct shown_filter filters[SIDES];
};

struct ping {
    size_t from;
    bool is_reply;
    struct stamp stamp; /* the sender's; its run is 0 unless that is under way */
};

/* Also the answer to one, which leaves out the settings. */
struct join {
    struct start start;
    uint64_t number; /* of the epoch */
    bool probes;
};

struct links {
    uint64_t run, number;
    size_t node;
    size_t *heard; /* ascending */
    size_t heard_count;
};

enum command {
    COMMAND_POLL, /* answered with a report from every node */
    COMMAND_START,
    COMMAND_STOP,
    COMMAND_SUBSCRIBE, /* the node reports on itself from now on, unasked */
    COMMANDS
};

struct request {
    enum command command;
    bool with_filter; /* for a survey; for following, a trace */
    struct start start;
};

struct message {
    enum message_type type;
    union {
        struct hello hello;
        struct start start;
        struct end end;
        struct order order;
        struct gather gather;
        struct fused fused;
        struct trace trace;
        struct status_request status_request;
        struct report report;
        struct ping ping;
        struct join join;
        struct links links;
        struct request request;
        struct outcome reply;
    };
};

/* Writes or reads all fields but the type. */
void message_code(struct codec *codec, struct message *message);
void stamp_code(struct codec *codec, struct stamp *stamp);
