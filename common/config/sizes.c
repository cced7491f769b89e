#include "config/sizes.h"

#include <assert.h>
#include <math.h>

#include "base/bounds.h"
#include "config/fit.h"
#include "config/prefilters.h"
#include "problem/constraint.h"
#include "problem/kind.h"
#include "problem/penalty.h"
#include "stream/dsp/clock_jump.h"

/* By default a sketch has this many rows for each signal of the largest local problem. */
#define SKETCH_ROWS_A_SIGNAL 32
#define FEWEST_SKETCH_ROWS 256

static enum status fit_outputs(const struct config *config, const struct settings *settings,
                               const struct node_shape *shapes, size_t *outputs,
                               struct error *error)
{
    size_t given = settings->problem.outputs, holder = config_node_with(config, ROLE_REFERENCE);
    *outputs = max_size(given, 1);
    if (holder == NO_NODE || ((given > 0 || settings->problem.kind->in_bands) &&
                              !fit_uses(config, settings, ROLE_REFERENCE)))
        return STATUS_OK;
    const struct node_config *node = &config->nodes[holder];
    size_t channels = *outputs = shapes[holder].channels[ROLE_REFERENCE];
    if (given > 0 && given != channels)
        return bad_input(error,
                         "%s: node \"%s\": the reference has %zu channel%s, but problem.outputs is "
                         "%zu; each output needs one",
                         node->streams[ROLE_REFERENCE].place, node->name, channels,
                         plural(channels), given);
    if (channels < 1 || channels > MAX_OUTPUTS)
        return bad_input(error,
                         "%s: node \"%s\": the reference has %zu channels, and the limit is %d "
                         "outputs; choose some with `channels`",
                         node->streams[ROLE_REFERENCE].place, node->name, channels, MAX_OUTPUTS);
    return STATUS_OK;
}

static enum status fit_node_shape(const struct node_config *node, const struct problem *problem,
                                  const size_t channels[ROLE_COUNT], size_t outputs,
                                  struct error *error)
{
    struct limit limit = kind_limit(problem->kind, node->terms.limit);
    size_t input = channels[ROLE_INPUT], second = channels[ROLE_SECOND];
    if (max_size(input, second) * problem->taps > MAX_FILTER_ROWS)
        return bad_input(error,
                         "%zu channels with %zu taps are more than the %d filter rows that one "
                         "node may have; use fewer taps, or more nodes",
                         max_size(input, second), problem->taps, MAX_FILTER_ROWS);
    if (channels[ROLE_LABELS] > 1)
        return bad_input(error,
                         "labels has %zu channels; choose one with `channels`, or for the "
                         "annotations of EDF+, name two under `classes`",
                         channels[ROLE_LABELS]);
    if ((problem_needs(problem) & NEEDS_SECOND) && second > 0 && second != input)
        return bad_input(error,
                         "the input has %zu channel%s and `second` has %zu; %s needs the same "
                         "channels in both",
                         input, plural(input), second, problem->kind->name);
    if (limit_is_orthonormal(limit) && input > 0 && input * problem->taps < outputs)
        return bad_input(error,
                         "%zu channel%s cannot give %zu %s outputs; lower problem.outputs, or give "
                         "the node more channels",
                         input, plural(input), outputs, limit.constraint->name);
    return STATUS_OK;
}

static enum status fit_keep(const struct config *config, const struct settings *settings,
                            const struct node_shape *shapes, size_t outputs, struct error *error)
{
    const struct problem *problem = &settings->problem;
    const struct penalty *penalty = problem->penalty;
    size_t groups = 0;
    bool plain = true;
    for (size_t i = 0; i < config->node_count && problem->keep > 0; i++) {
        size_t rows = shapes[i].channels[ROLE_INPUT] * problem->taps,
               gamma = shapes[i].gamma_columns;
        groups += penalty_group_count(penalty, gamma > 0 ? gamma : rows, outputs);
        plain &= gamma == 0;
    }
    if (problem->keep > groups)
        return bad_input(error, "%s: problem.penalty.keep is %zu, but the number of %s is %zu",
                         settings->problem_place, problem->keep, penalty->groups, groups);
    if (problem->keep > 0 && problem->keep < outputs && plain && problem->kind->interchangeable &&
        !penalty->joins_rows)
        return bad_input(error,
                         "%s: %zu independent outputs need as many %s; raise problem.penalty.keep",
                         settings->problem_place, outputs, penalty->groups);
    return STATUS_OK;
}

