#include "ring/core/token.h"

#include <assert.h>

#include "base/random.h"

void token_pass_on(struct token *token, const struct topology *topology, size_t holder)
{
    assert(topology_has(topology, holder));
    token->turn = topology_member_from(topology, holder + 1);
}

void token_restart_batch(struct token *token)
{
    token->batch_iterations = 0;
    token->refit_from = 0;
    weight_search_new_batch(&token->weight_search);
}

/* 32 bits, because the hash travels with every order. */
uint64_t history_after(uint64_t hash, uint64_t batches)
{
    return hash_number(hash, batches) >> 32 | 1;
}

void history_add(struct history *history, uint64_t batch)
{
    if (batch < history->batches)
        return;
    history->batches = batch + 1;
    history->is_anchored = false;
    history->hash = history_after(history->hash, history->batches);
}

uint64_t history_after_anchor(uint64_t hash, uint64_t checksum)
{
    return history_after(hash, checksum);
}

void history_add_anchor(struct history *history, uint64_t checksum)
{
    history->hash = history_after_anchor(history->hash, checksum);
    history->is_anchored = true;
}
