#include <string.h>

#include "base/bounds.h"
#include "base/random.h"
#include "config/fit.h"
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

static void start_filters(struct ring *ring, const struct order *order)
{
    struct run *run = &ring->run;
    struct problem *problem = &run->settings.problem;
    size_t channels[SIDES] = {
        run->shape.channels[ROLE_INPUT],
        (problem->kind->needs & NEEDS_PARTNER) ? run->shape.channels[ROLE_SECOND] : 0};
    problem->outputs = order->token.sizes.outputs;
    for (enum side side = 0; side < SIDES; side++)
        run->filters[side] = filter_create(
            &run->arena, channels[side] * problem->taps, problem->outputs, run->settings.directions,
            hash_number(run->settings.seed, ring->self + (size_t)side * MAX_NODES),
            1 / (double)ring->config->node_count);
    run->recall.options = (struct recall_options){
        .labelled = run->plan.labelled,
        .sketch_rows = run->settings.memory > 0 ? order->token.sizes.sketch : 0,
        .memory = run->settings.memory * run->settings.rate,
        .seed = hash_text(run->settings.seed, "sketch")};
    run->gammas = arena_take(&run->arena, ring->config->node_count, sizeof *run->gammas);
    for (size_t i = 0; i < order->roll_count; i++)
        run->gammas[order->roll[i].node] = matrix_clone(&run->arena, order->roll[i].gamma);
}

/* The batch is the one that was just counted, so the host still has it. */
static void take_labels(struct ring *ring, struct labels labels)
{
    struct run *run = &ring->run;
    const struct batch *batch = ring->host.batch(ring->host.context, run->step.batch);
    size_t rows = 0;
    for (size_t i = 0; i < labels.count; i++)
        rows += labels.runs[i].length;
    if (batch && rows > 0 && rows <= batch->rows)
        recall_add(&run->arena, &run->recall, offer_rows(ring, batch, rows), labels,
                   run->step.batch * run->settings.batch);
}

static void take_token(struct ring *ring, const struct token *token)
{
    struct token *own = &ring->run.token;
    struct matrix multipliers = token->multipliers;
    *own = *token;
    own->tracers = ring->tracers;
    own->tracer_count = min_size(token->tracer_count, ring->config->node_count);
    for (size_t i = 0; i < own->tracer_count; i++)
        ring->tracers[i] = token->tracers[i];
    size_t count = multipliers.rows > 0 ? multipliers.cols : 0;
    own->multipliers =
        matrix_over((double *)buffer_reserve(&ring->multipliers, count * sizeof(double)), 1, count);
    matrix_copy(own->multipliers, matrix_part(multipliers, 0, 0, 1, count));
}

/* All of an order but the change to the filter, which differs between the root and the others. */
void follow_order(struct ring *ring, const struct order *order)
{
    struct run *run = &ring->run;
    const struct penalty *penalty = run->settings.problem.penalty;
    if (run->step.tasks & TASK_ROLL)
        start_filters(ring, order);
    if ((run->step.tasks & TASK_COUNT) && run->plan.labelled && run->state == RUN_RUNNING)
        take_labels(ring, order->labels);
    for (size_t i = 0; i < order->removal_count && penalty; i++)
        if (order->removals[i].node == ring->self)
            penalty_snap(&ring->scratch, penalty, order->removals[i].removed, run->terms.gamma,
                         run->filters[SIDE_MAIN].block);

    run->stamp = order->stamp;
    run->updated = order->updates;
    take_token(ring, &order->token);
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
    bool fits = (run->step.tasks & TASK_ROLL)
                    ? order->token.sizes.outputs > 0 && !order->updates
                    : order->token.sizes.outputs == run->token.sizes.outputs;
    for (enum side side = 0; side < SIDES && fits && order->updates; side++)
        fits = filter_change(&run->filters[side], order->change[side]);
    struct error error;
    if (fits)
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
    if (!shape)
        return run->has_shape;
    struct error error;
    run->shape = input_shape_copy(&run->arena, shape);
    run->has_shape = fit_terms(&ring->config->nodes[ring->self], &run->settings.problem,
                               &run->terms, shape->channels[ROLE_INPUT], &error) == STATUS_OK;
    if (!run->has_shape)
        ring_abort(ring, &error);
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

/* Why the run must count as failed, now that its input has ended. */
static struct outcome closing_fault(struct ring *ring, const struct batch *batch)
{
    struct run *run = &ring->run;
    size_t empty_class = recall_empty_class(&run->recall);
    if (batch->fault.status != STATUS_OK)
        return (struct outcome){batch->fault.status, batch->fault.text};
    if (empty_class > 0 && run->shape.channels[ROLE_LABELS] > 0)
        error_set(&run->trouble, STATUS_BAD_INPUT,
                  "node \"%s\": %s marks no sample of a whole batch as class %zu, so nothing was "
                  "learned; the classes are the numbers 1 and 2",
                  ring_name(ring, ring->self),
                  ring->config->nodes[ring->self].streams[ROLE_LABELS].path, empty_class);
    if (run->token.solved)
        return (struct outcome){0};
    return (struct outcome){run->trouble.status, run->trouble.text};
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
        own.roll->shape.gamma_columns = run->terms.gamma.cols;
        if (share_needs_gamma(&run->settings.problem, run->terms.gamma))
            own.roll->gamma = run->terms.gamma;
    }
    if ((run->step.tasks & TASK_COUNT) && run->plan.labelled &&
        run->shape.channels[ROLE_LABELS] > 0)
        own.labels = labels_of(arena, batch->streams[ROLE_LABELS]);
    if (run->updated && run->token.tracer_count > 0) {
        own.blocks = arena_take(arena, own.block_count = 1, sizeof *own.blocks);
        *own.blocks = (struct block){ring->self, run->filters[SIDE_MAIN].block};
    }
    if (ring->host.wants_trace(ring->host.context))
        own.tracers = arena_copy(arena, &ring->self, own.tracer_count = 1, sizeof ring->self);
    if (run->step.tasks & TASK_CLOSE) {
        own.fault = closing_fault(ring, batch);
        if (batch->warning.text[0] != '\0')
            ring_warn(ring, batch->warning.text);
    }
    return own;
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
            !gather_fits(&message.gather, &run->settings.problem))
            return misfit(ring, ring->children[i], error);
        parts[i + 1] = message.gather;
    }
    gathered.branches = parts + 1;
    gathered.all = gather_merge(gathered.arena, parts, run->child_count + 1);
    gathered.batch = offer_rows(ring, batch, run->step.rows);
    if (run->parent == NO_NODE)
        return lead_step(ring, &gathered, error);
    struct message message = {.type = MESSAGE_GATHER, .gather = gathered.all};
    offer_signals(ring, &gathered, &message.gather);
    ring_send(ring, run->parent, &message);
    run->phase = PHASE_ANSWERED;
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
