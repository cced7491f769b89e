/* The anchor: a coarse copy e of the residual d - X'y, which a step's root sends down with its
 * order. problem/memory/memory.h tells how it sharpens the sketch.
 *
 * Any e will do, but only if all nodes use the very same one. So taking an anchor into the memory
 * is part of the token's history, with a checksum of its samples. A node that has missed one, or a
 * slice of one, then has another history, and takes no part until all memories start again. */
#pragma once

#include "ring/data/memory.h"

struct anchor {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    struct node_memory *memory;

    /* At a root: this step's rows, until they have gone out with an order. No columns if none. */
    struct samples outgoing;
    struct arena outgoing_arena;

    /* The rows that have come for one batch, with zeros for the rest, until the memory takes them.
     */
    struct buffer pending;
    uint64_t pending_batch;
    uint64_t checksum; /* of those that have come; 0 if none has */
};

/* For a new run or epoch. */
void anchor_reset(struct anchor *anchor);
void anchor_free(struct anchor *anchor);

/* Whether the present step's residual would be used. */
bool anchor_is_wanted(const struct anchor *anchor);
/* At a root: quantises this step's residual for the next order. Rows with any gap become zero. */
void anchor_offer(struct anchor *anchor, struct matrix residual, struct labels gaps);
/* At a root: puts that into the order. If the memories hold the batch, the order also has them take
 * its anchor, and its token's history says so. */
void anchor_add_to_order(const struct anchor *anchor, struct order *order);
/* On every node, while the cursor is still at the step that the order ends. */
void anchor_take(struct anchor *anchor, const struct order *order);
