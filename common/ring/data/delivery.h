/* Takes the output from a step's root to the nodes that write it, and there makes each output's
 * rows: the fused signal, the residual, or the node's cleaned channels.
 *
 * The rows go down the step's tree ahead of the next order, once over each link. So a node gets
 * them while its cursor is still at their step, and it still has the batch that they belong to. */
#pragma once

#include "ring/core/transport.h"
#include "ring/data/filter.h"

struct delivery {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    struct transport *transport;
    struct input *input;
    const struct filter *filter;
    struct patterns *patterns;

    uint64_t next_sample[SIGNALS]; /* the first row of each signal that the host has not had */
};

void delivery_reset(struct delivery *delivery);
/* Passes rows on to the branches that need them, and hands the host this node's outputs. */
void delivery_route(struct delivery *delivery, const struct fused *fused);
