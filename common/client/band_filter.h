/* The end-to-end weights of a filter in bands, composed from the nodes' reports. A target is a
 * node's channel on which some output estimates the talker. In each band, a target's output is the
 * sum over the nodes k of X_k^H y_k. This file does no I/O. */
#pragma once

#include "config/config.h"
#include "wire/message.h"

struct band_target {
    size_t node;
    const char *channel; /* its name; or its number, if the output gives that. NULL if unknown */
};

struct band_filter {
    size_t frame; /* samples; 0 if no node has reported weights in bands */
    struct band_target *targets;
    size_t target_count;
    struct matrix *weights; /* each node's X_k, laid out as `bands` of `struct saved_block` */
};

/* `nodes` has a report for each node of the configuration. The weights of a silent node are zero,
 * and so are those of a target whose node is down. The result lives in the arena. */
struct band_filter band_filter_compose(struct arena *arena, const struct config *config,
                                       const struct report *nodes);
