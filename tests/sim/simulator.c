#include "simulator.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"
#include "config/load.h"
#include "host.h"
#include "ring/core/run.h"

/* How long an event that must wait does so before it is tried again. */
#define RETRY_SECONDS 0.05

static void add_node(struct simulator *simulator, size_t index)
{
    struct sim_node *node = &simulator->nodes[index];
    *node = (struct sim_node){
        .simulator = simulator, .index = index, .length = simulator->world.signals.rows};
    node->shape.channels[ROLE_INPUT] = simulator->world.channels;
    node->shape.channels[simulator->world.labels.cols > 0 ? ROLE_LABELS : ROLE_REFERENCE] =
        index == 0;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        size_t count = node->shape.channels[role];
        node->shape.names[role] = arena_take(&simulator->arena, count, sizeof(char *));
        for (size_t c = 0; c < count; c++)
            node->shape.names[role][c] = "channel";
    }
    simulator_restart(simulator, index);
}

struct simulator *simulator_create(uint64_t seed, struct world world, const char *settings)
{
    struct simulator *simulator = allocate(1, sizeof *simulator);
    struct buffer text = {0};
    struct error error;
    log_setup("simulator", getenv("DASF_SIM_LOG") ? LOG_LEVEL_INFO : LOG_LEVEL_NONE);
    buffer_printf(&text, "%s\nnodes:\n", settings);
    for (size_t i = 0; i < world.node_count; i++)
        buffer_printf(&text, "- {name: n%zu, input: {path: y}%s}\n", i,
                      i > 0                   ? ""
                      : world.labels.cols > 0 ? ", labels: {path: d}"
                                              : ", reference: {path: d}");
    if (config_parse(&simulator->config, "simulated", buffer_span(&text), &error) != STATUS_OK) {
        fprintf(stderr, "%s\n", error.text);
        abort();
    }
    buffer_free(&text);
    struct arena *arena = &simulator->arena;
    simulator->world = world;
    simulator->random.seed = seed;
    simulator->nodes = arena_take(arena, world.node_count, sizeof *simulator->nodes);
    simulator->wires = arena_take(arena, world.node_count * world.node_count, sizeof(struct wire));
    simulator->output = matrix_zeros(arena, world.signals.rows, 1);
    for (size_t i = 0; i < world.node_count; i++)
        add_node(simulator, i);
    return simulator;
}

void simulator_destroy(struct simulator *simulator)
{
    for (size_t i = 0; i < simulator->config.node_count; i++) {
        if (simulator->nodes[i].ring)
            ring_destroy(simulator->nodes[i].ring);
        batch_free(&simulator->nodes[i].batch);
    }
    clock_free(&simulator->clock);
    buffer_free(&simulator->ordered_steps);
    config_free(&simulator->config);
    arena_free(&simulator->arena);
    free(simulator);
}

void simulator_start(struct simulator *simulator)
{
    struct start start = {.run = AUTOMATIC_RUN_LIMIT + simulator->runs++,
                          .settings = simulator->config.settings.text};
    size_t node = random_below(&simulator->random, simulator->config.node_count);
    simulator->output_rows = simulator->output_end = simulator->traced =
        simulator->ordered_steps.size = 0;
    simulator->began = simulator->clock.now;
    ring_start(simulator->nodes[node].ring, &start, &(struct error){0});
}

void simulator_crash(struct simulator *simulator, size_t node, bool silently)
{
    struct sim_node *victim = &simulator->nodes[node];
    if (!victim->ring)
        return;
    ring_destroy(victim->ring);
    victim->ring = NULL;
    victim->mute = false;
    victim->tick_series++;
    for (size_t peer = 0; peer < simulator->config.node_count; peer++) {
        struct wire *wire = wire_between(simulator, node, peer);
        wire->delivered *= !silently;
        wires_hang_up(victim, peer);
    }
    victim->life++;
    for (size_t peer = 0; peer < simulator->config.node_count && !silently; peer++)
        if (!wire_between(simulator, peer, node)->cut)
            wires_reset(simulator, peer, node);
}

void simulator_restart(struct simulator *simulator, size_t node)
{
    struct sim_node *reborn = &simulator->nodes[node];
    if (reborn->ring)
        return;
    batch_free(&reborn->batch);
    reborn->tick_period = reborn->batch_due = 0;
    reborn->ring = ring_create(&simulator->config, node, host_for(reborn));
    if (simulator->config.settings.autostart)
        ring_autostart(reborn->ring, random_next(&simulator->random));
}

/* Returns false if the event must wait. */
static bool deliver(struct simulator *simulator, const struct event *event)
{
    struct sim_node *node = &simulator->nodes[event->node];
    if (event->type <= EVENT_LOST)
        return wires_deliver(simulator, event);
    if (!node->ring ||
        event->series != (event->type == EVENT_TICK ? node->tick_series : node->life))
        return true;
    if (node->mute)
        return false;
    if (event->type == EVENT_SOLVED) {
        job_run(node->job);
        ring_solved(node->ring);
    } else if (event->type == EVENT_TICK) {
        host_schedule_tick(node);
        ring_tick(node->ring);
    } else {
        ring_resume(node->ring);
    }
    return true;
}

void simulator_run(struct simulator *simulator, double seconds)
{
    double end = simulator->clock.now + seconds;
    for (struct event event; clock_next(&simulator->clock, end, &event);) {
        if (deliver(simulator, &event)) {
            buffer_free(&event.bytes);
        } else {
            event.time = (floor(event.time / RETRY_SECONDS + 1e-6) + 1) * RETRY_SECONDS;
            clock_schedule(&simulator->clock, event);
        }
    }
    simulator->clock.now = end;
}

struct report simulator_report(struct simulator *simulator, size_t node)
{
    return ring_report(simulator->nodes[node].ring, true);
}

struct matrix simulator_filter(struct simulator *simulator, struct arena *arena)
{
    const struct world *world = &simulator->world;
    struct matrix filter = matrix_zeros(arena, world->signals.cols, 1);
    for (size_t i = 0; i < world->node_count; i++)
        if (simulator->nodes[i].ring)
            matrix_copy(matrix_rows(filter, i * world->channels, world->channels),
                        simulator_report(simulator, i).filters[SIDE_MAIN].block);
    return filter;
}
