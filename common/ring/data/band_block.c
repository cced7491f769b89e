#include "ring/data/band_block.h"

#include "config/bands.h"
#include "problem/bands/compression.h"

struct matrix band_block_target(struct band_block block, size_t target, size_t target_count)
{
    size_t signals = block.written.rows / target_count;
    return matrix_rows(block.written, target * signals, signals);
}

struct band_block band_block_create(struct arena *arena, const struct config *config, size_t node,
                                    struct band_sizes sizes, size_t channels, const size_t *targets)
{
    size_t parts = sizes.frame + 2, count = config->nodes[node].target_count;
    size_t sent = bands_signals_sent(config, sizes.directions, channels);
    struct band_block block = {.directions = sizes.directions};
    if (channels == 0)
        return block;
    block.sent = matrix_zeros(arena, sent * channels, parts);
    compression_start(block.sent, channels, signal_range(0, channels));
    if (count > 0)
        block.written = matrix_zeros(
            arena, count * (channels + (config->node_count - 1) * sizes.directions), parts);
    for (size_t target = 0; target < count; target++)
        weights_select(band_block_target(block, target, count), targets[target]);
    return block;
}

void band_block_restore(struct band_block block, const struct config *config, size_t node,
                        struct matrix saved)
{
    const struct node_config *own = &config->nodes[node];
    size_t targets = config->target_count, channels = saved.rows / targets;
    for (size_t row = 0; row < saved.rows; row++)
        matrix_copy(matrix_rows(block.sent, row % targets * channels + row / targets, 1),
                    matrix_rows(saved, row, 1));
    for (size_t target = 0; target < own->target_count; target++) {
        struct matrix weights = band_block_target(block, target, own->target_count);
        size_t signal = own->first_target + target;
        matrix_clear(weights);
        matrix_copy(weights, matrix_rows(block.sent, signal * channels, channels));
        for (size_t row = channels + signal; row < weights.rows; row += block.directions)
            weights_select(matrix_rows(weights, row, 1), 0);
    }
}
