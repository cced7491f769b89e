#include "ring/monitor/forecast.h"

#include <string.h>

#include "base/bounds.h"
#include "config/fit.h"
#include "problem/kind.h"
#include "problem/penalty.h"
#include "ring/core/schedule.h"
#include "ring/core/topology.h"

/* Typical sizes of the two messages of a step, apart from their samples and matrices. */
#define GATHER_BYTES 50
#define ORDER_BYTES 70

struct forecast {
    const struct config *config;
    struct network_facts facts;
    struct schedule schedule;
    struct topology topology;
    double batch, training; /* bytes of one signal: of a batch, and of what is learned from */
    struct traffic *traffic;
    bool *reached; /* room to mark the nodes that an output has come to */
    double *
        widest[SIDES]; /* in one step: the compressed signals that each node sends for its branch */
};

size_t forecast_raw_channels(const struct config *config, const struct settings *settings,
                             const size_t channels[ROLE_COUNT])
{
    bool second = fit_uses(config, settings, ROLE_SECOND);
    return channels[ROLE_INPUT] + (second ? channels[ROLE_SECOND] : 0);
}

/* Charges every node from `node` up to, but not including, the root. */
static void send_up(struct forecast *forecast, size_t root, size_t node, double bytes)
{
    for (; node != root; node = topology_parent(&forecast->topology, root, node))
        forecast->traffic[node].sent += bytes;
}

/* Charges each link from the root down to the nodes that write a residual, or else to those that
 * write the other signals. The rows cross each link once. */
static void send_down(struct forecast *forecast, size_t root, bool is_residual, double bytes)
{
    const struct config *config = forecast->config;
    memset(forecast->reached, 0, config->node_count * sizeof *forecast->reached);
    for (size_t i = 0; i < config->output_count; i++) {
        size_t node = config->outputs[i].node;
        if ((config->outputs[i].signal == SIGNAL_RESIDUAL) != is_residual)
            continue;
        while (node != root && !forecast->reached[node]) {
            forecast->reached[node] = true;
            node = topology_parent(&forecast->topology, root, node);
            forecast->traffic[node].sent += bytes;
        }
    }
}

/* The numbers in a node's own terms: those of its penalty and its constraint. */
static double node_terms_size(const struct forecast *forecast, size_t node, size_t width)
{
    const struct problem *problem = &forecast->config->settings.problem;
    const struct terms *terms = &forecast->facts.terms[node];
    size_t rows = forecast->facts.shapes[node].channels[ROLE_INPUT] * problem->taps, size = 0;
    if (terms->gamma.cols > 0)
        rows = min_size(rows, terms->gamma.cols);
    if (problem->penalty)
        size += width * (problem->penalty->joins_rows || node_terms_are_pooled(problem, width)
                             ? min_size(rows, width)
                             : rows);
    if (kind_limit(problem->kind, terms->limit).constraint && rows > 0)
        size += width * width;
    return (double)size;
}

/* Charges one side's compressed data, without the nodes' terms, and the G that comes back. */
static void add_compressed(struct forecast *forecast, size_t node, size_t parent, enum side side,
                           double times)
{
    const struct problem *problem = &forecast->config->settings.problem;
    unsigned needs = problem->kind->needs;
    double width = forecast->widest[side][node], outputs = (double)forecast->facts.sizes.outputs;
    double numbers = 0;
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        numbers += (double)summand_columns(problem, summand, (size_t)width);
    double sets = (needs & NEEDS_SECOND) ? 2 : 1;
    forecast->traffic[node].sent +=
        times * width * (sets * forecast->training + numbers * sizeof(double));
    forecast->traffic[parent].sent += times * width * outputs * sizeof(double);
}

static size_t width_of(const struct forecast *forecast, size_t node, enum side side)
{
    const struct settings *settings = &forecast->config->settings;
    size_t outputs = forecast->facts.sizes.outputs, width = outputs * settings->directions;
    size_t rows =
        settings->problem.taps *
        forecast->facts.shapes[node].channels[side == SIDE_MAIN ? ROLE_INPUT : ROLE_SECOND];
    if (rows == 0 || (side == SIDE_PARTNER && !(settings->problem.kind->needs & NEEDS_PARTNER)))
        return 0;
    return forecast->config->meshed ? max_size(outputs, min_size(width, rows)) : width;
}

