/* Which step follows which. The root of one step asks here for the next, and these functions hold
 * no state. A batch goes through these steps, as far as the run needs them:
 *
 *     count   finds the length of a whole recording, and takes the labels to every node
 *     learn   one iteration, repeated up to `reuse` times; with `reuse: 1` it also sums the output
 *     emit    sums the output alone
 *
 * With `run.latency` the output comes first instead, in an emit step for each slice of the batch. A
 * frozen run has only emit steps.
 *
 * A batch that is not full is the last. `close` then waits until the output is written, and
 * `finish` ends the run. */
#pragma once

#include "problem/solver/selection.h"
#include "ring/core/topology.h"
#include "ring/core/wait_policy.h"
#include "wire/message.h"

/* A node holds this many batches from before the present one. The output's node lets the ring get
 * no further ahead of what it has written, so a new epoch can always make up what was lost. */
#define BATCHES_HELD 2

static inline size_t schedule_batches_held(const struct config *config)
{
    return config->output_count > 0 ? BATCHES_HELD : 0;
}

/* What follows from a run's settings and an epoch's members. */
struct schedule {
    const struct settings *settings;
    struct wait_policy policy;
    size_t member_count;
    size_t output_node; /* of the first output whose node is a member, or NO_NODE */
    struct slicing slicing;
    bool emits_slices; /* the output has steps of its own, one for each slice */
    bool anchors;      /* the sketches have an anchor, and are being learned from */
    bool emits; /* each batch's output is summed: for some member to write, or for the anchor */
    bool sums_residual; /* for an output, or for the anchor */
    /* The rows that an iteration may have, on the present batch and on the next: see core/ledger.h.
     */
    size_t affordable_now, affordable_next;
    bool is_slow;      /* steps take about as long as their rows last: see core/catch_up.h */
    bool frozen;       /* no step learns */
    bool labelled;     /* each batch's labels go to every node before it is learned from */
    bool uses_memory;  /* nodes learn from their memories, not from the batch itself */
    bool keeps_spares; /* see ring/data/spares.h */
    /* The compressed signals of a learning step add up to the output, which then costs nothing. */
    bool compressed_is_output;
    /* Each batch is compressed just once, so that is worth doing while the batch is read. */
    bool projects_ahead;
    /* With more slices than this waiting on any node, no step waits for a late input. */
    uint64_t backlog;
};

struct schedule schedule_of(const struct topology *topology, const struct settings *settings,
                            bool frozen);

/* Whether a batch's output uses the filter that was learned from it, not the one before. */
bool schedule_emits_after_learning(struct schedule schedule);

/* The first and the last slice that a step works on, as the host numbers them. */
uint64_t schedule_first_slice(struct schedule schedule, struct step step);
uint64_t schedule_last_slice(struct schedule schedule, struct step step);

/* Where the choice of a support stands, for a run with this token. */
struct selection schedule_selection(struct schedule schedule, const struct token *token);

/* TASK_LEARN, with TASK_EMIT if the output comes out of the same step. */
unsigned schedule_learning_tasks(struct schedule schedule);

/* Whether a step found its batch shorter than it asked for. Nothing comes of such a step. */
bool schedule_fell_short(struct step step, size_t least_rows);

struct step_result {
    const struct gather *all; /* what the root gathered */
    bool trainable;           /* the batch was learned from; or after a count, it can be */
};

/* The next three take a token whose turn and iterations are already those after the step that is
 * done. They change it to suit the step that they return. */

/* The first step after an epoch's sync step. The run had reached `batch`. */
struct step schedule_resume(struct schedule schedule, uint64_t batch, struct token *token);
struct step schedule_next(struct schedule schedule, struct step done, struct step_result result,
                          struct token *token);
/* A step from the same root that keeps the output going, while `done` is still being solved. */
struct step schedule_during_solve(struct schedule schedule, struct step done, struct token *token);
