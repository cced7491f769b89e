#include "simulator.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/log.h"
#include "config/load.h"

enum event_type {
    EVENT_FRAME,
    EVENT_DATAGRAM,
    EVENT_TICK,
    EVENT_SOLVED,
    EVENT_BATCH
};

struct event {
    double time;
    uint64_t order; /* breaks ties */
    enum event_type type;
    size_t node, from;
    uint64_t series;
    struct buffer bytes;
};

static bool is_sooner(const struct event *a, const struct event *b)
{
    return a->time != b->time ? a->time < b->time : a->order < b->order;
}

static void schedule(struct simulator *simulator, struct event event)
{
    event.order = event.order > 0 ? event.order : ++simulator->events_made;
    buffer_append(&simulator->events, &event, sizeof event);
    struct event *heap = (void *)simulator->events.data;
    size_t at = simulator->events.size / sizeof event - 1;
    for (; at > 0 && is_sooner(&event, &heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = event;
}

static struct event take_soonest(struct simulator *simulator)
{
    struct event *heap = (void *)simulator->events.data, soonest = heap[0];
    size_t count = (simulator->events.size -= sizeof soonest) / sizeof soonest, at = 0;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && is_sooner(&heap[child + 1], &heap[child]);
        if (!is_sooner(&heap[child], &heap[count]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
    return soonest;
}

/* Mostly well under a millisecond, and now and then a hundred times that. */
static double soon(struct simulator *simulator)
{
    return simulator->now + 1e-4 * pow(300, pow(random_uniform(&simulator->random), 3));
}

#define NODE ((struct sim_node *)context)
#define SIMULATOR (NODE->simulator)

static void post(struct sim_node *node, enum event_type type, size_t peer, struct span frame,
                 double time)
{
    struct event event = {.time = time, .type = type, .node = peer, .from = node->index};
    buffer_append(&event.bytes, frame.data, frame.size);
    node->bytes_sent += frame.size;
    schedule(node->simulator, event);
}

static void host_send(void *context, size_t peer, struct span frame)
{
    double *free_at = &SIMULATOR->link_free[NODE->index * SIMULATOR->config.node_count + peer];
    post(NODE, EVENT_FRAME, peer, frame, *free_at = fmax(*free_at, soon(SIMULATOR)));
}

static void host_send_datagram(void *context, size_t peer, struct span frame)
{
    NODE->datagrams_sent++;
    post(NODE, EVENT_DATAGRAM, peer, frame, soon(SIMULATOR));
}

static void schedule_tick(struct sim_node *node)
{
    if (node->tick_period > 0)
        schedule(node->simulator, (struct event){.time = node->simulator->now + node->tick_period,
                                                 .type = EVENT_TICK,
                                                 .node = node->index,
                                                 .series = node->tick_series});
}

static void host_set_ticks(void *context, double seconds)
{
    NODE->tick_period = seconds;
    NODE->tick_series++;
    schedule_tick(NODE);
}

static void host_solve(void *context, struct job *job)
{
    NODE->job = job;
    post(NODE, EVENT_SOLVED, NODE->index, (struct span){0}, soon(SIMULATOR));
}

static enum status host_load_terms(void *context, struct arena *arena, struct terms *terms,
                                   struct error *error)
{
    (void)arena, (void)error;
    *terms = SIMULATOR->config.nodes[NODE->index].terms;
    return STATUS_OK;
}

static enum status host_open(void *context, const struct settings *settings, bool overwrite,
                             struct error *error)
{
    (void)overwrite, (void)error;
    NODE->batch_size = settings->batch;
    NODE->batch.index = UINT64_MAX;
    return STATUS_OK;
}

static void host_close(void *context)
{
    (void)context;
}

static const struct input_shape *host_shape(void *context)
{
    return &NODE->shape;
}

static const struct batch *host_batch(void *context, uint64_t index)
{
    const struct world *world = &SIMULATOR->world;
    struct batch *batch = &NODE->batch;
    if (batch->index != index) {
        size_t size = NODE->batch_size == BATCH_ALL ? NODE->length : NODE->batch_size;
        size_t first = min_size((size_t)index * size, NODE->length);
        batch->index = index;
        batch->rows = min_size(size, NODE->length - first);
        batch->streams[ROLE_INPUT] = matrix_part(
            world->signals, first, NODE->index * world->channels, batch->rows, world->channels);
        batch->streams[ROLE_REFERENCE] = matrix_part(world->reference, first, 0, batch->rows,
                                                     NODE->shape.channels[ROLE_REFERENCE]);
        post(NODE, EVENT_BATCH, NODE->index, (struct span){0}, NODE->batch_due = soon(SIMULATOR));
    }
    return SIMULATOR->now >= NODE->batch_due ? batch : NULL;
}

static void host_emit(void *context, uint64_t first_sample, struct samples rows)
{
    SIMULATOR->output_in_order &= first_sample == SIMULATOR->output_rows;
    samples_add_to(matrix_rows(SIMULATOR->output, (size_t)first_sample, rows.rows), rows, 0);
    SIMULATOR->output_rows += rows.rows;
}

static bool host_has_room(void *context, bool drained)
{
    (void)context, (void)drained;
    return true;
}

static void host_describe(void *context, struct report *report)
{
    report->bytes_sent = NODE->bytes_sent;
}

static void host_answer(void *context, uint64_t id, const struct report *report)
{
    (void)id;
    SIMULATOR->answers += report != NULL;
    SIMULATOR->answers_down += report && report->state == NODE_DOWN;
    SIMULATOR->survey_ended = !report;
}

static bool host_wants_trace(void *context)
{
    return NODE->traces;
}

static void host_trace(void *context, const struct trace *trace)
{
    SIMULATOR->traced += trace->progress.iteration == SIMULATOR->traced + 1;
}

static void add_node(struct simulator *simulator, size_t index)
{
    struct sim_node *node = &simulator->nodes[index];
    *node = (struct sim_node){
        .simulator = simulator, .index = index, .length = simulator->world.signals.rows};
    node->shape.channels[ROLE_INPUT] = simulator->world.channels;
    node->shape.channels[ROLE_REFERENCE] = index == 0;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        size_t count = node->shape.channels[role];
        node->shape.names[role] = arena_take(&simulator->arena, count, sizeof(char *));
        for (size_t c = 0; c < count; c++)
            node->shape.names[role][c] = "channel";
    }
    node->ring = ring_create(&simulator->config, index,
                             (struct ring_host){.context = node,
                                                .send = host_send,
                                                .send_datagram = host_send_datagram,
                                                .set_ticks = host_set_ticks,
                                                .solve = host_solve,
                                                .load_terms = host_load_terms,
                                                .open = host_open,
                                                .close = host_close,
                                                .shape = host_shape,
                                                .batch = host_batch,
                                                .emit = host_emit,
                                                .has_room = host_has_room,
                                                .describe = host_describe,
                                                .answer = host_answer,
                                                .wants_trace = host_wants_trace,
                                                .trace = host_trace});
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
                      i == 0 ? ", reference: {path: d}" : "");
    if (config_parse(&simulator->config, "simulated", buffer_span(&text), &error) != STATUS_OK) {
        fprintf(stderr, "%s\n", error.text);
        abort();
    }
    buffer_free(&text);
    struct arena *arena = &simulator->arena;
    simulator->world = world;
    simulator->random.seed = seed;
    simulator->nodes = arena_take(arena, world.node_count, sizeof *simulator->nodes);
    simulator->link_free = arena_take(arena, world.node_count * world.node_count, sizeof(double));
    simulator->output = matrix_zeros(arena, world.signals.rows, 1);
    for (size_t i = 0; i < world.node_count; i++)
        add_node(simulator, i);
    return simulator;
}

void simulator_destroy(struct simulator *simulator)
{
    while (simulator->events.size > 0) {
        struct event event = take_soonest(simulator);
        buffer_free(&event.bytes);
    }
    for (size_t i = 0; i < simulator->config.node_count; i++)
        ring_destroy(simulator->nodes[i].ring);
    buffer_free(&simulator->events);
    config_free(&simulator->config);
    arena_free(&simulator->arena);
    free(simulator);
}

void simulator_start(struct simulator *simulator)
{
    struct start start = {.run = ++simulator->runs, .settings = simulator->config.settings.text};
    size_t node = random_below(&simulator->random, simulator->config.node_count);
    matrix_clear(simulator->output);
    simulator->output_rows = simulator->traced = 0;
    simulator->output_in_order = true;
    ring_start(simulator->nodes[node].ring, &start, &(struct error){0});
}

static void deliver(struct sim_node *node, const struct event *event)
{
    if (event->type == EVENT_FRAME) {
        ring_receive(node->ring, event->from, buffer_span(&event->bytes));
    } else if (event->type == EVENT_DATAGRAM) {
        ring_receive_datagram(node->ring, buffer_span(&event->bytes));
    } else if (event->type == EVENT_SOLVED) {
        job_run(node->job);
        ring_solved(node->ring);
    } else if (event->type == EVENT_BATCH) {
        ring_resume(node->ring);
    } else if (event->series == node->tick_series) {
        schedule_tick(node);
        ring_tick(node->ring);
    }
}

void simulator_run(struct simulator *simulator, double seconds)
{
    double end = simulator->now + seconds;
    while (simulator->events.size > 0 && ((struct event *)simulator->events.data)->time < end) {
        struct event event = take_soonest(simulator);
        struct sim_node *node = &simulator->nodes[event.node];
        simulator->now = event.time;
        if (node->mute) {
            event.time = end;
            schedule(simulator, event);
        } else {
            deliver(node, &event);
            buffer_free(&event.bytes);
        }
    }
    simulator->now = end;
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
        matrix_copy(matrix_rows(filter, i * world->channels, world->channels),
                    simulator_report(simulator, i).filters[SIDE_MAIN].block);
    return filter;
}
