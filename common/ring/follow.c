#include <string.h>

#include "base/bounds.h"
#include "base/random.h"
#include "problem/kind.h"
#include "ring/merge.h"
#include "ring/state.h"

static enum status misfit(const struct ring *ring, size_t peer, struct error *error)
{
    return failure(error, "node \"%s\" sent a message that does not fit the run",
                   ring_name(ring, peer));
}

void follow_begin(struct ring *ring, struct step step)
{
    struct run *run = &ring->run;
    run->step = step;
    run->phase = PHASE_GATHERING;
    run->parent = topology_parent(&ring->topology, step.root, ring->self);
    run->child_count = topology_children(&ring->topology, step.root, ring->self, ring->children);
    for (size_t i = 0; i <= run->child_count; i++) {
        size_t peer = i < run->child_count ? ring->children[i] : run->parent;
        if (peer != NO_NODE)
            ring->peers[peer].quiet = 0;
    }
}

static void start_filter(struct ring *ring, size_t outputs)
{
    struct run *run = &ring->run;
    run->settings.problem.outputs = outputs;
    run->filter = filter_create(&run->arena, run->shape.channels[ROLE_INPUT], outputs,
                                hash_number(run->settings.seed, ring->self),
                                1 / (double)ring->config->node_count);
}

/* All of an order but the change to the filter, which differs between the root and the others. */
void follow_order(struct ring *ring, const struct order *order)
{
    struct run *run = &ring->run;
    const struct penalty *penalty = run->settings.problem.penalty;
    if (run->step.tasks & TASK_ROLL)
        start_filter(ring, order->token.outputs);
    for (size_t i = 0; i < order->removal_count && penalty; i++)
        if (order->removals[i].node == ring->self)
            penalty_snap(penalty, order->removals[i].removed, run->filter.block);

    run->stamp = order->stamp;
    run->updated = order->updates;
    run->token = order->token;
    run->token.tracers = ring->tracers;
    run->token.tracer_count = min_size(order->token.tracer_count, ring->config->node_count);
    for (size_t i = 0; i < run->token.tracer_count; i++)
        ring->tracers[i] = order->token.tracers[i];
    follow_begin(ring, order->step);
    if ((order->step.tasks & TASK_FINISH) && run->state == RUN_RUNNING)
        ring_end(ring, RUN_FINISHED, (struct outcome){0});
}

/* A node whose run has ended still takes an order that was under way, so that all end with the
 * filter of the same iteration. */
void follow_receive_order(struct ring *ring, size_t peer, const struct order *order)
{
    struct run *run = &ring->run;
    if (run->phase != PHASE_ANSWERED || peer != run->parent || order->stamp.run != run->id ||
        order->stamp.epoch != run->stamp.epoch || order->stamp.step != run->stamp.step + 1)
        return;
    for (size_t i = 0; i < run->child_count; i++)
        ring_send(ring, ring->children[i],
                  &(struct message){.type = MESSAGE_ORDER, .order = *order});
    bool fits = (run->step.tasks & TASK_ROLL) ? order->token.outputs > 0 && !order->updates
                                              : order->token.outputs == run->token.outputs;
    struct error error;
    if (fits && (!order->updates || filter_change(&ring->scratch, &run->filter, order->change)))
        follow_order(ring, order);
    else if (misfit(ring, peer, &error) != STATUS_OK)
        ring_abort(ring, &error);
}

bool follow_has_gather(const struct ring *ring, size_t peer)
{
    struct stamp theirs = ring->peers[peer].stamp, ours = ring->run.stamp;
    return theirs.run == ours.run && theirs.epoch == ours.epoch && theirs.step == ours.step;
}

/* It is copied, because the names are shown after the streams have closed. */
static bool take_shape(struct ring *ring)
{
    struct run *run = &ring->run;
    const struct input_shape *shape = run->has_shape ? NULL : ring->host.shape(ring->host.context);
    if (shape) {
        run->shape = input_shape_copy(&run->arena, shape);
        run->has_shape = true;
    }
    return run->has_shape;
}

static bool others_are_ready(struct ring *ring)
{
    const struct run *run = &ring->run;
    for (size_t i = 0; i < run->child_count; i++)
        if (!follow_has_gather(ring, ring->children[i]))
            return false;
    return !(run->parent == NO_NODE && ring->job_is_out) &&
           ring->host.has_room(ring->host.context, run->step.tasks & TASK_CLOSE);
}

