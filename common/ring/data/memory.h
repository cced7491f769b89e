/* Updates this node's sketch of its past samples, in step with those of the other nodes, and says
 * what the node learns from. problem/memory/memory.h holds the sketch itself, or with labels and no
 * `run.memory`, the latest samples of each class.
 *
 * Products of two nodes' sketches mean something only if both hold the same batches. So the token
 * carries a hash of the batches that every memory should hold, the history. A node whose own hash
 * differs takes no part in learning, and asks that all memories start again. A live run
 * with sketches does better: see ring/data/spares.h. */
#pragma once

#include "ring/data/gaps.h"

struct node_memory {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    struct input *input;
    struct gaps *gaps;

    struct memory store;
    uint64_t history_hash;    /* of the batches that the store holds; 0 if it holds none */
    uint64_t resets;          /* times that it was emptied, or lost much of its past */
    bool is_catching_up;      /* it had the latest batch, but was out of step with the history */
    bool frozen_since_update; /* the run has been frozen at some time since the latest update */
};

void node_memory_reset(struct node_memory *memory);
/* After the sync step, which settles the rate and the sketch's size. */
void node_memory_configure(struct node_memory *memory, size_t sketch_rows);

/* Adds the present batch to the memory, if that brings it to `history`. Empties it first if the
 * history has started again. */
void node_memory_add_batch(struct node_memory *memory, struct history history,
                           struct labels labels);
/* Takes the batch's known gaps back out of the sketches, unless that has been done. */
void node_memory_remove_gaps(struct node_memory *memory, const struct batch *batch);
/* Takes in the present batch's anchor, if the memory holds that batch and is in step. It sets the
 * anchor's rows in gaps to zero. */
void node_memory_add_anchor(struct node_memory *memory, struct matrix anchor, uint64_t checksum);
/* Adds the batch and removes its gaps, for a step without labels, and says in the gather if the
 * memory differs. */
void node_memory_answer(struct node_memory *memory, const struct batch *batch, struct gather *own);

/* After each order. */
void node_memory_note_order(struct node_memory *memory, bool updates);
/* Whether the other nodes are learning without this one, because its memory differs from theirs. */
bool node_memory_is_left_behind(const struct node_memory *memory);
/* Whether the node's memory, if the run uses one, holds the batches that the token names. */
bool node_memory_is_in_step(const struct node_memory *memory);
/* What the node learns from in this step: its memory, or the batch without its gaps. It has no rows
 * if the node is left out. */
struct training_data node_memory_training_data(const struct node_memory *memory,
                                               struct arena *arena, struct training_data batch);
