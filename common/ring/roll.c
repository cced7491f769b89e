#include <string.h>

#include "base/bounds.h"
#include "base/log.h"
#include "base/random.h"
#include "config/fit.h"
#include "problem/kind.h"
#include "ring/state.h"

/* Hosts that boot together do not all come up at once. */
#define TICKS_TO_BOOT (5 * TICKS_IN_TIMEOUT)

void sync_begin(struct ring *ring, uint64_t epoch)
{
    struct run *run = &ring->run;
    run->schedule = schedule_of(&ring->topology, &run->settings);
    run->stamp = (struct stamp){.run = run->id, .epoch = epoch};
    run->updated = run->unrolled = false;
    run->batch_ticks = 0;
    gaps_new_epoch(ring);
    follow_begin(ring, (struct step){.tasks = TASK_SYNC, .root = ring->topology.members[0]});
}

/* It is copied, because the names are shown after the streams have closed. */
bool sync_take_shape(struct ring *ring)
{
    struct run *run = &ring->run;
    const struct input_shape *shape = run->has_shape ? NULL : ring->host.shape(ring->host.context);
    struct error error;
    if (!shape)
        return true;
    if (fit_terms(&ring->config->nodes[ring->self], &run->settings.problem, &run->terms,
                  shape->channels[ROLE_INPUT], &error) != STATUS_OK) {
        ring_abort(ring, &error);
        return false;
    }
    run->shape = input_shape_copy(&run->arena, shape);
    run->has_shape = true;
    if (run->unrolled && run->phase != PHASE_CALLING)
        group_call(ring, 0, "this node's input has begun");
    return true;
}

void sync_answer(struct ring *ring, struct arena *arena, struct gather *own)
{
    struct run *run = &ring->run;
    struct resume_point resume_point = {
        .origin = run->origin,
        .batch = run->furthest,
        .oldest_block = run->block_is_of,
        .timing = run->timing,
        .token = run->token,
        .rows = run->rows,
        .row_count = run->token.sizes.outputs > 0 ? ring->config->node_count : 0};
    own->resume_point = arena_copy(arena, &resume_point, 1, sizeof resume_point);
    run->unrolled = !run->has_shape;
    if (run->unrolled)
        return;
    own->sync = arena_take(arena, own->sync_count = 1, sizeof *own->sync);
    own->sync->node = ring->self;
    memcpy(own->sync->shape.channels, run->shape.channels, sizeof run->shape.channels);
    own->sync->shape.timing = run->shape.timing;
    own->sync->shape.gamma_columns = run->terms.gamma.cols;
    if (node_terms_need_gamma(&run->settings.problem, run->terms.gamma))
        own->sync->gamma = run->terms.gamma;
}

static bool is_booting(const struct run *run)
{
    return run->id == AUTOMATIC_RUN && run->ticks < TICKS_TO_BOOT;
}

/* Settles the sizes if it can. Sets `wanted` to a node without which the run cannot go on. */
static enum status settle(struct ring *ring, const struct gather *all, struct order *order,
                          size_t *wanted, struct error *error)
{
    const struct run *run = &ring->run;
    size_t count = ring->config->node_count, missing = NO_NODE;
    struct node_shape *shapes = arena_take(&ring->scratch, count, sizeof *shapes);
    bool *rolled = arena_take(&ring->scratch, count, sizeof *rolled);
    for (size_t e = 0; e < all->sync_count; e++) {
        const struct sync_entry *entry = &all->sync[e];
        shapes[entry->node] = entry->shape;
        rolled[entry->node] = true;
        order->resume_point->rows[entry->node] =
            entry->shape.channels[ROLE_INPUT] * run->settings.problem.taps;
    }
    for (size_t node = count; node-- > 0;)
        missing = rolled[node] ? missing : node;
    struct sizes sizes;
    enum status status = sizes_settle(ring->config, &run->settings, shapes, &sizes, error);
    struct timing timing = {0}, *kept = &order->resume_point->timing;
    struct error notice;
    if (status == STATUS_OK)
        status = sizes_settle_timing(ring->config, &run->settings, shapes, &timing, &notice, error);
    if (missing == NO_NODE)
        TRY(status);
    bool settled = order->token.sizes.outputs > 0;
    bool holds = missing != NO_NODE &&
                 (!run->settings.live || (!settled && (status != STATUS_OK || is_booting(run))));
    size_t reference = config_node_with(ring->config, ROLE_REFERENCE);
    *wanted = !holds ? NO_NODE : reference != NO_NODE && !rolled[reference] ? reference : missing;
    /* The first clock to join a run that began without one starts at the run's first sample. */
    if (settled && status == STATUS_OK && !kept->clock)
        *kept = (struct timing){kept->rate, timing.clock, timing.start, timing.wrap};
    if (holds || settled || status != STATUS_OK)
        return STATUS_OK;
    order->token.sizes = sizes;
    *kept = timing;
    if (notice.text[0] != '\0')
        ring_warn(ring, notice.text);
    return STATUS_OK;
}

