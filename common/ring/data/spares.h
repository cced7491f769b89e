/* How a live run takes a node back without emptying the others' memories.
 *
 * A node that has missed a batch cannot learn beside nodes whose sketches hold it. So each node
 * keeps two spare memories beside the one that it learns from:
 *
 *     snapshot   a copy from the last batch that all had. It is held while a node is away
 *     fresh      begun from nothing, for a node that has restarted or was away for too long, or
 * whose dead channel is back
 *
 * Once the node is back and steady, the spare that it shares with the others takes in each batch,
 * while they go on learning without it. When that spare is long enough, all learn from it instead.
 * After a short stall that is at once. A node that keeps failing never gets that far, and so costs
 * the others nothing.
 *
 * Spares change only as a batch ends. The root decides from a census in the gathers, and puts each
 * spare's new hash into the token. A node then does whatever brings its own to that hash. */
#pragma once

#include "ring/data/memory.h"

struct own_spare {
    struct memory store;
    uint64_t hash;    /* as in the token, if this node holds the spare */
    uint64_t batches; /* the store has been faded up to the end of so many */
    uint64_t growths; /* batches that it has taken since it was begun or copied */
};

struct spares {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    struct input *input;
    const struct gaps *gaps;
    struct node_memory *memory;

    struct own_spare own[SPARES];
    struct buffer labels; /* of struct label_run: those of the batch before `labelled_batches` */
    uint64_t labelled_batches;
    uint64_t fresh_from; /* the first batch that the fresh spare can hold */

    double hole; /* samples in the memory, by their faded weight, in which some channel was dead */
    uint64_t hole_until;       /* the latest batch of those, plus one */
    uint64_t measured_batches; /* those before this one are counted */
};

void spares_reset(struct spares *spares);
void spares_free(struct spares *spares);

/* For the gather of a node that has the step's batch, after `node_memory_answer`. */
void spares_answer(struct spares *spares, const struct batch *batch, struct memory_census *census);
/* At a root, for the order that ends a batch: changes the token's spares, and perhaps its history.
 */
void spares_decide(const struct spares *spares, struct memory_census census, struct token *token);
/* On every node, after the memory has taken the order's labels and gaps, and before its anchor. */
void spares_take(struct spares *spares, const struct order *order);
