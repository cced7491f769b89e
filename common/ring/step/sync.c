#include "ring/step/sync.h"

#include <assert.h>
#include <string.h>

#include "base/random.h"
#include "config/fit.h"
#include "ring/monitor/budget.h"

/* How long an automatic live run waits for all nodes: hosts that boot together do not all come up
 * at once. */
#define TICKS_TO_BOOT (5 * TICKS_IN_TIMEOUT)

void sync_reset(struct sync *sync)
{
    const struct environment *env = sync->env;
    sync->origin = 0;
    sync->must_reenter = false;
    sync_set_fresh_origin(sync, hash_number(sync->run->id, env->self));
    sync->gammas = arena_take(env->run_arena, env->config->node_count, sizeof *sync->gammas);
}

void sync_set_origin(struct sync *sync, uint64_t origin)
{
    sync->origin = origin;
}

void sync_set_fresh_origin(struct sync *sync, uint64_t nonce)
{
    sync->fresh_origin = nonce | 2; /* so that it is neither 0 nor AUTOMATIC_RUN */
}

void sync_begin(struct sync *sync, uint64_t epoch)
{
    cursor_begin_epoch(sync->cursor, epoch);
    input_set_missed_sync(sync->input, false);
    gaps_begin_epoch(sync->gaps);
    anchor_reset(sync->anchor);
    heartbeat_begin_step(sync->heartbeat);
}

enum status sync_await_shape(struct sync *sync, struct error *error)
{
    struct input *input = sync->input;
    if (input->has_shape)
        return STATUS_OK;
    TRY(input_take_shape(input, error));
    if (input->has_shape && input->missed_sync && sync->cursor->phase != PHASE_REGROUPING)
        membership_regroup(sync->membership, 0, "this node's input has begun");
    return STATUS_OK;
}

void sync_answer(struct sync *sync, struct arena *arena, struct gather *own)
{
    const struct run *run = sync->run;
    const struct cursor *cursor = sync->cursor;
    const struct input_shape *shape = &sync->input->shape;
    struct resume_point point = {
        .origin = sync->origin,
        .batch = cursor->furthest_batch,
        .mode = run->mode,
        .oldest_block = sync->rollback->block_iteration,
        .timing = run->timing,
        .plan = run->plan,
        .token = cursor->token,
        .rows = sync->filter->node_rows,
        .row_count = cursor->token.sizes.outputs > 0 ? sync->env->config->node_count : 0};
    own->resume_point = arena_copy(arena, &point, 1, sizeof point);
    input_set_missed_sync(sync->input, !sync->input->has_shape);
    if (sync->input->missed_sync)
        return;
    struct sync_entry entry = {
        .node = sync->env->self,
        .shape = {.timing = shape->timing,
                  .gamma_columns = run->terms.gamma.cols,
                  .raw_bytes = sizes_raw_bytes(sync->env->config, &run->settings, shape),
                  .filter_hash = run->filter_file ? run->filter_file->hash : 0}};
    memcpy(entry.shape.channels, shape->channels, sizeof shape->channels);
    if (node_terms_need_gamma(&run->settings.problem, run->terms.gamma))
        entry.gamma = run->terms.gamma;
    own->sync = arena_copy(arena, &entry, own->sync_count = 1, sizeof entry);
}

/* The shapes that the nodes gave, by node. */
struct shapes {
    struct node_shape *of;
    size_t missing; /* a node that gave none, the reference's if that is one; or NO_NODE */
};

static struct shapes shapes_by_node(const struct sync *sync, const struct gather *all)
{
    const struct config *config = sync->env->config;
    struct arena *scratch = sync->env->scratch;
    struct shapes shapes = {arena_take(scratch, config->node_count, sizeof *shapes.of), NO_NODE};
    bool *given = arena_take(scratch, config->node_count, sizeof *given);
    for (size_t i = 0; i < all->sync_count; i++) {
        shapes.of[all->sync[i].node] = all->sync[i].shape;
        given[all->sync[i].node] = true;
    }
    for (size_t node = config->node_count; node-- > 0;)
        shapes.missing = given[node] ? shapes.missing : node;
    size_t reference = config_node_with(config, ROLE_REFERENCE);
    if (reference != NO_NODE && !given[reference])
        shapes.missing = reference;
    return shapes;
}

/* A live run goes on without a missing node, unless it has yet to begin, and either the other
 * nodes' shapes do not make a problem or the node may still be booting. */
