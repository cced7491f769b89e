#include "config/fit.h"

#include <inttypes.h>

#include "base/bounds.h"
#include "config/bands.h"
#include "config/external.h"
#include "problem/constraint.h"
#include "problem/kind.h"

static bool any_has(const struct config *config, enum role role)
{
    return config_node_with(config, role) != NO_NODE;
}

/* Whether this matrix needs a column for each output. Any other that is needed has as many columns
 * as the response. */
static bool follows_outputs(const struct kind *kind, enum term term)
{
    return term == TERM_STEERING && (kind->needs & NEEDS_LOOK);
}

static enum status fit_node_keys(const struct config *config, const struct settings *settings,
                                 const struct node_config *node, struct error *error)
{
    const struct kind *kind = settings->problem.kind;
    const struct constraint *own = node->terms.limit.constraint;
    bool input = node->streams[ROLE_INPUT].path, second = node->streams[ROLE_SECOND].path;
    if (config_uses_labels(config, settings) && second)
        return bad_input(error, "%s takes `second` streams or `labels`, not both; remove one",
                         kind->name);
    for (enum term term = 0; term < TERMS && input; term++)
        if (kind_columns(&settings->problem, term) > 0 && !node->sources[term].place)
            return bad_input(
                error,
                "%s needs `%s` on every node: a row for each channel, and a column for each %s",
                kind->name, term_names[term],
                follows_outputs(kind, term) ? "output" : "number in a row of problem.response");
    if (kind->plain_only && own)
        return bad_input(error, "%s cannot take a node's constraint; remove it", kind->name);
    if (kind->imposes && own && own != kind->imposes)
        return bad_input(error, "%s puts the constraint %s on every node; remove this one's %s",
                         kind->name, kind->imposes->name, own->name);
    return STATUS_OK;
}

static enum status fit_clocks(const struct config *config, struct error *error)
{
    const struct stream_spec *first = NULL;
    for (size_t i = 0; i < config->node_count * ROLE_COUNT; i++) {
        const struct stream_spec *spec = &config->nodes[i / ROLE_COUNT].streams[i % ROLE_COUNT];
        first = !first && spec->clock ? spec : first;
        if (spec->clock && spec->clock != first->clock)
            return bad_input(error,
                             "%s: this stream has `%s`, and the one at %s has `%s`; they cannot be "
                             "compared, so use one",
                             spec->place, clock_names[spec->clock], first->place,
                             clock_names[first->clock]);
    }
    return STATUS_OK;
}

enum status fit_learning(const struct config *config, const struct settings *settings,
                         struct error *error)
{
    const struct kind *kind = settings->problem.kind;
    if ((kind->needs & NEEDS_REFERENCE) && !any_has(config, ROLE_REFERENCE))
        return bad_input(error,
                         "%s: %s needs the signal to estimate; give one node a `reference` stream",
                         settings->problem_place, kind->name);
    if ((kind->needs & NEEDS_PARTNER) && !any_has(config, ROLE_SECOND))
        return bad_input(
            error, "%s: %s needs signals to correlate with; give some nodes a `second` stream",
            settings->problem_place, kind->name);
    for (const struct node_config *node = config->nodes; node < config->nodes + config->node_count;
         node++)
        if ((problem_needs(&settings->problem) & NEEDS_SECOND) &&
            !config_uses_labels(config, settings) &&
            !node->streams[ROLE_INPUT].path != !node->streams[ROLE_SECOND].path)
            return bad_input(error,
                             "%s: node \"%s\": %s compares two signals on the same channels; give "
                             "every node both an "
                             "`input` and a `second` stream, or give one node `labels`",
                             node->place, node->name, kind->name);
    return external_fit_learning(config, settings, error);
}

static bool any_keeps_checkpoints(const struct config *config)
{
    for (size_t i = 0; i < config->node_count; i++)
        if (config->nodes[i].state_dir)
            return true;
    return false;
}

