/* One node's block X_k of a filter, and the basis C through which the other nodes see it. This is
 * arithmetic only: data/filter.h holds the blocks of a run. */
#pragma once

#include <stdint.h>

#include "math/samples.h"

struct block {
    struct matrix weights; /* X_k: filter rows x Q; no columns until the block has been created */
    /* For `run.directions`: what this node's latest turns added to X_k, side by side, newest first.
     */
    struct matrix changes;
    size_t change_count;
    struct matrix basis; /* C of the latest compression; no columns while the block is zero */
    bool awaits_scaling; /* X_k is a random start that is yet to be divided by its channels' RMS */

    /* The first three fields as they were before the latest update, for `block_undo`. */
    struct matrix former_weights, former_changes;
    size_t former_change_count;
};

/* A random start that depends only on the seed. Each output's weights add up to `gain` in
 * magnitude, so if the nodes' gains sum to one, the first output is no louder than the input. */
struct block block_create(struct arena *arena, size_t rows, size_t outputs, size_t directions,
                          uint64_t seed, double gain);

/* Starts from saved weights instead. */
void block_restore(struct block *block, struct matrix weights);

/* Sets the basis to X_k beside its changes. A node that has a G to itself sends only what is new in
 * the changes. Where several nodes have `shared` one G, the changes must be sent as they are. */
void block_choose_basis(struct block *block, bool shared);
/* Sets the basis to X_k alone, mixed so that its outputs on these signals are white. */
void block_choose_white_basis(struct arena *scratch, struct block *block, struct samples signals);
/* For a node that is left out of an iteration, whose G then does not apply to it. */
void block_choose_no_basis(struct block *block);

/* X_k = C G, on another node's turn. Returns false if G has the wrong shape. */
bool block_mix(struct block *block, struct matrix mix);
/* After that, makes exactly zero the entries of C G whose terms cancel to within rounding. */
void block_clear_cancelled(struct block *block, struct matrix mix);
/* X_k = `weights`, on this node's own turn. */
void block_replace(struct block *block, struct matrix weights);
/* After `block_replace`, takes later edits of X_k into the newest change. */
void block_renew_change(struct block *block);
void block_forget_changes(struct block *block);
/* Takes back the latest `block_mix` or `block_replace`. */
void block_undo(struct block *block);