static bool must_wait_for_missing(const struct run *run, bool is_settled, bool shapes_fit)
{
    bool booting = run_is_automatic(run) && run->ticks < TICKS_TO_BOOT;
    return run->policy.waits_for_nodes || (!is_settled && (!shapes_fit || booting));
}

static enum status plan_budget(const struct sync *sync, struct shapes shapes, struct sizes *sizes,
                               struct timing timing, struct budget_plan *plan, struct error *error)
{
    struct settings timed = sync->run->settings;
    timed.rate = timing.rate;
    timed.problem.outputs = sizes->outputs;
    struct network_facts facts = {.settings = &timed, .shapes = shapes.of, .sizes = *sizes};
    TRY(budget_plan(sync->env->scratch, sync->env->config, &facts, plan, error));
    *sizes = facts.sizes;
    return STATUS_OK;
}

/* Settles the order's sizes and timing, which are then fixed for the rest of the run. Names in the
 * order's token a node without which the run cannot go on. */
static enum status settle(struct sync *sync, const struct gather *all, struct order *order,
                          struct error *error)
{
    const struct config *config = sync->env->config;
    const struct settings *settings = &sync->run->settings;
    struct shapes shapes = shapes_by_node(sync, all);
    struct sizes sizes;
    struct timing timing = {0}, *agreed = &order->resume_point->timing;
    struct error notice = {0};
    enum status status = sizes_settle(config, settings, shapes.of, &sizes, error);
    if (status == STATUS_OK)
        status = sizes_settle_timing(config, settings, shapes.of, &timing, &notice, error);
    if (shapes.missing == NO_NODE)
        TRY(status);
    bool is_settled = order->token.sizes.outputs > 0, fit = status == STATUS_OK;
    bool holds = shapes.missing != NO_NODE && must_wait_for_missing(sync->run, is_settled, fit);
    order->token.progress.wanted = holds ? shapes.missing : NO_NODE;
    /* The first clock to join a run that began without one starts at the run's first sample. */
    if (is_settled && fit && !agreed->clock)
        *agreed =
            (struct timing){agreed->rate, timing.clock, timing.start, timing.wrap, timing.step};
    if (holds || is_settled || !fit)
        return STATUS_OK;
    TRY(plan_budget(sync, shapes, &sizes, timing, &order->resume_point->plan, error));
    order->token.sizes = sizes;
    *agreed = timing;
    if (notice.text[0] != '\0')
        run_warn(sync->run, notice.text);
    return STATUS_OK;
}

/* The furthest node's resume point, with the rows of every block that is known. */
static struct resume_point *common_resume_point(const struct sync *sync, const struct gather *all)
{
    const struct resume_point *furthest = all->resume_point;
    struct arena *scratch = sync->env->scratch;
    size_t count = sync->env->config->node_count;
    struct resume_point point = {.origin = furthest->origin,
                                 .batch = furthest->batch,
                                 .mode = furthest->mode,
                                 .timing = furthest->timing,
                                 .plan = furthest->plan,
                                 .rows = arena_take(scratch, count, sizeof(size_t)),
                                 .row_count = count};
    for (size_t node = 0; node < furthest->row_count; node++)
        point.rows[node] = furthest->rows[node];
    for (const struct sync_entry *entry = all->sync; entry < all->sync + all->sync_count; entry++)
        point.rows[entry->node] =
            entry->shape.channels[ROLE_INPUT] * sync->run->settings.problem.taps;
    return arena_copy(scratch, &point, 1, sizeof point);
}

enum status sync_decide(struct sync *sync, const struct gather *all, struct order *order,
                        struct error *error)
{
    struct token *token = &order->token;
    assert(cursor_is_root(sync->cursor) && all->resume_point);
    struct resume_point *point = order->resume_point = common_resume_point(sync, all);
    *token = all->resume_point->token;
    /* In a frozen run no later iteration would make up for a torn update. */
    if (sync->run->policy.repeats_lost_work || mode_is_frozen(point->mode))
        rollback_token(token, all->resume_point->oldest_block);
    token->progress.stalled = 0;
    token->progress.wanted_role = ROLE_INPUT;
    TRY(settle(sync, all, order, error));

