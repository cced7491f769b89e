#include "ring/monitor/forecast.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "config/fit.h"
#include "problem/kind.h"
#include "problem/penalty.h"
#include "ring/core/schedule.h"
#include "ring/core/topology.h"

/* Typical sizes of the two messages of a step, apart from their samples and matrices. */
#define GATHER_BYTES 34
#define ORDER_BYTES 44
/* And of what a block of coded samples has before its samples. */
#define CODED_BLOCK_BYTES 8
/* Bits of a coded sample beyond those that the margin and the number of senders ask for. A node's
 * signal is larger than the error, and a sketch's rows cannot be predicted. */
#define OUTPUT_EXTRA_BITS 1.0
#define TRAINING_EXTRA_BITS 2.0
#define ANCHOR_BITS 2.6

struct forecast {
    const struct config *config;
    struct network_facts facts;
    struct schedule schedule;
    struct topology topology;
    double batch, training; /* bytes of one signal: of a batch, and of what is learned from */
    double anchor;          /* bytes of one signal of the anchor, or 0 */
    double number;          /* bytes of one number of a small matrix */
    struct traffic *traffic;
    bool *reached; /* room to mark the nodes that an output has come to */
    double *
        widest[SIDES]; /* in one step: the compressed signals that each node sends for its branch */
};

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
    const struct problem *problem = &forecast->facts.settings->problem;
    const struct terms *terms =
        forecast->facts.terms ? &forecast->facts.terms[node] : &forecast->config->nodes[node].terms;
    size_t rows = forecast->facts.shapes[node].channels[ROLE_INPUT] * problem->taps, size = 0;
    if (problem->kind->is_external) /* C and C'B */
        return (double)(width * (rows + terms->steering.cols));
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
    const struct problem *problem = &forecast->facts.settings->problem;
    unsigned needs = problem_needs(problem);
    double width = forecast->widest[side][node], outputs = (double)forecast->facts.sizes.outputs;
    double numbers = forecast->anchor > 0 ? outputs : 0;
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        numbers += (double)summand_columns(problem, summand, (size_t)width);
    double sets = (needs & NEEDS_SECOND) ? 2 : 1;
    forecast->traffic[node].sent +=
        times * width * (sets * forecast->training + numbers * forecast->number);
    forecast->traffic[parent].sent += times * width * outputs * forecast->number;
}

static size_t width_of(const struct forecast *forecast, size_t node, enum side side)
{
    const struct settings *settings = forecast->facts.settings;
    size_t outputs = forecast->facts.sizes.outputs, width = outputs * settings->directions;
    size_t rows =
        settings->problem.taps *
        forecast->facts.shapes[node].channels[side == SIDE_MAIN ? ROLE_INPUT : ROLE_SECOND];
    if (rows == 0 || (side == SIDE_PARTNER && !(settings->problem.kind->needs & NEEDS_PARTNER)))
        return 0;
    return forecast->config->meshed || settings->problem.kind->is_external
               ? max_size(outputs, min_size(width, rows))
               : width;
}

static void find_widths(struct forecast *forecast, size_t root)
{
    bool is_unsummed = forecast->facts.settings->problem.kind->is_external;
    size_t count = forecast->config->node_count;
    for (enum side side = 0; side < SIDES; side++) {
        double *widest = forecast->widest[side];
        for (size_t node = 0; node < count; node++)
            widest[node] = 0;
        for (size_t node = 0; node < count; node++) {
            double width = (double)width_of(forecast, node, side);
            for (size_t on = node; on != root && (is_unsummed || widest[on] < width);
                 on = topology_parent(&forecast->topology, root, on))
                widest[on] = is_unsummed ? widest[on] + width : width;
        }
    }
}