struct local_size sizes_local(const struct config *config, const struct settings *settings,
                              const struct node_shape *shapes, size_t outputs)
{
    size_t local = 0, widest = 1, total = 0; /* signals in a local problem, and on a node */
    for (size_t i = 0; i < config->node_count; i++) {
        size_t own = max_size(shapes[i].channels[ROLE_INPUT], shapes[i].channels[ROLE_SECOND]) *
                     settings->problem.taps;
        size_t senders = settings->problem.kind->is_external ? config->node_count - 1
                                                             : config_neighbour_count(config, i);
        local = max_size(local, own + senders * outputs * settings->directions);
        widest = max_size(widest, own);
        total += own;
    }
    local *= (settings->problem.kind->needs & NEEDS_PARTNER) ? 2 : 1;
    return (struct local_size){
        local, total, min_size(MAX_BATCH_BYTES / sizeof(double) / 2 / widest, MAX_SKETCH_ROWS)};
}

size_t sizes_raw_bytes(const struct config *config, const struct settings *settings,
                       const struct input_shape *shape)
{
    size_t bytes = 0;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        size_t stored = shape->sample_bytes[role] > 0 ? min_size(shape->sample_bytes[role], 4) : 4;
        if (role_is_filtered(role) && fit_uses(config, settings, role))
            bytes += shape->channels[role] * (settings->coded ? stored : settings->precision);
    }
    return bytes;
}

static enum status fit_sketch(const struct config *config, const struct settings *settings,
                              const struct node_shape *shapes, struct sizes *sizes,
                              struct error *error)
{
    struct local_size size = sizes_local(config, settings, shapes, sizes->outputs);
    size_t local = size.signals, most = size.most_rows;
    size_t usual = min_size(max_size(SKETCH_ROWS_A_SIGNAL * local, FEWEST_SKETCH_ROWS), most);
    sizes->sketch = settings->sketch > 0 ? settings->sketch : usual;
    if (sizes->sketch <= local)
        return bad_input(error,
                         "%s: a sketch of %zu rows is too small for a local problem of %zu "
                         "signals; raise run.sketch, to about %zu",
                         settings->run_place, sizes->sketch, local, usual);
    if (sizes->sketch > most)
        return bad_input(error, "%s: run.sketch takes too much memory; set it to %zu or less",
                         settings->run_place, most);
    return STATUS_OK;
}

/* Blocks from two different filters would add up to plausible rubbish. */
static enum status fit_filter_files(const struct config *config, const struct node_shape *shapes,
                                    struct error *error)
{
    size_t first = NO_NODE;
    for (size_t i = 0; i < config->node_count; i++) {
        if (shapes[i].channels[ROLE_INPUT] == 0)
            continue;
        first = first == NO_NODE ? i : first;
        if (shapes[i].filter_hash != shapes[first].filter_hash)
            return bad_input(error,
                             "nodes \"%s\" and \"%s\" do not start from the same filter; give "
                             "every host the same filter_file",
                             config->nodes[first].name, config->nodes[i].name);
    }
    return STATUS_OK;
}

enum status sizes_settle(const struct config *config, const struct settings *settings,
                         const struct node_shape *shapes, struct sizes *sizes, struct error *error)
{
    size_t *outputs = &sizes->outputs;
    const struct problem *problem = &settings->problem;
    size_t inputs = 0, seconds = 0;
    *sizes = (struct sizes){.batch = settings->batch};
    TRY(fit_filter_files(config, shapes, error));
    TRY(fit_outputs(config, settings, shapes, outputs, error));
    for (size_t i = 0; i < config->node_count; i++) {
        const struct node_config *node = &config->nodes[i];
        inputs += shapes[i].channels[ROLE_INPUT];
        seconds += shapes[i].channels[ROLE_SECOND];
        if (fit_node_shape(node, problem, shapes[i].channels, *outputs, error) != STATUS_OK) {
            error_prefix(error, "%s: node \"%s\"", node->place, node->name);
            return error->status;
        }
    }
    bool partner_is_less = (problem->kind->needs & NEEDS_PARTNER) && seconds < inputs;
    size_t channels = partner_is_less ? seconds : inputs;
    bool can_learn = fit_learning(config, settings, &(struct error){0}) == STATUS_OK;
    if (can_learn && problem->kind->interchangeable && channels * problem->taps < *outputs)
        return bad_input(error,
                         "%s: %s cannot find %zu independent outputs in %zu `%s` channel%s; lower "
                         "problem.outputs",
                         settings->problem_place, problem->kind->name, *outputs, channels,
                         role_names[partner_is_less ? ROLE_SECOND : ROLE_INPUT], plural(channels));
    if (settings->learn)
        TRY(fit_keep(config, settings, shapes, *outputs, error));
    sizes->anchored = settings->coded && settings->memory > 0 && problem->kind->takes_anchor &&
                      settings->batch != BATCH_ALL;
    bool has_sketch = settings->memory > 0 && !problem->kind->in_bands;
    return has_sketch ? fit_sketch(config, settings, shapes, sizes, error) : STATUS_OK;
}

