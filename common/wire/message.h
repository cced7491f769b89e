/* Every message of the protocol. docs/explanation/architecture.md tells who sends which, and when.
 * A change to how they are written needs a new PROTOCOL_VERSION: see wire/frame.h. */
#pragma once

#include "base/bounds.h"
#include "base/incidents.h"
#include "config/fingerprint.h"
#include "config/sizes.h"
#include "problem/labels.h"
#include "problem/solver/solve.h"
#include "problem/solver/weight_search.h"
#include "wire/band_parts.h"
#include "wire/codec.h"

enum message_type {
    MESSAGE_HELLO,          /* opens a connection, in both directions. It is 0 in every version */
    MESSAGE_START,          /* flooded: a run begins */
    MESSAGE_END,            /* flooded: the run was stopped, or has failed */
    MESSAGE_ORDER,          /* down a tree: the update, the token and the next step */
    MESSAGE_GATHER,         /* up a tree: what that step asked for */
    MESSAGE_FUSED,          /* down a tree, to the nodes with outputs: rows of the output */
    MESSAGE_TRACE,          /* to a node whose client wants a trace, and on to the client */
    MESSAGE_STATUS_REQUEST, /* flooded: every node is to report */
    MESSAGE_REPORT,         /* back along the way that the request came, and on to the client */
    MESSAGE_PING,           /* over UDP, once there is a connection */
    MESSAGE_JOIN,     /* to neighbours: the nodes are regrouping; or a probe of a missing one */
    MESSAGE_JOIN_ACK, /* answers a join */
    MESSAGE_LINKS,    /* flooded: which neighbours answered one node's join */
    MESSAGE_REQUEST,  /* a command from dasfctl */
    MESSAGE_REPLY,    /* ends the answer to a request */
    MESSAGE_MODE,     /* flooded: learning is frozen, or resumes */
    MESSAGE_TYPES
};

enum run_state {
    RUN_IDLE,
    RUN_RUNNING,
    RUN_WAITING, /* no node is in this state: dasfctl derives it from their reports */
    RUN_FINISHED,
    RUN_STOPPED,
    RUN_FAILED,
    RUN_STATES
};

enum node_state {
    NODE_IDLE,
    NODE_ACTIVE,
    NODE_SILENT, /* its block is zero, so it sends no samples */
    NODE_WAITING,
    NODE_DOWN,
    NODE_STATES
};

extern const char *const run_state_names[RUN_STATES], *const node_state_names[NODE_STATES];

/* A `struct error` as it travels. */
struct outcome {
    enum status status;
    const char *text;
};

struct hello {
    const char *name; /* of the sending node; empty for dasfctl */
    struct fingerprint fingerprint;
    size_t compatible_versions; /* the sender's COMPATIBLE_VERSIONS */
};

struct start {
    uint64_t run;         /* a later run has a larger number */
    const char *settings; /* the `problem` and `run` sections, as YAML */
    bool overwrite;       /* an output file that exists */
};

struct end {
    uint64_t run;
    enum run_state state;
    struct outcome outcome;
};

/* See ring/step/mode.h. */
struct mode_change {
    uint64_t run, mode;
};

static inline bool mode_is_frozen(uint64_t mode)
{
    return mode & 1;
}

/* Which step a message belongs to. */
struct stamp {
    uint64_t epoch; /* a 32-bit hash of the run's number and the epoch's, which is never 0 */
    uint64_t step;  /* from 0 in each epoch */
};

/* What a step asks of every node, as bits. */
enum task {
    TASK_SYNC = 1,    /* tell the shapes of the streams, and how far the run has come */
    TASK_COUNT = 2,   /* tell the batch's length, and its labels */
    TASK_LEARN = 4,   /* send compressed signals, for one iteration */
    TASK_EMIT = 8,    /* send this node's term of the output */
    TASK_CLOSE = 16,  /* answer once the output is written */
    TASK_FINISH = 32, /* end the run */
    TASK_HOLD = 64,   /* nothing, until the next epoch */
    TASK_LIMIT = 128
};

