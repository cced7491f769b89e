#include "config/bands.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/text.h"
#include "math/stft.h"
#include "problem/kind.h"

#define USUAL_FRAME_SECONDS 0.128

static enum status fit_output(const struct config *config, const struct kind *kind,
                              const struct output_config *output, struct error *error)
{
    const struct node_config *node = &config->nodes[output->node];
    if (!kind->in_bands && output->channel)
        return bad_input(error, "%s: %s has no use for output.channel, which is for mwf; remove it",
                         output->place, kind->name);
    if (kind->in_bands && output->signal != SIGNAL_FUSED)
        return bad_input(error, "%s: %s writes only the enhanced speech; remove output.signal",
                         output->place, kind->name);
    if (kind->in_bands && !node->streams[ROLE_INPUT].path)
        return bad_input(error,
                         "%s: %s estimates the talker on a microphone of the output's node, and "
                         "node \"%s\" has no `input`; name a node that has",
                         output->place, kind->name, node->name);
    return STATUS_OK;
}

static enum status fit_node(const struct kind *kind, const struct node_config *node,
                            struct error *error)
{
    const char *key = node->terms.limit.constraint ? "constraint" : NULL;
    for (enum term term = 0; term < TERMS; term++)
        key = node->sources[term].place ? term_names[term] : key;
    if (key)
        return bad_input(error, "%s: node \"%s\": %s cannot take `%s`; remove it", node->place,
                         node->name, kind->name, key);
    return STATUS_OK;
}

enum status bands_fit_network(const struct config *config, const struct settings *settings,
                              struct error *error)
{
    const struct kind *kind = settings->problem.kind;
    size_t keep = settings->problem.keep, writers = 0, inputs = 0;
    for (size_t i = 0; i < config->output_count; i++)
        TRY(fit_output(config, kind, &config->outputs[i], error));
    if (!kind->in_bands)
        return STATUS_OK;
    if (settings->blind && config->filter_file)
        return bad_input(error,
                         "%s: a saved filter holds only for the clocks that it was trained on, so "
                         "it cannot go with `drift: blind`; remove filter_file or run.drift",
                         config->filter_file_place);
    if (config->output_count == 0)
        return bad_input(error,
                         "%s: %s estimates the talker on a microphone of the output's node, so it "
                         "needs an output; add one, such as `output: {node: %s, path: speech.wav}`",
                         settings->problem_place, kind->name, config->nodes[0].name);
    for (size_t i = 0; i < config->node_count; i++) {
        TRY(fit_node(kind, &config->nodes[i], error));
        writers += config->nodes[i].target_count > 0;
        inputs += config->nodes[i].streams[ROLE_INPUT].path != NULL;
    }
    if (keep > 0 && (keep < writers || keep > inputs))
        return bad_input(
            error,
            "%s: problem.penalty.keep is %zu; set it from %zu, as nodes with an output "
            "are always kept, to %zu, the nodes with an input",
            settings->problem_place, keep, writers, inputs);
    return STATUS_OK;
}

/* A number is that of the channel in its source, as in `channels`. If the node reads none of the
 * source's first few, a small number can only mean a place among the node's own. */
static size_t find_number(const struct input_shape *shape, const char *text)
{
    size_t count = shape->channels[ROLE_INPUT];
    char *end;
    size_t number = strtoul(text, &end, 10);
    bool may_be_place = number >= 1 && number <= count;
    for (size_t c = 0; c < count && *end == '\0'; c++) {
        if (shape->numbers[ROLE_INPUT][c] + 1 == number)
            return c;
        may_be_place &= shape->numbers[ROLE_INPUT][c] >= count;
    }
    return *end == '\0' && may_be_place ? number - 1 : SIZE_MAX;
}

enum status bands_find_channel(const struct config *config, const struct output_config *output,
                               const struct input_shape *shape, size_t *channel,
                               struct error *error)
{
    struct suggestion suggestion = {.typed = output->channel};
    *channel = 0;
    if (!output->channel)
        return STATUS_OK;
    for (; *channel < shape->channels[ROLE_INPUT]; ++*channel) {
        if (strcasecmp(shape->names[ROLE_INPUT][*channel], output->channel) == 0)
            return STATUS_OK;
        suggestion_offer(&suggestion, shape->names[ROLE_INPUT][*channel]);
    }
    *channel = find_number(shape, output->channel);
    if (*channel != SIZE_MAX)
        return STATUS_OK;
    return bad_input(error, "%s: output.channel: node \"%s\" reads no channel \"%s\" (%s)",
                     output->place, config->nodes[output->node].name, output->channel,
                     suggestion_hint(&suggestion).text);
}

size_t bands_signals_sent(const struct config *config, size_t directions, size_t channels)
{
    size_t saved = config->filter_file && channels > 0 ? config->target_count : 0;
    return max_size(min_size(directions, channels), saved);
}

size_t bands_frame(const struct settings *settings, double rate)
{
    if (settings->problem.frame > 0)
        return settings->problem.frame;
    double nearest = exp2(round(log2(fmax(USUAL_FRAME_SECONDS * rate, 1))));
    return (size_t)fmin(fmax(nearest, SHORTEST_FRAME), LONGEST_FRAME);
}
