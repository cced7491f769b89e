/* Any filter is a valid start, but not a valid result. A run that is not live may have few
 * iterations left, so a new epoch makes up for the blocks that a fault left behind. */
#include "ring/state.h"

void rewind_note_update(struct run *run)
{
    run->block_was_of = run->block_is_of;
    run->block_is_of = run->token.progress.iteration;
}

/* Every step hears from every node, so an order that was lost leaves a block just one iteration
 * behind. A block that is further back is that of a daemon that has started again. */
void rewind_token(struct token *token, uint64_t oldest_block)
{
    if (oldest_block + 1 == token->progress.iteration) {
        token->progress.iteration--;
        token->batch_iterations -= token->batch_iterations > 0;
        token->turn = token->progress.updater;
    } else if (oldest_block < token->progress.iteration) {
        token->batch_iterations = 0;
        weight_search_new_batch(&token->weight_search);
    }
}

void rewind_follow(struct run *run, const struct token *token)
{
    if (run->block_is_of <= token->progress.iteration)
        return;
    for (enum side side = 0; side < SIDES; side++)
        filter_undo(&run->filters[side]);
    run->undone = run->block_is_of;
    run->block_is_of = run->block_was_of;
}