static void add_step(struct forecast *forecast, unsigned tasks, size_t root, double times)
{
    const struct config *config = forecast->config;
    bool learns = tasks & TASK_LEARN, emits = tasks & TASK_EMIT;
    bool apart = emits && !(learns && forecast->schedule.compressed_is_output);
    bool residual = forecast->schedule.sums_residual;
    bool only_residual = residual && !(config->output_signals & ~SIGNAL_BIT(SIGNAL_RESIDUAL));
    double outputs = times * (double)forecast->facts.sizes.outputs;
    double steps = times * (tasks == TASK_EMIT ? (double)forecast->schedule.slicing.per_batch : 1);
    find_widths(forecast, root);
    for (size_t node = 0; node < config->node_count; node++) {
        if (node == root)
            continue;
        size_t parent = topology_parent(&forecast->topology, root, node);
        forecast->traffic[node].sent += steps * GATHER_BYTES;
        forecast->traffic[parent].sent +=
            steps * ORDER_BYTES + (emits ? outputs * forecast->anchor : 0);
        if (apart && (forecast->widest[SIDE_MAIN][node] > 0 || only_residual))
            forecast->traffic[node].sent += outputs * forecast->batch;
        for (enum side side = 0; side < SIDES && learns; side++)
            add_compressed(forecast, node, parent, side, times);
        if (learns)
            send_up(forecast, root, node,
                    times * node_terms_size(forecast, node, width_of(forecast, node, SIDE_MAIN)) *
                        forecast->number);
    }
    if ((learns && (problem_needs(&forecast->facts.settings->problem) & NEEDS_REFERENCE)) ||
        (emits && !apart && residual))
        send_up(forecast, root, config_node_with(config, ROLE_REFERENCE),
                outputs * forecast->training);
    if (apart && residual && !only_residual)
        send_up(forecast, root, config_node_with(config, ROLE_REFERENCE),
                outputs * forecast->batch);
    for (int is_residual = 0; is_residual < 2 && emits; is_residual++)
        send_down(forecast, root, is_residual, outputs * forecast->batch);
}

/* The bytes of one signal with so many rows. */
static double signal_bytes(const struct forecast *forecast, size_t rows, double extra_bits)
{
    const struct settings *settings = forecast->facts.settings;
    double decibels = settings->margin + 10 * log10((double)forecast->config->node_count);
    return settings->coded ? CODED_BLOCK_BYTES + (double)rows * (decibels / 6.02 + extra_bits) / 8
                           : (double)(rows * settings->precision);
}

static void size_signals(struct forecast *forecast)
{
    struct network_facts facts = forecast->facts;
    size_t training = facts.training_rows > 0  ? facts.training_rows
                      : facts.sizes.sketch > 0 ? facts.sizes.sketch
                                               : facts.rows;
    bool is_output = forecast->schedule.compressed_is_output &&
                     (schedule_learning_tasks(forecast->schedule) & TASK_EMIT);
    forecast->batch = signal_bytes(forecast, facts.rows, OUTPUT_EXTRA_BITS);
    forecast->training =
        is_output ? forecast->batch : signal_bytes(forecast, training, TRAINING_EXTRA_BITS);
    forecast->anchor =
        forecast->schedule.anchors ? CODED_BLOCK_BYTES + (double)facts.rows * ANCHOR_BITS / 8 : 0;
    forecast->number = facts.settings->coded ? sizeof(float) : sizeof(double);
}

/* Charges the steps that learn nothing, which `share` of the batches have. Without an output's node
 * their root is the token's holder, and a frozen run leaves the token where it began. */
static void add_filtering(struct forecast *forecast, unsigned tasks, double share)
{
    size_t count = forecast->config->node_count, root = forecast->schedule.output_node;
    if (root != NO_NODE || forecast->schedule.frozen)
        add_step(forecast, tasks, root != NO_NODE ? root : 0, share);
    else
        for (size_t node = 0; node < count; node++)
            add_step(forecast, tasks, node, share / (double)count);
}

struct traffic *forecast_traffic_at(struct arena *arena, const struct config *config,
                                    struct network_facts facts, double iterations)
{
    struct settings settings = *facts.settings;
    size_t count = config->node_count;
    settings.anchored = facts.sizes.anchored;
    struct forecast forecast = {.config = config,
                                .facts = facts,
                                .topology = topology_create(arena, config),
                                .reached = arena_take(arena, count, sizeof(bool)),
                                .traffic = arena_take(arena, count, sizeof(struct traffic))};
    for (enum side side = 0; side < SIDES; side++)
        forecast.widest[side] = arena_take(arena, count, sizeof(double));
    struct schedule schedule = forecast.schedule =
        schedule_of(&forecast.topology, &settings, !settings.learn);
    size_signals(&forecast);
    unsigned learning = settings.learn ? schedule_learning_tasks(schedule) : 0;
    for (size_t node = 0; node < count; node++) {
        forecast.traffic[node].raw = (double)facts.rows * (double)facts.shapes[node].raw_bytes;
        if (settings.learn)
            add_step(&forecast, learning, node, iterations / (double)count);
        if (settings.learn && schedule.labelled)
            add_step(&forecast, TASK_COUNT, node, 1 / (double)count);
    }
    if (schedule.emits && !(learning & TASK_EMIT))
        add_filtering(&forecast, TASK_EMIT, 1);
    else if (settings.learn && iterations < 1)
        add_filtering(&forecast, learning & TASK_EMIT, 1 - iterations);
    return forecast.traffic;
}

struct traffic *forecast_traffic(struct arena *arena, const struct config *config,
                                 struct network_facts facts)
{
    return forecast_traffic_at(arena, config, facts, (double)facts.settings->reuse);
}
