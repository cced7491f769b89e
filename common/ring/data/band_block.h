/* One node's part of a filter in bands: see `struct band_block`. This is arithmetic only, as
 * data/block.h is for the other filters. */
#pragma once

#include "wire/message.h"

/* Each signal that is sent starts as one channel, and each target as the channel in `targets`. */
struct band_block band_block_create(struct arena *arena, const struct config *config, size_t node,
                                    struct band_sizes sizes, size_t channels,
                                    const size_t *targets);
/* Starts from a `filter_file`'s weights. The node then sends its term of each of the network's
 * targets, and each of its own targets is the sum of those terms. */
void band_block_restore(struct band_block block, const struct config *config, size_t node,
                        struct matrix saved);

/* The rows of one of the node's targets. */
struct matrix band_block_target(struct band_block block, size_t target, size_t target_count);

/* Where another node's signals begin among those of `node`, which has `each` of every other. */
static inline size_t band_first_signal(size_t node, size_t channels, size_t other, size_t each)
{
    return channels + (other - (other > node)) * each;
}