enum status sync_lead(struct ring *ring, const struct gather *all, struct order *order,
                      struct error *error)
{
    struct run *run = &ring->run;
    const struct resume_point *furthest = all->resume_point;
    struct resume_point *resume_point = order->resume_point =
        arena_take(&ring->scratch, 1, sizeof *resume_point);
    struct token *token = &order->token;
    *resume_point = (struct resume_point){.origin = furthest->origin,
                                          .batch = furthest->batch,
                                          .timing = furthest->timing,
                                          .row_count = ring->config->node_count};
    resume_point->rows = arena_take(&ring->scratch, resume_point->row_count, sizeof(size_t));
    for (size_t node = 0; node < furthest->row_count; node++)
        resume_point->rows[node] = furthest->rows[node];
    *token = furthest->token;
    if (!run->settings.live)
        rewind_token(token, furthest->oldest_block);
    token->progress.stalled = 0;
    token->progress.wanted_role = ROLE_INPUT;
    TRY(settle(ring, all, order, &token->progress.wanted, error));

    order->sync = arena_take(&ring->scratch, all->sync_count, sizeof *order->sync);
    for (size_t i = 0; i < all->sync_count; i++)
        if (all->sync[i].gamma.cols > 0)
            order->sync[order->sync_count++] = all->sync[i];
    if (token->progress.wanted != NO_NODE) {
        order->step = (struct step){.tasks = TASK_HOLD, .root = ring->self};
        return STATUS_OK;
    }
    resume_point->origin = resume_point->origin != 0 ? resume_point->origin : run->nonce;
    token->turn = topology_member_from(&ring->topology, token->turn);
    order->step = schedule_resume(run->schedule, resume_point->batch, token);
    return STATUS_OK;
}

/* A node that joins starts at zero, so that it adds no noise to the output before its first turn.
 */
static void start_filters(struct ring *ring, bool under_way)
{
    struct run *run = &ring->run;
    const struct problem *problem = &run->settings.problem;
    struct shown_filter shown[SIDES] = {0};
    for (enum side side = 0; side < SIDES; side++) {
        enum role role = side == SIDE_MAIN ? ROLE_INPUT : ROLE_SECOND;
        if (side == SIDE_MAIN || (problem->kind->needs & NEEDS_PARTNER))
            shown[side] =
                (struct shown_filter){run->shape.names[role], run->shape.channels[role], {0}};
        run->filters[side] =
            filter_create(&run->arena, shown[side].channel_count * problem->taps, problem->outputs,
                          run->settings.directions,
                          hash_number(run->settings.seed, ring->self + (size_t)side * MAX_NODES),
                          under_way ? 0 : 1 / (double)ring->config->node_count);
        shown[side].block = run->filters[side].block;
    }
    if (ring->host.restore(ring->host.context, problem, shown))
        log_line(LOG_LEVEL_INFO, "resuming from the filter in the checkpoint");
}

static void find_place(struct ring *ring)
{
    struct run *run = &ring->run;
    struct error error;
    if (ring->host.join(ring->host.context, &error) == STATUS_OK)
        return;
    run->lost_place = error;
    error_prefix(&error, "node \"%s\"", ring_name(ring, ring->self));
    if (run->settings.live)
        log_line(LOG_LEVEL_WARNING, "%s", run->lost_place.text);
    else
        ring_abort(ring, &error);
}

void sync_follow(struct ring *ring, const struct order *order)
{
    struct run *run = &ring->run;
    const struct resume_point *resume_point = order->resume_point;
    bool under_way = resume_point->batch > 0 || order->token.progress.iteration > 0;
    for (size_t node = 0; node < resume_point->row_count; node++)
        run->rows[node] = resume_point->rows[node];
    for (size_t e = 0; e < order->sync_count; e++) {
        const struct sync_entry *entry = &order->sync[e];
        struct matrix *gamma = &run->gammas[entry->node];
        if (gamma->rows != entry->gamma.rows || gamma->cols != entry->gamma.cols)
            *gamma = matrix_zeros(&run->arena, entry->gamma.rows, entry->gamma.cols);
        matrix_copy(*gamma, entry->gamma);
    }
    if (resume_point->origin != run->origin && (under_way || run->id != AUTOMATIC_RUN))
        find_place(ring);
    run->origin = resume_point->origin;
    run->furthest = resume_point->batch;
    rewind_follow(run, &order->token);
    if (order->token.sizes.outputs == 0 || run->state != RUN_RUNNING)
        return;
    run->settings.problem.outputs = order->token.sizes.outputs;
    run->timing = resume_point->timing;
    run->settings.rate = run->timing.rate;
    run->schedule = schedule_of(&ring->topology, &run->settings);
    if (!run->unrolled && !run->begun)
        ring->host.begin(ring->host.context, &run->settings, run->timing);
    run->begun |= !run->unrolled;
    run->memory.options = (struct memory_options){
        .labelled = run->schedule.labelled,
        .sketch_rows = run->settings.memory > 0 ? order->token.sizes.sketch : 0,
        .memory = run->settings.memory * run->settings.rate,
        .seed = hash_text(run->settings.seed, "sketch")};
    if (!run->unrolled && run->filters[SIDE_MAIN].block.cols != order->token.sizes.outputs)
        start_filters(ring, under_way);
}

void sync_tick(struct ring *ring)
{
    const struct run *run = &ring->run;
    if (run->id == AUTOMATIC_RUN && run->ticks == TICKS_TO_BOOT && run->settings.live &&
        run->origin == 0)
        group_call(ring, 0, "it is time to begin without the nodes that have not come up");
}
