/* How the token changes. The token is the state that all nodes share: whose turn it is, how far the
 * run has come, and which batches the memories hold. A copy travels with every order, so any node
 * can carry the run on. These functions are pure, and are called at a step's root. */
#pragma once

#include "ring/core/topology.h"
#include "wire/message.h"

/* Moves the token from `holder` to the next member in the configuration's order, and round again.
 * The paper's proof of convergence needs every node to take its turn over and over. */
void token_pass_on(struct token *token, const struct topology *topology, size_t holder);

/* Gives the present batch all of its `reuse` iterations. */
void token_restart_batch(struct token *token);

/* A history's hash after the batch whose number is `batches` - 1. It is never 0. */
uint64_t history_after(uint64_t hash, uint64_t batches);
/* Takes the batch into the history, unless the history has reached it already. */
void history_add(struct history *history, uint64_t batch);
/* A hash after the latest batch's anchor, which has this checksum. */
uint64_t history_after_anchor(uint64_t hash, uint64_t checksum);
void history_add_anchor(struct history *history, uint64_t checksum);