enum status fit_streams(const struct config *config, const struct settings *settings,
                        struct error *error)
{
    TRY(bands_fit_network(config, settings, error));
    if (settings->learn)
        TRY(fit_learning(config, settings, error));
    else if (!config->filter_file && !any_keeps_checkpoints(config))
        return bad_input(error,
                         "%s: run.learn is false, but there is no filter to apply; set filter_file "
                         "to what `dasfctl local --json` printed",
                         settings->run_place);
    for (size_t i = 0; i < config->output_count; i++)
        if (config->outputs[i].signal == SIGNAL_RESIDUAL && !any_has(config, ROLE_REFERENCE))
            return bad_input(
                error,
                "%s: the residual is the reference less the fused signal; give one node a "
                "`reference` stream",
                config->outputs[i].place);
    for (const struct node_config *node = config->nodes; node < config->nodes + config->node_count;
         node++) {
        if (fit_node_keys(config, settings, node, error) != STATUS_OK) {
            error_prefix(error, "%s: node \"%s\"", node->place, node->name);
            return error->status;
        }
    }
    return fit_clocks(config, error);
}

bool fit_uses(const struct config *config, const struct settings *settings, enum role role)
{
    unsigned needs = problem_needs(&settings->problem);
    if (role == ROLE_REFERENCE)
        return (needs & NEEDS_REFERENCE) || config_writes(config, SIGNAL_RESIDUAL);
    if (role == ROLE_SECOND)
        return needs & (NEEDS_SECOND | NEEDS_PARTNER);
    return role == ROLE_INPUT || (needs & (NEEDS_SECOND | NEEDS_LABELS)) ||
           settings->problem.kind->in_bands;
}

static enum status fit_matrix(const struct problem *problem, enum term term, struct matrix matrix,
                              size_t channels, struct error *error)
{
    size_t rows = channels * problem->taps, cols = kind_columns(problem, term);
    const char *key = term_names[term];
    if (matrix.rows != rows)
        return bad_input(error, "%s has %zu row%s, but needs %zu: one for each channel%s", key,
                         matrix.rows, plural(matrix.rows), rows,
                         problem->taps > 1 ? " at each of problem.taps" : "");
    if (matrix.cols > MAX_COLUMNS)
        return bad_input(error, "%s may have at most %d columns", key, MAX_COLUMNS);
    if (cols == 0 || matrix.cols == cols)
        return STATUS_OK;
    bool outputs = follows_outputs(problem->kind, term);
    return bad_input(error,
                     "%s has %zu column%s, but %sproblem.response has %zu %s%s; they must match",
                     key, matrix.cols, plural(matrix.cols), outputs ? "" : "a row of ", cols,
                     outputs ? "row" : "number", plural(cols));
}

enum status fit_terms(const struct node_config *node, const struct problem *problem,
                      const struct terms *terms, size_t channels, struct error *error)
{
    for (enum term term = 0; term < TERMS; term++) {
        const char *place = node->sources[term].place;
        if (place &&
            fit_matrix(problem, term, terms->matrices[term], channels, error) != STATUS_OK) {
            error_prefix(error, "%s: node \"%s\"", place, node->name);
            return error->status;
        }
    }
    return STATUS_OK;
}

const char *fit_first_path(const struct node_config *node)
{
    enum role role = 0;
    while (role + 1 < ROLE_COUNT && !node->streams[role].path)
        role++;
    return node->streams[role].path;
}

enum status fit_length(const struct config *config, const struct settings *settings, size_t node,
                       uint64_t samples, bool learns, struct error *error)
{
    const struct node_config *holder = &config->nodes[node];
    if (samples == 0)
        return bad_input(error, "node \"%s\": %s holds no samples", holder->name,
                         fit_first_path(holder));
    learns &= !settings->problem.kind->in_bands; /* its first filter passes the microphone on */
    if (samples < settings->batch && learns && settings->batch_is_open)
        return bad_input(error,
                         "node \"%s\": %s ends after %" PRIu64 " sample%s, which is less than the "
                         "batch of %zu that run.budget chose; raise run.budget, or set run.batch",
                         holder->name, fit_first_path(holder), samples, plural(samples),
                         settings->batch);
    if (samples < settings->batch && learns)
        return bad_input(error,
                         "node \"%s\": %s ends after %" PRIu64 " sample%s, which is less than one "
                         "batch of %zu; lower run.batch, or set it to `all`",
                         holder->name, fit_first_path(holder), samples, plural(samples),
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
        config->nodes[node].name, fit_first_path(&config->nodes[node]), samples);
}