static void find_widths(struct forecast *forecast, size_t root)
{
    size_t count = forecast->config->node_count;
    for (enum side side = 0; side < SIDES; side++) {
        double *widest = forecast->widest[side];
        for (size_t node = 0; node < count; node++)
            widest[node] = 0;
        for (size_t node = 0; node < count; node++) {
            double width = (double)width_of(forecast, node, side);
            for (size_t on = node; on != root && widest[on] < width;
                 on = topology_parent(&forecast->topology, root, on))
                widest[on] = width;
        }
    }
}

static void add_step(struct forecast *forecast, unsigned tasks, size_t root, double times)
{
    const struct config *config = forecast->config;
    bool learns = tasks & TASK_LEARN, emits = tasks & TASK_EMIT;
    bool apart = emits && !(learns && forecast->schedule.compressed_is_output);
    bool residual = config_writes(config, SIGNAL_RESIDUAL);
    bool only_residual = config->output_signals == SIGNAL_BIT(SIGNAL_RESIDUAL);
    double outputs = times * (double)forecast->facts.sizes.outputs;
    double steps = times * (tasks == TASK_EMIT ? (double)forecast->schedule.slicing.per_batch : 1);
    find_widths(forecast, root);
    for (size_t node = 0; node < config->node_count; node++) {
        if (node == root)
            continue;
        size_t parent = topology_parent(&forecast->topology, root, node);
        forecast->traffic[node].sent += steps * GATHER_BYTES;
        forecast->traffic[parent].sent += steps * ORDER_BYTES;
        if (apart && (forecast->widest[SIDE_MAIN][node] > 0 || only_residual))
            forecast->traffic[node].sent += outputs * forecast->batch;
        for (enum side side = 0; side < SIDES && learns; side++)
            add_compressed(forecast, node, parent, side, times);
        if (learns)
            send_up(forecast, root, node,
                    times * node_terms_size(forecast, node, width_of(forecast, node, SIDE_MAIN)) *
                        sizeof(double));
    }
    if ((learns && (config->settings.problem.kind->needs & NEEDS_REFERENCE)) ||
        (emits && !apart && residual))
        send_up(forecast, root, config_node_with(config, ROLE_REFERENCE),
                outputs * forecast->training);
    if (apart && residual && !only_residual)
        send_up(forecast, root, config_node_with(config, ROLE_REFERENCE),
                outputs * forecast->batch);
    for (int is_residual = 0; is_residual < 2 && emits; is_residual++)
        send_down(forecast, root, is_residual, outputs * forecast->batch);
}

struct traffic *forecast_traffic(struct arena *arena, const struct config *config,
                                 struct network_facts facts)
{
    const struct settings *settings = &config->settings;
    size_t count = config->node_count;
    double channel = (double)(facts.rows * settings->precision);
    struct forecast forecast = {.config = config,
                                .facts = facts,

                                .topology = topology_create(arena, config),
                                .batch = channel,
                                .reached = arena_take(arena, count, sizeof(bool)),
                                .training = facts.sizes.sketch > 0
                                                ? (double)(facts.sizes.sketch * settings->precision)
                                                : channel,
                                .traffic = arena_take(arena, count, sizeof(struct traffic))};
    for (enum side side = 0; side < SIDES; side++)
        forecast.widest[side] = arena_take(arena, count, sizeof(double));
    struct settings timed = *settings; /* with the rate that the inputs state */
    for (size_t node = 0; node < count; node++)
        timed.rate =
            facts.shapes[node].timing.rate > 0 ? facts.shapes[node].timing.rate : timed.rate;
    forecast.schedule = schedule_of(&forecast.topology, &timed, !settings->learn);
    unsigned learning = settings->learn ? schedule_learning_tasks(forecast.schedule) : 0;
    for (size_t node = 0; node < count; node++) {
        forecast.traffic[node].raw =
            channel * (double)forecast_raw_channels(config, settings, facts.shapes[node].channels);
        if (settings->learn)
            add_step(&forecast, learning, node, (double)settings->reuse / (double)count);
        if (settings->learn && forecast.schedule.labelled)
            add_step(&forecast, TASK_COUNT, node, 1 / (double)count);
    }
    if (config->output_count > 0 && !(learning & TASK_EMIT))
        add_step(&forecast, TASK_EMIT, forecast.schedule.output_node, 1);
    return forecast.traffic;
}
