#include "host.h"

#include <math.h>

#include "base/bounds.h"
#include "wires.h"

#define NODE ((struct sim_node *)context)
#define SIMULATOR (NODE->simulator)

static void schedule(struct sim_node *node, enum event_type type, double time, uint64_t series)
{
    clock_schedule(
        &node->simulator->clock,
        (struct event){.time = time, .type = type, .node = node->index, .series = series});
}

void host_schedule_tick(struct sim_node *node)
{
    if (node->tick_period > 0)
        schedule(node, EVENT_TICK, node->simulator->clock.now + node->tick_period,
                 node->tick_series);
}

static void set_ticks(void *context, double seconds)
{
    NODE->tick_period = seconds;
    NODE->tick_series++;
    host_schedule_tick(NODE);
}

static void solve_later(void *context, struct job *job)
{
    NODE->job = job;
    schedule(NODE, EVENT_SOLVED, simulator_soon(SIMULATOR) + SIMULATOR->solve_seconds, NODE->life);
}

static enum status load_terms(void *context, struct arena *arena, struct terms *terms,
                              struct error *error)
{
    (void)arena, (void)error;
    *terms = SIMULATOR->config.nodes[NODE->index].terms;
    return STATUS_OK;
}

static const struct checkpoint *restore(void *context, const struct checkpoint *present,
                                        bool is_retry)
{
    (void)present, (void)is_retry;
    return NODE->has_checkpoint ? &NODE->checkpoint : NULL;
}

static void save_soon(void *context)
{
    (void)context;
}

static enum status open_streams(void *context, const struct settings *settings,
                                enum opening opening, struct error *error)
{
    (void)opening, (void)error;
    NODE->settings = settings;
    NODE->batch.index = UINT64_MAX;
    NODE->released = NODE->slices_read = NODE->delivered = 0;
    NODE->joined = false;
    return STATUS_OK;
}

static void close_streams(void *context, struct closing *closing)
{
    (void)closing;
    NODE->settings = NULL;
}

static void begin(void *context, const struct settings *settings, struct timing timing)
{
    (void)context, (void)settings, (void)timing;
}

static enum status join(void *context, struct error *error)
{
    (void)error;
    NODE->joined = true;
    return STATUS_OK;
}

static const struct input_shape *shape(void *context)
{
    return &NODE->shape;
}

static struct slicing slicing(const struct sim_node *node)
{
    return config_input_slicing(&node->simulator->config, node->settings);
}

static double batch_seconds(const struct sim_node *node)
{
    return (double)node->settings->batch / node->settings->rate / (double)slicing(node).per_batch;
}

static struct held held(void *context)
{
    if (!NODE->settings->live)
        return (struct held){NODE->released, NODE->batch.index + 1};
    double played = floor((SIMULATOR->clock.now - SIMULATOR->began) / batch_seconds(NODE));
    double next = SIMULATOR->began + (played + 1) * batch_seconds(NODE) + 1e-6;
    if (next > NODE->batch_due)
        schedule(NODE, EVENT_WAKE, NODE->batch_due = next, NODE->life);
    NODE->delivered = NODE->starved ? NODE->delivered : (uint64_t)played;
    return (struct held){NODE->released, NODE->delivered};
}

static const struct batch *batch_at(void *context, uint64_t index, bool overdue)
{
    (void)overdue;
    const struct world *world = &SIMULATOR->world;
    struct batch *batch = &NODE->batch;
    if (batch->index != index) {
        size_t size =
            NODE->settings->batch == BATCH_ALL ? NODE->length : slicing_rows(slicing(NODE), index);
        uint64_t start = NODE->settings->batch == BATCH_ALL
                             ? index * size
                             : slicing_first_sample(slicing(NODE), index);
        size_t first = min_size((size_t)start, NODE->length);
        batch->index = index;
        batch->rows = min_size(size, NODE->length - first);
        first %= world->signals.rows;
        batch->streams[ROLE_INPUT] = samples_of(matrix_part(
            world->signals, first, NODE->index * world->channels, batch->rows, world->channels));
        cached_projection_fill(&batch->projected, batch->streams[ROLE_INPUT]);
        batch->streams[ROLE_REFERENCE] = samples_of(matrix_part(
            world->reference, first, 0, batch->rows, NODE->shape.channels[ROLE_REFERENCE]));
        if (NODE->shape.channels[ROLE_LABELS] > 0)
            batch->streams[ROLE_LABELS] =
                samples_of(matrix_rows(world->labels, first, batch->rows));
        /* Slices that are joined for learning, or copied for a frame, have been read before. */
        bool is_new = (slicing(NODE).per_batch == 1 && !NODE->settings->problem.kind->in_bands) ||
                      index >= NODE->slices_read;
        if (!NODE->settings->live && is_new)
            schedule(NODE, EVENT_WAKE, NODE->batch_due = simulator_soon(SIMULATOR), NODE->life);
        NODE->slices_read = is_new ? index + 1 : NODE->slices_read;
    }
    bool there =
        NODE->settings->live ? index < held(context).end : SIMULATOR->clock.now >= NODE->batch_due;
    return there && index >= NODE->released ? batch : NULL;
}

