/* Any text is a saved filter whose blocks have the shapes that it states, or gets a message. */
#include <stdlib.h>

#include "config/filter_file.h"
#include "fuzz.h"

/* A node that reads the very channels that were saved must get the saved weights. */
static void check_block(struct arena *arena, const struct filter_file *file,
                        const struct saved_node *node, enum side side)
{
    const struct saved_block *saved = &node->blocks[side];
    enum role role = side == SIDE_MAIN ? ROLE_INPUT : ROLE_SECOND;
    struct input_shape shape = {0};
    struct saved_block block;
    shape.channels[role] = saved->channel_count;
    shape.names[role] = saved->channels;
    if (filter_file_block(arena, file, node->name, side, &shape, &block, &(struct error){0}) !=
            STATUS_OK ||
        block.weights.rows != saved->channel_count * file->taps ||
        (block.weights.rows > 0 && block.weights.cols != file->outputs) ||
        !matrix_is_finite(block.weights))
        abort();
    if (side == SIDE_MAIN && (block.bands.rows != saved->channel_count * file->target_count ||
                              (block.bands.rows > 0 && block.bands.cols != file->frame + 2)))
        abort();
    matrix_add(block.weights, -1, saved->weights);
    if (!matrix_is_zero(block.weights))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct arena arena = {0};
    struct filter_file file;
    struct error error = {0};
    if (filter_json_parse(&arena, "fuzz.json", (struct span){data, size}, &file, &error) ==
        STATUS_OK) {
        for (size_t node = 0; node < file.node_count; node++)
            for (enum side side = 0; side < SIDES; side++)
                check_block(&arena, &file, &file.nodes[node], side);
        filter_file_differs(&file, &(struct prefilters){.highpass = 1}, 160, &error);
    } else if (error.text[0] == '\0') {
        abort();
    }
    arena_free(&arena);
    return 0;
}
