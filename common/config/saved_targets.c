#include "config/saved_targets.h"

#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "config/bands.h"

static size_t count_on(const struct filter_file *file, const char *node)
{
    size_t count = 0;
    for (size_t i = 0; i < file->target_count; i++)
        count += strcmp(file->targets[i].node, node) == 0;
    return count;
}

static enum status compare_counts(const struct config *config, const struct filter_file *file,
                                  struct error *error)
{
    for (const struct saved_target *target = file->targets;
         target < file->targets + file->target_count; target++) {
        size_t node;
        struct error unknown;
        if (config_find_node(config, target->node, &node, &unknown) != STATUS_OK ||
            config->nodes[node].target_count == 0)
            return bad_input(error,
                             "%s estimates the talker on channel \"%s\" of node \"%s\", which has "
                             "no output now; give the outputs that it was trained with, or train "
                             "again",
                             file->path, target->channel, target->node);
    }
    for (const struct node_config *node = config->nodes; node < config->nodes + config->node_count;
         node++) {
        size_t count = count_on(file, node->name);
        if (count != node->target_count)
            return bad_input(error,
                             "%s estimates the talker on %zu channel%s of node \"%s\", and the "
                             "outputs name %zu; give the outputs that it was trained with, or "
                             "train again",
                             file->path, count, plural(count), node->name, node->target_count);
    }
    return STATUS_OK;
}

/* For each of the configuration's targets, its place in the file. Those that name the same channel
 * are paired first. The rest of a node's, which give a number or no channel, follow in order. */
static size_t *places_of(struct arena *arena, const struct config *config,
                         const struct filter_file *file)
{
    size_t count = file->target_count, *places = arena_take(arena, count, sizeof *places);
    bool *is_placed = arena_take(arena, count, sizeof(bool));
    bool *is_taken = arena_take(arena, count, sizeof(bool));
    for (int pass = 0; pass < 2; pass++) {
        for (const struct output_config *output = config->outputs;
             output < config->outputs + config->output_count; output++) {
            const struct node_config *node = &config->nodes[output->node];
            size_t target = node->first_target + output->target;
            for (size_t i = 0; i < count && !is_placed[target]; i++) {
                bool is_named =
                    output->channel && strcasecmp(output->channel, file->targets[i].channel) == 0;
                if (is_taken[i] || strcmp(file->targets[i].node, node->name) != 0 ||
                    (pass == 0 && !is_named))
                    continue;
                places[target] = i;
                is_placed[target] = is_taken[i] = true;
            }
        }
    }
    return places;
}

enum status saved_targets_match(struct arena *arena, const struct config *config,
                                struct filter_file *file, struct error *error)
{
    TRY(compare_counts(config, file, error));
    size_t count = file->target_count;
    const size_t *places = places_of(arena, config, file);
    const struct saved_target *targets = arena_copy(arena, file->targets, count, sizeof *targets);
    for (size_t i = 0; i < count; i++)
        file->targets[i] = targets[places[i]];
    for (size_t node = 0; node < file->node_count; node++) {
        struct matrix bands = file->nodes[node].blocks[SIDE_MAIN].bands;
        struct matrix saved = matrix_clone(arena, bands);
        for (size_t c = 0; c < file->nodes[node].blocks[SIDE_MAIN].channel_count; c++)
            for (size_t i = 0; i < count; i++)
                matrix_copy(matrix_rows(bands, c * count + i, 1),
                            matrix_rows(saved, c * count + places[i], 1));
    }
    file->config = config;
    return STATUS_OK;
}

enum status saved_targets_check(const struct filter_file *file, const char *node,
                                const struct input_shape *shape, struct error *error)
{
    const struct config *config = file->config;
    for (size_t i = 0; config && i < config->output_count; i++) {
        struct output_config output = config->outputs[i];
        const struct node_config *writer = &config->nodes[output.node];
        size_t now, then;
        if (strcmp(writer->name, node) != 0)
            continue;
        TRY(bands_find_channel(config, &output, shape, &now, error));
        output.channel = file->targets[writer->first_target + output.target].channel;
        if (bands_find_channel(config, &output, shape, &then, error) != STATUS_OK || then != now)
            return bad_input(error,
                             "%s: %s estimates the talker on channel \"%s\" of node \"%s\", and "
                             "this output is on \"%s\"; set output.channel to \"%s\", or train "
                             "again",
                             output.place, file->path, output.channel, node,
                             shape->names[ROLE_INPUT][now], output.channel);
    }
    return STATUS_OK;
}