/* In a live run: whether a node may wait a while for its batch, before it is left out. */
enum batch_wait {
    BATCH_WAIT_USUAL,  /* yes, unless its input has stalled */
    BATCH_WAIT_NONE,   /* no, because other nodes have a backlog */
    BATCH_WAIT_ALWAYS, /* yes in any case, because no node had the batch */
    BATCH_WAITS
};

struct step {
    unsigned tasks;
    size_t root; /* the node that gathers, and sends the next order */
    uint64_t batch;
    size_t slice; /* 0 for the whole batch; with `run.latency`, n for its nth slice */
    size_t extra; /* earlier slices, or batches of one slice, that it also covers, to catch up */
    size_t rows;  /* of the batch or slice that take part */
    size_t sketch_rows; /* to which the sketches are folded for learning; 0 for all of theirs */
    enum batch_wait wait;
};

static inline bool step_has_batch(struct step step)
{
    return !(step.tasks & (TASK_SYNC | TASK_HOLD));
}

/* Whether a step works on one whole batch, as it must to learn from it or to remember it. */
static inline bool step_is_one_batch(struct step step)
{
    return step_has_batch(step) && step.slice == 0 && step.extra == 0;
}

/* How far learning has come, as of the latest iteration. */
struct progress {
    uint64_t iteration, batch;
    size_t updater; /* the node that made that iteration */
    double objective, stationarity;
    double weight;         /* of the penalty */
    uint64_t skipped;      /* batches of a live run that were not learned from */
    size_t wanted;         /* the node without which the run holds its filter, or NO_NODE */
    enum role wanted_role; /* the stream that is wanted of that node */
    size_t kept;           /* with `keep`: the penalty groups that are not zero */
    size_t stalled;        /* iterations in a row that came no nearer, though there is far to go */
};

/* Whether every node has had a few turns, and none of them helped. */
static inline bool progress_is_stuck(struct progress progress, size_t node_count)
{
    return progress.stalled >= 3 * node_count + 2;
}

/* Which batches the nodes' memories should hold. */
struct history {
    uint64_t hash;    /* of the batches' numbers, since the memories were last emptied; 0 if none */
    uint64_t batches; /* the latest batch's number, plus one */
    unsigned classes; /* a bit for each class that the batches include */
    bool is_anchored; /* the hash also covers an anchor for the latest batch */
};

/* The spare memories of a live run: see ring/data/spares.h. */
enum spare {
    SPARE_SNAPSHOT,
    SPARE_FRESH,
    SPARES
};

struct spare_state {
    uint64_t hash;    /* of what it holds; 0 if there is none */
    uint64_t batches; /* as in a history */
    size_t holders;   /* the nodes that took its latest batch */
};

/* Which memories the nodes that have a step's batch hold. */
struct memory_census {
    size_t in_step; /* nodes whose memory is that of the token's history */
    size_t holders[SPARES];
    unsigned lacked;  /* a bit for each spare that some node in step lacks */
    unsigned wanted;  /* a bit for each spare by which some steady node can get back in step */
    bool wants_fresh; /* some steady node is out of step, and holds no spare */
};

/* With `precision: coded`, the quantisation step of each output: see ring/data/coding.h. */
struct steps {
    size_t count; /* 0 until they have been chosen */
    int16_t codes[MAX_OUTPUTS];
};

/* How a run keeps its `run.budget`: see ring/monitor/budget.h. The costs are first guesses. */
struct budget_plan {
    double allowance;   /* bytes that the network may send for each batch; 0 without a budget */
    double step_bytes;  /* of a learning step's headers and small matrices */
    double base_bytes;  /* of a batch, apart from the rows that are learned from */
    double row_bytes;   /* of one such row, from all nodes together */
    double setup_bytes; /* that a run sends only once */
    size_t fewest_rows, usual_rows, most_rows; /* of an iteration */
};

/* Bytes that count against a budget. */
struct spending {
    uint64_t bytes;
    uint64_t row_bytes; /* the part of those that is samples to learn from */
};

