#include "ring/core/cursor.h"

#include <assert.h>

#include "base/bounds.h"
#include "base/random.h"

void cursor_init(struct cursor *cursor, struct arena *arena)
{
    size_t count = cursor->env->config->node_count;
    cursor->children = arena_take(arena, count, sizeof *cursor->children);
    cursor->tracers = arena_take(arena, count, sizeof *cursor->tracers);
}

void cursor_free(struct cursor *cursor)
{
    buffer_free(&cursor->multipliers);
}

void cursor_reset(struct cursor *cursor)
{
    *cursor = (struct cursor){.env = cursor->env,
                              .run = cursor->run,
                              .topology = cursor->topology,
                              .phase = PHASE_REGROUPING,
                              .token.progress.wanted = NO_NODE,
                              .children = cursor->children,
                              .tracers = cursor->tracers,
                              .multipliers = cursor->multipliers};
}

void cursor_make_token(struct cursor *cursor)
{
    const struct problem *problem = &cursor->run->settings.problem;
    cursor->token.progress.weight = problem->weight;
    cursor->token.weight_search = weight_search_begin(problem->keep);
}

void cursor_set_token(struct cursor *cursor, const struct token *token)
{
    struct token *own = &cursor->token;
    assert(token != own);
    *own = *token;
    own->tracers = cursor->tracers;
    own->tracer_count = min_size(token->tracer_count, cursor->env->config->node_count);
    for (size_t i = 0; i < own->tracer_count; i++)
        own->tracers[i] = token->tracers[i];
    size_t count = token->multipliers.rows > 0 ? token->multipliers.cols : 0;
    double *room = (double *)buffer_reserve(&cursor->multipliers, count * sizeof(double));
    own->multipliers = matrix_over(room, 1, count);
    matrix_copy(own->multipliers, matrix_part(token->multipliers, 0, 0, 1, count));
}

static void begin_step(struct cursor *cursor, struct step step)
{
    size_t self = cursor->env->self;
    assert(topology_has(cursor->topology, step.root));
    cursor->step = step;
    cursor->phase = (step.tasks & TASK_HOLD) ? PHASE_AWAITING_ORDER : PHASE_GATHERING;
    cursor->parent = topology_parent(cursor->topology, step.root, self);
    cursor->child_count = topology_children(cursor->topology, step.root, self, cursor->children);
    /* The members are connected, so a step has exactly one root, and thus one updater. */
    assert(cursor_is_root(cursor) == (step.root == self));
}

void cursor_leave_epoch(struct cursor *cursor)
{
    cursor->phase = PHASE_REGROUPING;
}

void cursor_begin_epoch(struct cursor *cursor, uint64_t epoch)
{
    assert(cursor->phase == PHASE_REGROUPING && run_is_running(cursor->run));
    cursor_refresh_schedule(cursor);
    cursor->stamp = (struct stamp){.epoch = hash_number(cursor->run->id, epoch) >> 32 | 1};
    cursor->follows_update = false;
    cursor->batch_ticks = 0;
    begin_step(cursor, (struct step){.tasks = TASK_SYNC, .root = cursor->topology->members[0]});
}

void cursor_resume_at(struct cursor *cursor, uint64_t batch)
{
    assert(cursor_has_task(cursor, TASK_SYNC));
    cursor->furthest_batch = batch;
}

void cursor_open_ledger(struct cursor *cursor)
{
    if (!(cursor->ledger.plan.allowance > 0))
        cursor->ledger = ledger_open(cursor->run->plan, cursor->furthest_batch);
}

void cursor_refresh_schedule(struct cursor *cursor)
{
    cursor->schedule =
        schedule_of(cursor->topology, &cursor->run->settings, run_is_frozen(cursor->run));
}

void cursor_advance(struct cursor *cursor, const struct order *order)
{
    struct step step = order->step;
    /* Within an epoch, a node takes every order once and in turn. */
    assert(cursor->phase != PHASE_REGROUPING);
    assert(order->stamp.epoch == cursor->stamp.epoch &&
           order->stamp.step == cursor->stamp.step + 1);
    if (cursor->step.wait == BATCH_WAIT_NONE)
        cursor->hurried_ticks += ((double)cursor->step_ticks - cursor->hurried_ticks) / 4;
    cursor->step_ticks = 0;
    cursor->stamp = order->stamp;
    cursor->follows_update = order->updates;
    cursor_set_token(cursor, &order->token);
    cursor->ordered_token = cursor->token;
    if (step_has_batch(cursor->step))
        ledger_charge(&cursor->ledger, cursor->step, order->spent);
    if (step_has_batch(step)) {
        bool first_of_epoch = order->stamp.step == 1;
        bool other_rows = step.batch != cursor->step.batch || step.slice != cursor->step.slice;
        if (other_rows || step.wait == BATCH_WAIT_ALWAYS || first_of_epoch)
            cursor->batch_ticks = 0;
        uint64_t first = schedule_first_slice(cursor->schedule, step) /
                         max_size(cursor->schedule.slicing.per_batch, 1);
        if (first > cursor->furthest_batch)
            cursor->furthest_batch = first;
    }
    begin_step(cursor, step);
}

/* A batch may need two steps, so the ring counts as slow well before one step takes all of its
 * time. */
bool cursor_is_slow(const struct cursor *cursor)
{
    const struct settings *settings = &cursor->run->settings;
    double steps = cursor->schedule.emits_slices ? (double)cursor->schedule.slicing.per_batch : 1;
    return cursor->hurried_ticks * settings->timeout / TICKS_IN_TIMEOUT * settings->rate * steps >
           0.4 * (double)settings->batch;
}

void cursor_await_order(struct cursor *cursor)
{
    assert(cursor->phase == PHASE_GATHERING && !cursor_is_root(cursor));
    cursor->phase = PHASE_AWAITING_ORDER;
}

void cursor_await_solve(struct cursor *cursor)
{
    assert(cursor->phase == PHASE_GATHERING && cursor_is_root(cursor));
    cursor->phase = PHASE_SOLVING;
}

void cursor_tick(struct cursor *cursor)
{
    cursor->batch_ticks++;
    cursor->step_ticks++;
}