/* This node's answer, without its signals. */
static struct gather own_gather(struct ring *ring, struct arena *arena, const struct batch *batch)
{
    struct run *run = &ring->run;
    struct gather own = {.stamp = run->stamp, .least_node = ring->self};
    own.least_rows = own.most_rows = batch->rows;
    /* The updater is about to measure its own anew. */
    own.stationarity = run->parent == NO_NODE ? 0 : run->stationarity;
    if (run->step.tasks & TASK_ROLL) {
        own.roll = arena_take(arena, own.roll_count = 1, sizeof *own.roll);
        own.roll->node = ring->self;
        memcpy(own.roll->shape.channels, run->shape.channels, sizeof run->shape.channels);
    }
    if (run->updated && run->token.tracer_count > 0) {
        own.blocks = arena_take(arena, own.block_count = 1, sizeof *own.blocks);
        *own.blocks = (struct block){ring->self, run->filter.block};
    }
    if (ring->host.wants_trace(ring->host.context))
        own.tracers = arena_copy(arena, &ring->self, own.tracer_count = 1, sizeof ring->self);
    if (run->step.tasks & TASK_CLOSE) {
        own.fault = (struct outcome){batch->fault.status, batch->fault.text};
        if (batch->warning.text[0] != '\0')
            ring_warn(ring, batch->warning.text);
    }
    if (batch->fault.status == STATUS_OK)
        own.fault.text = NULL;
    return own;
}

/* The rows of a stream that this step works on; none if the batch falls short of them. */
static struct matrix rows_in_use(const struct run *run, const struct batch *batch, enum role role)
{
    bool used = (run->step.tasks & (TASK_LEARN | TASK_EMIT)) && batch->rows >= run->step.rows;
    return used ? matrix_rows(batch->streams[role], 0, run->step.rows) : (struct matrix){0};
}

static void answer_parent(struct ring *ring, const struct gathered *gathered)
{
    struct run *run = &ring->run;
    struct arena *arena = gathered->arena;
    struct message message = {.type = MESSAGE_GATHER, .gather = gathered->all};
    struct problem problem = run->settings.problem;
    if (!(run->step.tasks & TASK_LEARN))
        problem.penalty = NULL;
    struct view *views = arena_take(arena, run->child_count + 1, sizeof *views);
    if (gathered->holding.signals.rows > 0)
        views[0] = view_compressed(arena, &problem, &gathered->holding, filter_basis(&run->filter),
                                   run->settings.precision);
    for (size_t i = 0; i < run->child_count; i++)
        views[i + 1] = gathered->branches[i].view;
    message.gather.view = view_sum(arena, views, run->child_count + 1);
    if (gathered->reference.cols > 0)
        message.gather.reference =
            samples_from(arena, gathered->reference, run->settings.precision);
    ring_send(ring, run->parent, &message);
    run->phase = PHASE_ANSWERED;
}

static enum status answer(struct ring *ring, const struct batch *batch, struct error *error)
{
    struct run *run = &ring->run;
    struct gathered gathered = {.arena = &ring->scratch};
    if (run->parent == NO_NODE && (run->step.tasks & TASK_LEARN)) {
        gathered.arena = &ring->job.arena;
        arena_reset(gathered.arena);
    }
    struct gather *parts = arena_take(gathered.arena, run->child_count + 1, sizeof *parts);
    parts[0] = own_gather(ring, gathered.arena, batch);
    for (size_t i = 0; i < run->child_count; i++) {
        struct message message;
        struct span frame = buffer_span(&ring->peers[ring->children[i]].gather);
        if (frame_decode(gathered.arena, frame, ring->config->node_count, &message, error) ||
            !gather_fits(&message.gather, run->step, run->token.outputs))
            return misfit(ring, ring->children[i], error);
        parts[i + 1] = message.gather;
    }
    gathered.branches = parts + 1;
    gathered.all = gather_merge(gathered.arena, parts, run->child_count + 1);
    gathered.holding =
        (struct holding){.node = ring->self, .signals = rows_in_use(run, batch, ROLE_INPUT)};
    if ((run->step.tasks & TASK_LEARN) ? run->settings.problem.kind->needs_reference
                                       : ring->config->output.residual)
        gathered.reference = rows_in_use(run, batch, ROLE_REFERENCE);
    if (run->parent == NO_NODE)
        return lead_step(ring, &gathered, error);
    answer_parent(ring, &gathered);
    return STATUS_OK;
}

bool follow_gather(struct ring *ring)
{
    static const struct batch no_batch;
    struct run *run = &ring->run;
    if (run->phase != PHASE_GATHERING || !take_shape(ring))
        return false;
    bool first = run->step.tasks & TASK_ROLL;
    const struct batch *batch =
        first ? &no_batch : ring->host.batch(ring->host.context, run->step.batch);
    /* A fault further on waits for the last step, so that the rows before it are written. */
    if (batch && batch->index == 0 && batch->fault.status != STATUS_OK) {
        struct error fault = batch->fault;
        ring_abort(ring, &fault);
        return false;
    }
    if (!batch || !others_are_ready(ring))
        return false;
    run->samples = run->step.batch * run->settings.batch + min_size(batch->rows, run->step.rows);
    struct error error;
    if (answer(ring, batch, &error) != STATUS_OK)
        ring_abort(ring, &error);
    return true;
}
