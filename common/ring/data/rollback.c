#include "ring/data/rollback.h"

#include "ring/core/token.h"

void rollback_reset(struct rollback *rollback)
{
    *rollback = (struct rollback){.filter = rollback->filter};
}

void rollback_note_update(struct rollback *rollback, uint64_t iteration)
{
    rollback->former_iteration = rollback->block_iteration;
    rollback->block_iteration = iteration;
}

/* Every step hears from every node, so an order that was lost leaves a block just one iteration
 * behind. A block that is further back is that of a daemon that has started again. */
void rollback_token(struct token *token, uint64_t oldest_block)
{
    if (oldest_block + 1 == token->progress.iteration) {
        token->progress.iteration--;
        token->batch_iterations -= token->batch_iterations > 0;
        token->turn = token->progress.updater;
    } else if (oldest_block < token->progress.iteration) {
        token_restart_batch(token);
    }
}

void rollback_apply(struct rollback *rollback, const struct token *token)
{
    if (rollback->block_iteration <= token->progress.iteration)
        return;
    filter_undo(rollback->filter);
    rollback->undone_iteration = rollback->block_iteration;
    rollback->block_iteration = rollback->former_iteration;
}
