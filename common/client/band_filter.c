/* A node k sends the signals z_d = S_d^H y_k, and the node of a target weighs them with g_d. Their
 * term of the output is the sum of conj(g_d) S_d^H y_k, so X_k is the sum of S_d g_d. The target's
 * own node weighs its channels directly. */
#include "client/band_filter.h"

#include <string.h>
#include <strings.h>

#include "problem/bands/weights.h"
#include "ring/data/band_block.h"

static const char *channel_of(const struct output_config *output, const struct shown_filter *shown)
{
    for (size_t c = 0; c < shown->channel_count; c++)
        if (!output->channel || strcasecmp(shown->channels[c], output->channel) == 0)
            return shown->channels[c];
    return output->channel;
}

static struct band_target *targets_of(struct arena *arena, const struct config *config,
                                      const struct report *nodes)
{
    struct band_target *targets = arena_take(arena, config->target_count, sizeof *targets);
    for (const struct output_config *output = config->outputs;
         output < config->outputs + config->output_count; output++) {
        const char *channel = channel_of(output, &nodes[output->node].filters[SIDE_MAIN]);
        targets[config->nodes[output->node].first_target + output->target] = (struct band_target){
            output->node, channel ? arena_text(arena, channel, strlen(channel)) : NULL};
    }
    return targets;
}

/* A report comes from another host, whose configuration or run may not be this one. */
static bool has_written(const struct config *config, size_t node, const struct shown_filter *shown,
                        size_t parts)
{
    size_t signals = shown->channel_count + (config->node_count - 1) * shown->bands.directions;
    return shown->bands.written.cols == parts &&
           shown->bands.written.rows == config->nodes[node].target_count * signals;
}

/* Adds the product of two rows of weights, band by band, to a third. */
static void add_product(struct matrix sum, struct matrix a, struct matrix b)
{
    for (size_t band = 0; band < sum.cols / 2; band++)
        weight_set(sum, 0, band,
                   weight_at(sum, 0, band) + weight_at(a, 0, band) * weight_at(b, 0, band));
}

static void compose_target(const struct config *config, const struct report *nodes,
                           struct band_filter *filter, size_t target)
{
    size_t writer = filter->targets[target].node, parts = filter->frame + 2;
    const struct node_config *own = &config->nodes[writer];
    const struct shown_filter *at = &nodes[writer].filters[SIDE_MAIN];
    if (!has_written(config, writer, at, parts))
        return;
    struct matrix written =
        band_block_target(at->bands, target - own->first_target, own->target_count);
    for (size_t node = 0; node < config->node_count; node++) {
        const struct shown_filter *shown = &nodes[node].filters[SIDE_MAIN];
        size_t channels = shown->channel_count, each = at->bands.directions;
        size_t first = band_first_signal(writer, at->channel_count, node, each);
        bool is_silent = config->nodes[node].target_count == 0 && matrix_is_zero(shown->block);
        for (size_t c = 0; c < channels && !is_silent && shown->bands.sent.cols == parts; c++) {
            struct matrix row =
                matrix_rows(filter->weights[node], c * filter->target_count + target, 1);
            if (node == writer)
                matrix_copy(row, matrix_rows(written, c, 1));
            for (size_t d = 0; node != writer && d < each && d * channels < shown->bands.sent.rows;
                 d++)
                add_product(row, matrix_rows(shown->bands.sent, d * channels + c, 1),
                            matrix_rows(written, first + d, 1));
        }
    }
}

struct band_filter band_filter_compose(struct arena *arena, const struct config *config,
                                       const struct report *nodes)
{
    size_t parts = 0;
    for (size_t node = 0; node < config->node_count && parts == 0; node++)
        parts = nodes[node].filters[SIDE_MAIN].bands.sent.cols;
    if (parts <= 2)
        return (struct band_filter){0};
    struct band_filter filter = {.frame = parts - 2,
                                 .targets = targets_of(arena, config, nodes),
                                 .target_count = config->target_count,
                                 .weights =
                                     arena_take(arena, config->node_count, sizeof(struct matrix))};
    for (size_t node = 0; node < config->node_count; node++)
        filter.weights[node] = matrix_zeros(
            arena, nodes[node].filters[SIDE_MAIN].channel_count * filter.target_count, parts);
    for (size_t target = 0; target < filter.target_count; target++)
        compose_target(config, nodes, &filter, target);
    return filter;
}
