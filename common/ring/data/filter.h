/* This node's part of the network's filter: its block of X, and for the kinds that have a partner
 * filter, its block of W. No node holds the whole filter. */
#pragma once

#include "ring/data/block.h"
#include "ring/data/input.h"
#include "ring/data/patterns.h"

struct filter {
    const struct environment *env;
    const struct run *run;
    const struct input *input;
    struct patterns *patterns;

    struct block blocks[SIDES];
    /* For a kind in bands. The block of X then only sums it up, for showing. */
    struct band_block bands;
    size_t *target_channels; /* of each of the node's targets */
    size_t *node_rows;       /* the rows of every node's block of X, as far as they are known */
    bool was_restored;       /* the blocks began as a checkpoint's or a saved filter's */
};

void filter_reset(struct filter *filter);
/* Creates the blocks: from the checkpoint if one fits, else from the `filter_file`, else zero if
 * the run is `under_way`, else at random. Sets `resumed` to that checkpoint, or NULL. Fails if the
 * saved filter has other channels, or if a run that does not learn has nothing to start from. */
enum status filter_start(struct filter *filter, bool under_way, const struct checkpoint **resumed,
                         struct error *error);
/* What a checkpoint of this node's filter holds, apart from the nodes' names and the iteration. */
struct checkpoint filter_checkpoint(const struct filter *filter);
void filter_set_node_rows(struct filter *filter, const size_t *rows, size_t count);

/* Call it before one side's block is first used on training data: see power_scale_start. */
void filter_scale_start(struct filter *filter, enum side side, const struct node_data *data);
/* Sets one side's basis C for compressing `signals`, and returns it. With `shared`, other nodes
 * will get the same G. */
struct matrix filter_choose_basis(struct filter *filter, struct arena *arena, enum side side,
                                  struct samples signals, bool shared);
/* The three ways in which an iteration changes the blocks: see data/block.h. */
bool filter_mix(struct filter *filter, const struct order *order);
void filter_replace(struct filter *filter, const struct matrix weights[SIDES]);
void filter_undo(struct filter *filter);
/* Makes exactly zero the penalty groups of this node that an order's update removed. C G only comes
 * near zero, and a node falls silent only at exact zeros. */
void filter_apply_removals(struct filter *filter, const struct order *order, bool is_updater);
/* Call it after those of this node's own refit. A refit may use only directions that leave its
 * zeros alone, so the newest change must have exact zeros there too. */
void filter_renew_change(struct filter *filter);

/* Sets the block of X to each channel's RMS weight over the bands: in the node's first output, or
 * else in the first signal that it sends with that channel. */
void filter_summarise_bands(struct filter *filter, bool is_silent);

/* The blocks with their channels' names and their patterns. They point into the filter. */
void filter_show(const struct filter *filter, struct shown_filter shown[SIDES]);

/* X_k. It has no columns until the filter has been started. */
static inline struct matrix filter_weights(const struct filter *filter)
{
    return filter->blocks[SIDE_MAIN].weights;
}