    order->sync = arena_take(sync->env->scratch, all->sync_count, sizeof *order->sync);
    for (size_t i = 0; i < all->sync_count; i++)
        if (all->sync[i].gamma.cols > 0)
            order->sync[order->sync_count++] = all->sync[i];
    if (token->progress.wanted != NO_NODE) {
        order->step = (struct step){.tasks = TASK_HOLD, .root = sync->env->self};
        return STATUS_OK;
    }
    point->origin = point->origin != 0 ? point->origin : sync->fresh_origin;
    token->turn = topology_member_from(sync->topology, token->turn);
    struct settings settled = run_settled_settings(sync->run, token->sizes, point->timing);
    struct schedule schedule = schedule_of(sync->topology, &settled, mode_is_frozen(point->mode));
    if (point->plan.allowance > 0)
        schedule.affordable_next = point->plan.usual_rows;
    order->step = schedule_resume(schedule, point->batch, token);
    return STATUS_OK;
}

/* A Gamma keeps its room from one epoch to the next, so that regrouping does not grow the arena. */
static void keep_gammas(struct sync *sync, const struct order *order)
{
    for (size_t i = 0; i < order->sync_count; i++) {
        struct matrix given = order->sync[i].gamma, *kept = &sync->gammas[order->sync[i].node];
        if (kept->rows != given.rows || kept->cols != given.cols)
            *kept = matrix_zeros(sync->env->run_arena, given.rows, given.cols);
        matrix_copy(*kept, given);
    }
}

/* A run that begins from checkpoints is frozen if the last one was, unless `run.learn` has been
 * changed since. A node that joins a frozen run has no turn on which to mend its block. */
static enum status start_filter(struct sync *sync, const struct token *token, bool under_way,
                                struct error *error)
{
    const struct environment *env = sync->env;
    struct run *run = sync->run;
    const struct checkpoint *resumed;
    TRY(filter_start(sync->filter, under_way, &resumed, error));
    if (resumed && !under_way && resumed->learn == run->settings.learn &&
        (mode_is_frozen(resumed->mode) ||
         fit_learning(env->config, &run->settings, error) == STATUS_OK))
        mode_spread(sync->modes, env->self, (struct mode_change){run->id, resumed->mode});
    bands_begin(sync->bands, under_way);
    uint64_t iteration = token->progress.iteration;
    bool is_current = sync->filter->was_restored &&
                      (iteration == 0 || (resumed && resumed->iteration == iteration));
    if (is_current && under_way && run_is_frozen(run))
        rollback_note_update(sync->rollback, iteration);
    if (!is_current && under_way && run_is_frozen(run) && filter_weights(sync->filter).rows > 0) {
        struct error warning;
        error_set(&warning, STATUS_OK,
                  "node \"%s\" has restarted without its part of the frozen filter, so the output "
                  "is off; run `dasfctl learn`, and give the node a state_dir",
                  node_name(env, env->self));
        run_warn(run, warning.text);
    }
    return STATUS_OK;
}

enum status sync_apply(struct sync *sync, const struct order *order, struct error *error)
{
    const struct resume_point *point = order->resume_point;
    struct sizes sizes = order->token.sizes;
    assert(point && cursor_has_task(sync->cursor, TASK_SYNC));
    bool under_way = point->batch > 0 || order->token.progress.iteration > 0;
    bool began_elsewhere =
        point->origin != sync->origin && (under_way || !run_is_automatic(sync->run));
    filter_set_node_rows(sync->filter, point->rows, point->row_count);
    keep_gammas(sync, order);
    mode_take(sync->modes, point->mode);
    sync->origin = point->origin;
    cursor_resume_at(sync->cursor, point->batch);
    rollback_apply(sync->rollback, &order->token);
    struct timing own = sync->run->timing;
    sync->must_reenter = began_elsewhere && sync->input->has_begun && run_is_automatic(sync->run) &&
                         !sync->run->policy.waits_for_nodes && own.clock &&
                         (own.start != point->timing.start || own.clock != point->timing.clock);
    if (began_elsewhere)
        TRY(input_find_place(sync->input, error));
    if (sizes.outputs == 0) /* the run holds, and nothing is settled yet */
        return STATUS_OK;
    run_settle(sync->run, sizes, point->timing, point->plan);
    cursor_open_ledger(sync->cursor);
    cursor_refresh_schedule(sync->cursor);
    input_begin(sync->input);
    node_memory_configure(sync->memory, sizes.sketch);
    if (!sync->input->missed_sync && filter_weights(sync->filter).cols != sizes.outputs)
        TRY(start_filter(sync, &order->token, under_way, error));
    return STATUS_OK;
}

void sync_tick(struct sync *sync)
{
    const struct run *run = sync->run;
    if (run_is_automatic(run) && run->ticks == TICKS_TO_BOOT && !run->policy.waits_for_nodes &&
        sync->origin == 0)
        membership_regroup(sync->membership, 0,
                           "it is time to begin without the nodes that have not come up");
}