/* The state that all nodes share. ring/core/token.h changes it. */
struct token {
    struct progress progress;
    struct sizes sizes;        /* zero until the first sync step has settled them */
    size_t turn;               /* the node that holds the token, and is the next updater */
    uint64_t batch_iterations; /* on the present batch so far */
    size_t *tracers;           /* the nodes that want a trace */
    size_t tracer_count;
    bool wants_names;          /* some tracer has not had the channels' names yet */
    struct matrix multipliers; /* of the constraints that couple the nodes: see struct solution */
    struct weight_search weight_search;
    uint64_t refit_from; /* see struct selection */
    struct history history;
    struct spare_state spares[SPARES];
    struct steps steps;
    uint64_t resume;        /* batches before this one are only filtered again, not learned from */
    bool solved;            /* some iteration has ended with a feasible filter */
    double least_violation; /* of the constraints, by any iteration until then */
};

/* What one node tells the sync step of its streams. */
struct sync_entry {
    size_t node;
    struct node_shape shape;
    struct matrix gamma; /* the node's Gamma, if it is too wide to go with every gather */
};

/* How far one node has come. A new epoch goes on from the furthest. */
struct resume_point {
    uint64_t origin; /* tells apart runs that began separately; 0 before the first batch */
    uint64_t batch;
    uint64_t mode;           /* see ring/step/mode.h; merged as the largest */
    uint64_t oldest_block;   /* the iteration of the node's block; merged as the least */
    struct timing timing;    /* once the token has its sizes */
    struct budget_plan plan; /* likewise */
    struct token token;
    size_t *rows; /* of each node's block, as far as they are known */
    size_t row_count;
};

/* The groups of an order's fields that may be left out: see wire/step_messages.h. */
enum inherited {
    INHERITED_TASKS = 1, /* with the step's slice, rows and wait */
    INHERITED_COUNTERS = 2,
    INHERITED_MEASURES = 4,
    INHERITED_HISTORY = 8,
    INHERITED_STEPS = 16,
    INHERITED_REST = 32, /* all of the token that seldom changes */
    INHERITED_LIMIT = 64
};

/* The G of one node, for a kind whose compressed data is not summed. */
struct node_mix {
    size_t node;
    struct matrix mix;
};

/* Ends one step, and begins the next. */
struct order {
    struct stamp stamp; /* of the next step */
    struct step step;
    struct token token;

    /* After a sync step: where all resume, whose own token is unused; and the wide Gammas. */
    struct resume_point *resume_point;
    struct sync_entry *sync;
    size_t sync_count;

    /* After a count, those of the batch. In bands, the class of each frame since the last order
     * that had any, up to the ended step's last. */
    struct labels labels;
    bool takes_frames;       /* in bands: the ended step counts, and is not to be taken again */
    struct band_parts bands; /* of that step, for the nodes that listen */
    struct directives directives;
    struct labels gaps; /* the rows of the ended step's batch that are newly left out */

    struct spending spent; /* with a budget: on the ended step */
    struct samples anchor; /* for the ended step's rows: see ring/data/anchor.h */
    unsigned inherits;     /* bits of `enum inherited` */
    bool applies_anchor;   /* the memories now take in the anchor of that step's batch */

    bool updates;                /* an iteration has ended, and the rest is its result */
    struct matrix change[SIDES]; /* G, for the branch that gets this order */
    struct removal *removals;    /* the penalty groups of that branch that are now zero */
    size_t removal_count;
    struct node_mix
        *mixes; /* for an external kind, in place of `change`: of that branch's senders */
    size_t mix_count;
};

/* How good the filter was after a node's latest turn. It stays with that node, and so costs no
 * traffic until somebody asks. */
struct quality {
    uint64_t iteration;   /* of that turn; 0 if there has been none */
    double value;         /* as the kind's `quality_name` says, or NaN */
    struct matrix values; /* with `sorted`, 1 x Q: each output's variance, ratio or correlation */
};

/* What a trace says of a node, beside its block. */
struct node_summary {
    enum node_state state;
    size_t rows; /* of its block */
    uint64_t bytes_sent, bytes_raw;
    const char **channels; /* only for a new tracer, and at the start of an epoch */
    size_t channel_count;
    struct matrix patterns; /* only with the channels' names, and from the updater */
    struct quality quality; /* only from the updater */
};