static enum status fit_rate(const struct config *config, const struct settings *settings,
                            double rate, struct error *error)
{
    bool writes_sound = false;
    for (size_t i = 0; i < config->output_count; i++)
        writes_sound |= config->outputs[i].format->needs_rate;
    const char *user = settings->problem.kind->in_bands ? "mwf works on frames of some duration"
                       : settings->memory > 0           ? "run.memory is in seconds"
                       : settings->live                 ? "run.live goes by the clock"
                       : settings->latency > 0          ? "run.latency is in seconds"
                       : writes_sound                   ? "the output's format states a rate"
                                                        : NULL;
    TRY(prefilters_fit_rate(&settings->prefilters, rate, settings->run_place, error));
    if (user && rate == 0)
        return bad_input(error, "%s: %s, so it needs run.rate, the samples a second",
                         settings->run_place, user);
    return STATUS_OK;
}

/* The start of a live run: the latest of those that are not far beyond what most nodes have. One
 * clock that is an hour ahead would otherwise leave all other nodes waiting for that hour. */
static double plausible_start(const struct config *config, const struct node_shape *shapes)
{
    double latest = -INFINITY;
    for (size_t i = 0; i < config->node_count; i++) {
        size_t clocks = 0, far_behind = 0;
        struct timing own = shapes[i].timing;
        for (size_t j = 0; j < config->node_count; j++) {
            struct timing other = shapes[j].timing;
            clocks += other.clock == CLOCK_TIME;
            far_behind += other.clock == CLOCK_TIME && other.start < own.start - FAR_OFF;
        }
        if (own.clock == CLOCK_TIME && 2 * far_behind <= clocks)
            latest = fmax(latest, own.start);
    }
    return latest;
}

enum status sizes_settle_timing(const struct config *config, const struct settings *settings,
                                const struct node_shape *shapes, struct timing *timing,
                                struct error *notice, struct error *error)
{
    const struct node_config *stating = NULL;
    assert(config->nodes);
    *timing = (struct timing){0};
    for (size_t i = 0; i < config->node_count; i++) {
        const struct node_config *node = &config->nodes[i];
        struct timing own = shapes[i].timing;
        if (stating && !rates_agree(timing->rate, own.rate))
            return bad_input(error,
                             "%s: node \"%s\": %s has %g samples a second, but %s of node \"%s\" "
                             "has %g; resample one",
                             node->place, node->name, fit_first_path(node), own.rate,
                             fit_first_path(stating), stating->name, timing->rate);
        if (own.clock && timing->clock && own.clock != timing->clock)
            return bad_input(error,
                             "%s: node \"%s\": time stamps cannot be compared with another "
                             "stream's `index`; give `index` to all streams or to none",
                             node->place, node->name);
        stating = !stating && own.rate > 0 ? node : stating;
        timing_join(timing, own);
    }
    if (settings->live && timing->clock == CLOCK_TIME)
        timing->start = plausible_start(config, shapes);
    notice->text[0] = '\0';
    if (stating && !rates_agree(timing->rate, settings->rate))
        error_set(notice, STATUS_OK,
                  "run.rate is %g, but %s states %g samples a second, which is used",
                  settings->rate, fit_first_path(stating), timing->rate);
    timing->rate = stating ? timing->rate : settings->rate;
    return fit_rate(config, settings, timing->rate, error);
}