/* Now and then the projection comes too late, as it does for a reader that is ahead. */
static void set_projection(void *context, const struct projection *projection)
{
    if (hash_number(SIMULATOR->random.seed, projection->version + NODE->released) % 2 == 0) {
        projection_copy(&NODE->batch.projected.projection, projection);
        cached_projection_fill(&NODE->batch.projected, NODE->batch.streams[ROLE_INPUT]);
    }
}

static void release(void *context, uint64_t index)
{
    NODE->released = index > NODE->released ? index : NODE->released;
}

/* As in a file that a restarted daemon carries on in, rows that are there already are skipped. */
static void emit(void *context, const struct output_block *block)
{
    uint64_t first_sample = block->first_sample;
    struct samples rows = block->rows;
    struct matrix output = SIMULATOR->output;
    /* A node that restarts before the first batch is done begins afresh, without joining. */
    NODE->joined |=
        NODE->life > 0 && first_sample == 0 && SIMULATOR->output_end <= NODE->settings->batch;
    if (first_sample < SIMULATOR->output_end && !NODE->joined)
        SIMULATOR->violation = "an output row came twice, or out of order";
    if (first_sample + rows.rows <= SIMULATOR->output_end)
        return;
    size_t known =
        first_sample < SIMULATOR->output_end ? (size_t)(SIMULATOR->output_end - first_sample) : 0;
    rows = samples_rows(rows, known, rows.rows - known);
    first_sample += known;
    NODE->joined = false;
    for (size_t t = 0; t < rows.rows; t++)
        samples_copy(samples_of(matrix_rows(output, (size_t)((first_sample + t) % output.rows), 1)),
                     samples_rows(rows, t, 1));
    if (!samples_are_finite(rows))
        SIMULATOR->violation = "an output row was not finite";
    SIMULATOR->output_rows += rows.rows;
    SIMULATOR->output_end = first_sample + rows.rows;
}

static bool has_room(void *context, size_t unwritten)
{
    (void)context, (void)unwritten;
    return true;
}

static void describe(void *context, struct report *report)
{
    report->bytes_sent = NODE->bytes_sent;
}

static void answer(void *context, uint64_t id, const struct report *report)
{
    (void)id;
    SIMULATOR->answers += report != NULL;
    SIMULATOR->answers_down += report && report->state == NODE_DOWN;
    SIMULATOR->poll_ended = !report;
}

static enum tracing wants_trace(void *context)
{
    return NODE->traces ? TRACING_ON : TRACING_OFF;
}

static void trace(void *context, const struct trace *line)
{
    SIMULATOR->traced += line->progress.iteration == SIMULATOR->traced + 1;
}

struct ring_host host_for(struct sim_node *node)
{
    return (struct ring_host){.context = node,
                              .send = wires_send,
                              .send_datagram = wires_send_datagram,
                              .hang_up = wires_hang_up,
                              .set_ticks = set_ticks,
                              .solve = solve_later,
                              .load_terms = load_terms,
                              .restore = restore,
                              .save_soon = save_soon,
                              .open = open_streams,
                              .close = close_streams,
                              .shape = shape,
                              .begin = begin,
                              .join = join,
                              .batch = batch_at,
                              .set_projection = set_projection,
                              .release = release,
                              .held = held,
                              .emit = emit,
                              .has_room = has_room,
                              .describe = describe,
                              .answer = answer,
                              .wants_trace = wants_trace,
                              .trace = trace};
}
