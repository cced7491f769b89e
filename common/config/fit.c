#include "config/fit.h"

#include <inttypes.h>

#include "base/bounds.h"
#include "problem/kind.h"

enum status fit_streams(const struct config *config, const struct settings *settings,
                        struct error *error)
{
    const struct kind *kind = settings->problem.kind;
    if (kind->needs_reference && config_node_with(config, ROLE_REFERENCE) == NO_NODE)
        return bad_input(error,
                         "%s: %s needs the signal to estimate; give one node a `reference` stream",
                         settings->problem_place, kind->name);
    return STATUS_OK;
}

enum status fit_shapes(const struct config *config, const struct settings *settings,
                       const struct node_shape *shapes, size_t *outputs, struct error *error)
{
    const struct problem *problem = &settings->problem;
    *outputs = max_size(problem->outputs, 1);
    if (!problem->kind->needs_reference)
        return STATUS_OK;
    size_t holder = config_node_with(config, ROLE_REFERENCE);
    const struct node_config *node = &config->nodes[holder];
    size_t channels = *outputs = shapes[holder].channels[ROLE_REFERENCE];
    if (problem->outputs > 0 && problem->outputs != channels)
        return bad_input(error,
                         "%s: node \"%s\": the reference has %zu channel%s, but problem.outputs is "
                         "%zu; each output needs one",
                         node->streams[ROLE_REFERENCE].place, node->name, channels,
                         plural(channels), problem->outputs);
    if (channels < 1 || channels > MAX_OUTPUTS)
        return bad_input(error,
                         "%s: node \"%s\": the reference has %zu channels, and the limit is %d "
                         "outputs; choose some with `channels`",
                         node->streams[ROLE_REFERENCE].place, node->name, channels, MAX_OUTPUTS);
    return STATUS_OK;
}

static const char *first_path(const struct node_config *node)
{
    enum role role = 0;
    while (role + 1 < ROLE_COUNT && !node->streams[role].path)
        role++;
    return node->streams[role].path;
}

enum status fit_length(const struct config *config, const struct settings *settings, size_t node,
                       uint64_t samples, struct error *error)
{
    const struct node_config *holder = &config->nodes[node];
    if (samples == 0)
        return bad_input(error, "node \"%s\": %s holds no samples", holder->name,
                         first_path(holder));
    if (samples < settings->batch)
        return bad_input(error,
                         "node \"%s\": %s ends after %" PRIu64 " sample%s, which is less than one "
                         "batch of %zu; lower run.batch, or set it to `all`",
                         holder->name, first_path(holder), samples, plural(samples),
                         settings->batch);
    return STATUS_OK;
}

void fit_describe_shortest(const struct config *config, size_t node, uint64_t samples,
                           struct error *warning)
{
    error_set(
        warning, STATUS_OK,
        "node \"%s\": %s is shorter than other inputs, so the run ends with it, after %" PRIu64
        " samples",
        config->nodes[node].name, first_path(&config->nodes[node]), samples);
}
