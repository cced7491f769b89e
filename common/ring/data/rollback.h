/* Makes up for an update that reached only some nodes.
 *
 * A filter whose blocks are of two iterations is a valid start, but not a valid result: it may be
 * infeasible, and far from both. A run on recordings may have few iterations left to mend that. So
 * each node remembers which iteration its block is of, the sync step finds the oldest, and the
 * nodes that are ahead go back by one. */
#pragma once

#include "ring/data/filter.h"

struct rollback {
    struct filter *filter;

    uint64_t block_iteration;  /* that last updated this node's block, or 0 */
    uint64_t former_iteration; /* that updated it before that */
    uint64_t undone_iteration; /* the latest that this node took back, or 0 */
};

void rollback_reset(struct rollback *rollback);
void rollback_note_update(struct rollback *rollback, uint64_t iteration);

/* At the sync step's root, given the oldest `block_iteration` of all nodes: takes the last
 * iteration out of the token, or starts the batch again for a node that has lost its block. */
void rollback_token(struct token *token, uint64_t oldest_block);
/* With the token of the order after the sync step: undoes an update that it no longer counts. */
void rollback_apply(struct rollback *rollback, const struct token *token);