struct traced_block {
    size_t node;
    struct matrix filter;
    struct node_summary summary;
};

/* What a missing value does to a row. */
enum gap {
    GAP_NONE,
    GAP_LEARNING, /* the row is not learned from */
    GAP_RESIDUAL, /* and its residual is not known */
    GAP_OUTPUT    /* and neither is its fused signal */
};

/* A node's answer to a step. It is merged on the way up, and so speaks for a whole branch. */
struct gather {
    struct stamp stamp;

    bool has_batch;               /* some node has the batch */
    bool memory_differs;          /* some node's memory is not of the token's history */
    bool wants_names;             /* for the trace: see struct token */
    bool has_reference;           /* the reference's node is one of those */
    size_t least_rows, most_rows; /* that one of those nodes has of the batch */
    size_t least_node;            /* the first that has the least */
    uint64_t least_ahead;  /* the same for the node with the fewest, of those that have the batch */
    uint64_t slices_ahead; /* the most that a node has ready after the step's */
    uint64_t oldest_batch; /* the earliest still held by a node past this one, or 0 */
    double stationarity;   /* the largest, each as of its node's last turn */
    struct labels gaps;    /* runs of `enum gap` */

    struct memory_census census;
    size_t contributors;   /* the nodes whose samples count in the output, or would if they were not
                              silent */
    size_t senders;        /* the nodes whose block is not zero */
    struct spending spent; /* with a budget: within the branch, since its last gather */

    /* In a sync step: */
    struct resume_point *resume_point;
    struct sync_entry *sync;
    size_t sync_count;

    /* In a count, or with NEEDS_LABELS in a learning step; or in bands, the class of each frame. */
    struct labels labels;
    struct band_parts bands;
    struct compressed compressed[SIDES]; /* in a learning step */
    struct compressed *unsummed; /* for an external kind, in its place: of each node that sends */
    size_t unsummed_count;
    struct samples fused;     /* the branch's part of X'y, unless that is its compressed signals */
    struct samples reference; /* d, if the root needs it */
    struct matrix reference_offset;  /* with an anchor: see struct training_data */
    struct samples output_reference; /* d for a residual, if it is not in `fused` or `reference` */
    double power;                    /* with NEEDS_POWER: E|y|^2 of the branch's channels */
    struct outcome fault;            /* in the closing step: why the run must count as failed */

    /* For the trace: */
    struct traced_block *blocks;
    size_t *tracers;
    size_t block_count, tracer_count;
};

/* A way down the tree of the root `from`. The next order takes the same tree, so whatever is routed
 * arrives before that order. */
struct route {
    uint64_t run;
    size_t from, to;
};

struct fused {
    uint64_t epoch;        /* as in a stamp */
    size_t root;           /* down whose tree the rows travel */
    bool is_residual;      /* the rows are d - X'y, not X'y */
    uint64_t first_sample; /* counted from the run's start */
    struct samples rows;
    size_t contributors;  /* as in a gather */
    struct labels blanks; /* runs that are not 0 mark the rows that have no value */
};

struct trace {
    struct route route;
    struct progress progress;
    struct matrix filter; /* X: the blocks of all nodes, stacked */
    struct node_summary *nodes;
    size_t node_count;
};

struct status_request {
    uint64_t id; /* unique in the network, and not 0 */
    bool with_filter;
    bool with_bands; /* the weights of each band too, which are thousands of times as many */
};

/* A node's part of a filter in bands, as weights of problem/bands/weights.h. The matrices have no
 * columns for any other filter. */
struct band_block {
    /* What it sends: a row for each channel of its first signal, then of its second, and so on. */
    struct matrix sent;
    /* What it writes: for each target a row for each of its channels, and then `directions` rows
     * for each other node in order. A node that writes nothing has no columns here. */
    struct matrix written;
    size_t directions;
};

