#include "base/bounds.h"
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
    bool has_batch = !(step.tasks & (TASK_SYNC | TASK_HOLD));
    if (has_batch &&
        (step.batch != run->step.batch || step.wait == BATCH_WAIT_ALWAYS || run->stamp.step == 1))
        run->batch_ticks = 0;
    run->step = step;
    run->phase = (step.tasks & TASK_HOLD) ? PHASE_ANSWERED : PHASE_GATHERING;
    run->parent = topology_parent(&ring->topology, step.root, ring->self);
    run->child_count = topology_children(&ring->topology, step.root, ring->self, ring->children);
    liveness_reset(ring);
    if (!has_batch || run->state != RUN_RUNNING)
        return;
    uint64_t held = schedule_batches_held(ring->config);
    offer_aim(ring);
    run->furthest = step.batch > run->furthest ? step.batch : run->furthest;
    ring->host.release(ring->host.context, run->furthest > held ? run->furthest - held : 0);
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
    if ((run->step.tasks & TASK_SYNC) && run->state == RUN_RUNNING)
        sync_follow(ring, order);
    if (run->schedule.labelled && run->state == RUN_RUNNING)
        presence_remember(ring, order->token.history, order->labels);
    if (order->gaps.count > 0 && run->state == RUN_RUNNING) {
        const struct batch *batch = ring->host.batch(ring->host.context, run->step.batch, false);
        gaps_take(ring, order->gaps, batch);
        if (batch)
            gaps_forget(ring, batch);
    }
    if (run->parent != NO_NODE &&
        node_terms_are_pooled(&run->settings.problem, run->filters[SIDE_MAIN].basis.cols))
        penalty = &penalty_node;
    for (size_t i = 0; i < order->removal_count && penalty; i++)
        if (order->removals[i].node == ring->self && run->filters[SIDE_MAIN].block.cols > 0)
            penalty_snap(&ring->scratch, penalty, order->removals[i].removed, run->terms.gamma,
                         run->filters[SIDE_MAIN].block);

    run->stamp = order->stamp;
    run->updated = order->updates;
    take_token(ring, &order->token);
    if (order->updates)
        rewind_note_update(run);
    follow_begin(ring, order->step);
    if ((order->step.tasks & TASK_FINISH) && run->state == RUN_RUNNING)
        ring_end(ring, RUN_FINISHED, (struct outcome){0});
}

static bool order_fits(const struct ring *ring, const struct order *order)
{
    const struct run *run = &ring->run;
    struct sizes sizes = order->token.sizes;
    if (!topology_has(&ring->topology, order->step.root) ||
        (sizes.outputs == 0 && order->step.tasks != TASK_HOLD))
        return false;
    if (run->step.tasks & TASK_SYNC)
        return order->resume_point && !order->updates;
    return sizes.outputs == run->token.sizes.outputs && sizes.sketch == run->token.sizes.sketch &&
           !(order->step.tasks & TASK_SYNC);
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
    bool fits = order_fits(ring, order);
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

static bool others_are_ready(struct ring *ring)
{
    const struct run *run = &ring->run;
    for (size_t i = 0; i < run->child_count; i++)
        if (!follow_has_gather(ring, ring->children[i]))
            return false;
    if (run->parent == NO_NODE && (run->step.tasks & TASK_LEARN) && ring->job_is_out)
        return false;
    /* A live run drops what its readers do not take. */
    bool closes = run->step.tasks & TASK_CLOSE;
    return (run->settings.live && (!closes || run->batch_ticks > TICKS_IN_TIMEOUT)) ||
           ring->host.has_room(ring->host.context, closes ? 0 : BATCHES_HELD - 1);
}

/* Why the run must count as failed, now that its input has ended. */
static struct outcome closing_fault(struct ring *ring, const struct batch *batch)
{
    struct run *run = &ring->run;
    unsigned classes = run->token.history.classes;
    if (batch->fault.status != STATUS_OK)
        return (struct outcome){batch->fault.status, batch->fault.text};
    if (run->token.solved)
        return (struct outcome){0};
    if (run->schedule.labelled && classes != ALL_CLASSES && run->shape.channels[ROLE_LABELS] > 0)
        error_set(&run->trouble, STATUS_BAD_INPUT,
                  "node \"%s\": %s marks no sample of a whole batch as class %d, so nothing was "
                  "learned; the classes are the numbers 1 and 2",
                  ring_name(ring, ring->self),
                  ring->config->nodes[ring->self].streams[ROLE_LABELS].path, (classes & 1) ? 2 : 1);
    if (run->trouble.status == STATUS_OK && run->had_gaps)
        error_set(&run->trouble, STATUS_BAD_INPUT,
                  "node \"%s\": nothing was learned, because too many samples lack a "
                  "value; leave its empty channels out of `channels`",
                  ring_name(ring, ring->self));
    return (struct outcome){run->trouble.status, run->trouble.text};
}

/* This node's answer, without its signals. */
static struct gather own_gather(struct ring *ring, struct arena *arena, const struct batch *batch)
{
    struct run *run = &ring->run;
    struct gather own = {.stamp = run->stamp, .least_node = ring->self};
    /* The updater is about to measure its own anew. */
    own.stationarity = run->parent == NO_NODE ? 0 : run->stationarity;
    if (run->step.tasks & TASK_SYNC)
        sync_answer(ring, arena, &own);
    else
        presence_answer(ring, batch, &own);
    trace_answer(ring, arena, &own);
    if (!batch)
        return own;
    own.gaps = gaps_own(ring, arena, batch);
    run->had_gaps |= own.gaps.count > 0;
    run->samples = run->step.batch * run->settings.batch + min_size(batch->rows, run->step.rows);
    if ((run->step.tasks & TASK_COUNT) && run->schedule.labelled &&
        run->shape.channels[ROLE_LABELS] > 0)
        own.labels = labels_of(arena, samples_as_matrix(batch->streams[ROLE_LABELS]));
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
    gathered.all.gaps = gaps_join(gathered.arena, parts, run->child_count + 1,
                                  min_size(gathered.all.least_rows, MAX_BATCH_BYTES));
    if (batch)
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
    const struct batch *batch;
    if (!sync_take_shape(ring) || ring->run.phase != PHASE_GATHERING ||
        presence_waits(ring, &batch))
        return false;
    /* A fault further on waits for the last step, so that the rows before it are written. */
    if (batch && batch->index == 0 && batch->fault.status != STATUS_OK) {
        struct error fault = batch->fault;
        ring_abort(ring, &fault);
        return false;
    }
    if (!others_are_ready(ring))
        return false;
    struct error error;
    if (answer(ring, batch, &error) != STATUS_OK)
        ring_abort(ring, &error);
    return true;
}
