/* Which step follows which. Pure: the root of one step asks here for the next. */
#pragma once

#include "ring/core/topology.h"
#include "wire/message.h"

/* A node holds this many batches from before the present one. The output's node lets the ring get
 * no further ahead of what it has written, so a new epoch can always make up what was lost. */
#define BATCHES_HELD 2

static inline size_t schedule_batches_held(const struct config *config)
{
    return config->output.node != NO_NODE ? BATCHES_HELD : 0;
}

struct schedule {
    const struct settings *settings;
    size_t member_count;
    size_t output_node;          /* NO_NODE if there is none, or it is no member */
    bool labelled;               /* each batch's labels go round before it is learned from */
    bool remembers;              /* learning is from the nodes' memories, not from the batch */
    bool compressed_hold_output; /* the signals that are learned from add up to the output */
    bool looks_ahead; /* each batch is compressed once, so that is worth doing as it is read */
    uint64_t backlog; /* in a live run: batches waiting, from which nobody is waited for */
};

struct schedule schedule_of(const struct topology *topology, const struct settings *settings);

/* TASK_LEARN, with TASK_EMIT if the output comes out of the same step. */
unsigned schedule_learning_tasks(struct schedule schedule);

/* Whether a step found its batch shorter than it asked for. Nothing comes of such a step. */
bool schedule_fell_short(struct step step, size_t least_rows);

struct finding {
    const struct gather *all;
    bool teaches; /* the step was learned from, or after a count could be */
};

/* These update the token, whose turn and round are already those after the step. */

/* The first step of an epoch, which goes on from `batch`. */
struct step schedule_resume(struct schedule schedule, uint64_t batch, struct token *token);
struct step schedule_next(struct schedule schedule, struct step done, struct finding finding,
                          struct token *token);
/* While `done` is being solved in a live run: keeps the output going, from the same root. */
struct step schedule_meanwhile(struct schedule schedule, struct step done, struct token *token);

/* A history's hash after one more batch. */
uint64_t history_after(uint64_t hash, uint64_t batches);
/* Takes the batch into the history, unless it is there. */
void history_add(struct history *history, uint64_t batch);