/* One node's block with its channels' names. It has `taps` rows for each channel. */
struct shown_filter {
    const char **channels;
    size_t channel_count;
    struct matrix block;
    struct matrix patterns;  /* in the block's shape; no columns until they are known */
    struct band_block bands; /* if it has any, `block` holds only their RMS for each channel */
};

static inline bool shown_filter_uses(const struct shown_filter *shown, size_t channel)
{
    size_t taps = shown->block.rows / shown->channel_count;
    return !matrix_is_zero(matrix_rows(shown->block, channel * taps, taps));
}

#define MAX_REPORT_WARNINGS 64

/* One node's state. docs/reference/results.md describes the fields that dasfctl shows. */
struct report {
    uint64_t id; /* of the status request; 0 if nobody asked */
    size_t node, node_count;
    const char *name;
    enum node_state state;
    const char *reason; /* why it is waiting or down */
    bool disagrees;     /* it is down because it was refused, for its configuration or version */

    uint64_t run;
    enum run_state run_state;
    struct outcome outcome;
    bool opening; /* the run may yet fail for a fault in an input's header */
    bool live;
    bool learning_paused; /* because the budget leaves nothing for it */
    bool mode_is_pending; /* the filter may still change though it is frozen, or is not saved yet */
    uint64_t mode;        /* see ring/step/mode.h */
    uint64_t missing;     /* input samples that lack a value */
    uint64_t late;        /* batches that the node was left out of */
    uint64_t dropped;     /* output rows that a slow reader missed */
    uint64_t incidents[INCIDENTS];
    double measured_rate; /* samples a second that its input really brings, or 0 if unknown */
    bool has_clock;       /* in bands: the next two are known */
    double clock_ppm;     /* by which its clock is fast against the run's */
    double clock_offset;  /* seconds by which its samples began before the run's */
    double retry_in;      /* seconds until it tries a failed run again; 0 if it will not */
    double data_age;      /* seconds since a stalled input last had data, or 0 */
    double lag;  /* seconds between its newest batch and the ring's, or the age of its data */
    size_t turn; /* the node that holds the token */
    struct progress progress;
    double fraction; /* of the run that is done, or 0 if unknown */
    uint64_t samples, bytes_sent, bytes_raw;
    uint64_t unsolved;   /* turns on which the node found no solution */
    const char *trouble; /* why, on the latest of those turns */
    double zero_weight;  /* see struct solution */
    const char **warnings;
    size_t warning_count;
    const char *kind;
    size_t taps, keep;
    struct shown_filter filters[SIDES]; /* only if they were asked for */
    double timeout; /* seconds: the run's, which may not be that of dasfctl's file; or 0 */
    double rate;    /* samples a second, or 0 */
    double seconds; /* of signal that the node has used; 0 without a rate */
    struct quality quality;
    const char *settings; /* with the filter: the run's `problem` and `run` sections, as YAML */
};

struct ping {
    size_t from;
    bool is_reply;
    bool has_answered;  /* the sender has sent its gather for that step */
    struct stamp stamp; /* of the sender's step; zero unless its run is under way */
};

/* Also the acknowledgement of a join, which leaves out the settings. */
struct join {
    struct start start; /* the sender's run */
    uint64_t attempt;   /* a later attempt to regroup has a larger number */
    bool is_probe;      /* it only asks whether the receiver is back */
    bool is_padded;     /* to more than one packet, to test a link that may lose large ones */
};

struct links {
    uint64_t run, attempt;
    size_t node;
    size_t *neighbours; /* that acknowledged that node's join, ascending */
    size_t neighbour_count;
};

enum command {
    COMMAND_POLL, /* answered with a report from every node */
    COMMAND_START,
    COMMAND_STOP,
    COMMAND_SUBSCRIBE, /* the node reports on itself from now on, unasked */
    COMMAND_FREEZE,
    COMMAND_LEARN,
    COMMANDS
};

struct request {
    enum command command;
    bool with_filter; /* a poll's reports have their filters; a subscriber gets the trace */
    struct start start;
    bool with_bands; /* as in a status request */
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
        struct mode_change mode_change;
    };
    struct frame_measure measure; /* of the frame that it was decoded from */
};
