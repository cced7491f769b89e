#include "ring/forecast.h"

#include "problem/kind.h"
#include "ring/plan.h"
#include "ring/topology.h"

/* Typical sizes of the two messages of a step, apart from their samples and matrices. */
#define GATHER_BYTES 50
#define ORDER_BYTES 70

struct forecast {
    const struct config *config;
    const struct node_shape *shapes;
    struct topology topology;
    size_t outputs;
    double signal; /* bytes of Q signals of one batch */
    struct traffic *traffic;
};

/* Charges every node from `node` up to, but not including, the root. */
static void send_up(struct forecast *forecast, size_t root, size_t node, double bytes)
{
    for (; node != root; node = topology_parent(&forecast->topology, root, node))
        forecast->traffic[node].sent += bytes;
}

/* Charges every node from the root down to, but not including, `node`. */
static void send_down(struct forecast *forecast, size_t root, size_t node, double bytes)
{
    while (node != root) {
        node = topology_parent(&forecast->topology, root, node);
        forecast->traffic[node].sent += bytes;
    }
}

static void add_step(struct forecast *forecast, unsigned tasks, size_t root, double times)
{
    const struct config *config = forecast->config;
    const struct problem *problem = &config->settings.problem;
    bool learns = tasks & TASK_LEARN;
    double column = (double)(forecast->outputs * sizeof(double));
    for (size_t node = 0; node < config->node_count; node++) {
        if (node == root)
            continue;
        size_t parent = topology_parent(&forecast->topology, root, node);
        double change = learns ? (double)forecast->outputs * column : 0;
        forecast->traffic[node].sent += times * (GATHER_BYTES + forecast->signal);
        forecast->traffic[parent].sent += times * (ORDER_BYTES + change);
        if (learns && problem->penalty)
            send_up(forecast, root, node,
                    times * (double)forecast->shapes[node].channels[ROLE_INPUT] * column);
    }
    if (learns ? problem->kind->needs_reference : config->output.residual)
        send_up(forecast, root, config_node_with(config, ROLE_REFERENCE), times * forecast->signal);
    if (tasks & TASK_EMIT)
        send_down(forecast, root, config->output.node, times * forecast->signal);
}

struct traffic *forecast_traffic(struct arena *arena, const struct config *config,
                                 const struct node_shape *shapes, size_t outputs, size_t rows)
{
    const struct settings *settings = &config->settings;
    double channel = (double)(rows * settings->precision);
    struct forecast forecast = {config,
                                shapes,
                                topology_create(arena, config),
                                outputs,
                                channel * (double)outputs,
                                arena_take(arena, config->node_count, sizeof(struct traffic))};
    unsigned learning = plan_learning_tasks(plan_of(config, settings));
    for (size_t node = 0; node < config->node_count; node++) {
        forecast.traffic[node].raw = channel * (double)shapes[node].channels[ROLE_INPUT];
        add_step(&forecast, learning, node, (double)settings->reuse / (double)config->node_count);
    }
    if (config->output.node != NO_NODE && !(learning & TASK_EMIT))
        add_step(&forecast, TASK_EMIT, config->output.node, 1);
    return forecast.traffic;
}
