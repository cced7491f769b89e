#include "init/speech_config.h"

#include "config/bands.h"
#include "init/drafting.h"

static void put_node(struct buffer *text, const struct speech_node *node, size_t index)
{
    buffer_printf(text, "  - name: ");
    drafting_put_quoted(text, node->name);
    buffer_printf(text,
                  "\n    address: 127.0.0.1:%zu\n    input:\n      path: ", FIRST_PORT + index);
    drafting_put_quoted(text, node->path);
    for (size_t i = 0; node->channels && i < node->channel_count; i++)
        buffer_printf(text, "%s%zu", i == 0 ? "\n      channels: [" : ", ", node->channels[i] + 1);
    buffer_printf(text, "%s\n", node->channels ? "]" : "");
}

void speech_config_put(struct buffer *text, const struct speech_config *config)
{
    size_t frame = bands_frame(&(struct settings){0}, config->rate);
    buffer_printf(
        text,
        "version: 1\n"
        "problem:\n"
        "  kind: mwf  # learns the noise in the talker's pauses, which it finds by itself\n"
        "  # stft: %zu  # samples in a frame (%.0f ms); fewer give less delay and less gain\n"
        "run:\n",
        frame, 1000 * (double)frame / config->rate);
    if (config->own_clocks)
        buffer_printf(text, "  drift: blind  # finds each clock from the sound; the recordings "
                            "must begin within 0.5 s\n");
    buffer_printf(text, "  memory: 10  # seconds that the filter is learned from\n");
    if (config->node_count > 1)
        buffer_printf(text,
                      "  # budget: 0.25  # the share of the raw bytes that the network may send\n");
    buffer_printf(text, "# The talker as this node's first microphone hears it; `channel` picks "
                        "another.\noutput: {node: ");
    drafting_put_quoted(text, config->nodes[0].name);
    buffer_printf(text, ", path: %s}\nnodes:\n", config->output);
    for (size_t i = 0; i < config->node_count; i++)
        put_node(text, &config->nodes[i], i);
}
