#include "ring/step/order.h"

#include <assert.h>

#include "ring/bands/trim.h"
#include "ring/core/token.h"
#include "ring/monitor/trace.h"
#include "wire/step_messages.h"

struct order order_draft(const struct orders *orders, const struct gather *all)
{
    const struct cursor *cursor = orders->cursor;
    assert(cursor_is_root(cursor));
    struct order order = {.stamp = cursor->stamp, .token = cursor->token};
    order.stamp.step++;
    order.spent = orders->run->plan.allowance > 0 ? all->spent : (struct spending){0};
    tracer_list_in_token(all, &order.token);
    anchor_add_to_order(orders->anchor, &order);
    return order;
}

/* The schedule, with what the budget allows once the present step is paid for. The first iteration
 * is always made, since nothing is known of its cost until then. */
static struct schedule within_budget(const struct cursor *cursor, const struct order *order)
{
    struct schedule schedule = cursor->schedule;
    struct ledger ledger = cursor->ledger;
    if (!(ledger.plan.allowance > 0))
        return schedule;
    ledger_charge(&ledger, cursor->step, order->spent);
    schedule.affordable_now = ledger_affordable_rows(ledger, cursor->step.batch);
    schedule.affordable_next = ledger_affordable_rows(ledger, cursor->step.batch + 1);
    if (order->token.progress.iteration == 0)
        schedule.affordable_now = schedule.affordable_next = ledger.plan.usual_rows;
    return schedule;
}

/* Puts the batch's labels into the order, and the batch into the history. Returns whether there is
 * something to learn from: both classes have been seen, and the memories have changed. */
static bool add_labels(const struct orders *orders, const struct gather *all, struct order *order)
{
    struct step step = orders->cursor->step;
    struct history *history = &order->token.history;
    if (all->labels.count == 0 || schedule_fell_short(step, all->least_rows))
        return false;
    order->labels = gaps_mask_labels(orders->env->scratch, all);
    unsigned classes = 0;
    for (unsigned c = 0; c < CLASSES; c++)
        classes |= (unsigned)(labels_count(order->labels, c + 1) > 0) << c;
    history_add(history, step.batch);
    history->classes |= classes;
    return history->classes == ALL_CLASSES && (classes != 0 || orders->run->settings.memory > 0);
}

struct order order_next(const struct orders *orders, const struct gather *all, bool learned)
{
    const struct cursor *cursor = orders->cursor;
    struct order order = order_draft(orders, all);
    struct step_result result = {.all = all, .trainable = learned};
    if (cursor_has_task(cursor, TASK_COUNT) && !cursor->schedule.frozen)
        result.trainable = !cursor->schedule.labelled || add_labels(orders, all, &order);
    order.gaps = gaps_find_new(orders->gaps, all);
    bands_add_to_order(orders->bands, &order);
    struct schedule schedule = within_budget(cursor, &order);
    schedule.is_slow = !schedule.policy.waits_for_input && cursor_is_slow(cursor);
    /* Spares change as a batch ends, and before the history goes on to the next. */
    struct token trial = order.token;
    if (schedule.keeps_spares && all->has_batch &&
        schedule_next(schedule, cursor->step, result, &trial).batch > cursor->step.batch)
        spares_decide(orders->spares, all->census, &order.token);
    order.step = schedule_next(schedule, cursor->step, result, &order.token);
    return order;
}

struct order order_during_solve(const struct orders *orders, const struct gather *all)
{
    const struct cursor *cursor = orders->cursor;
    struct order order = order_draft(orders, all);
    struct token trial = order.token;
    if (schedule_during_solve(cursor->schedule, cursor->step, &trial).batch > cursor->step.batch)
        spares_decide(orders->spares, all->census, &order.token);
    order.step = schedule_during_solve(cursor->schedule, cursor->step, &order.token);
    return order;
}

/* Takes what the order says about the step that it ends, while the cursor is still at that step. */
static enum status end_step(const struct orders *orders, const struct order *order,
                            struct error *error)
{
    if (cursor_has_task(orders->cursor, TASK_SYNC))
        TRY(sync_apply(orders->sync, order, error));
    if (orders->cursor->schedule.labelled)
        node_memory_add_batch(orders->memory, order->token.history, order->labels);
    if (order->gaps.count > 0) {
        const struct batch *batch = input_batch(orders->input);
        gaps_take(orders->gaps, order->gaps, batch);
        if (batch)
            node_memory_remove_gaps(orders->memory, batch);
    }
    spares_take(orders->spares, order);
    anchor_take(orders->anchor, order);
    return bands_take_order(orders->bands, order, error);
}

/* A node whose run has ended, or fails here, has no streams to ask. It still takes the update and
 * the token, so that all nodes end with the filter of the same iteration. */
enum status order_apply(const struct orders *orders, const struct order *order, struct error *error)
{
    bool running = run_is_running(orders->run);
    enum status status = running ? end_step(orders, order, error) : STATUS_OK;
    filter_apply_removals(orders->filter, order, cursor_is_root(orders->cursor));
    if (order->updates)
        rollback_note_update(orders->rollback, order->token.progress.iteration);
    if (order->updates && run_is_frozen(orders->run)) /* its solve began before the freeze */
        orders->env->host.save_soon(orders->env->host.context);
    node_memory_note_order(orders->memory, order->updates);
    cursor_advance(orders->cursor, order);
    heartbeat_begin_step(orders->heartbeat);
    if (running && status == STATUS_OK && step_has_batch(order->step)) {
        compressor_update_projection(orders->compressor);
        input_release_old(orders->input);
    }
    return status;
}

/* Before the sync step's order, the nodes have no token in common. */
void order_send(const struct orders *orders, size_t child, const struct order *order)
{
    const struct cursor *cursor = orders->cursor;
    struct message message = {.type = MESSAGE_ORDER, .order = *order};
    if (!cursor_has_task(cursor, TASK_SYNC))
        order_abbreviate(&message.order, cursor->step, &cursor->ordered_token);
    if (order->takes_frames)
        trim_order(cursor, child, &message.order);
    transport_send(orders->transport, child, &message);
}

static void send_to_children(const struct orders *orders, const struct order *order)
{
    for (size_t i = 0; i < orders->cursor->child_count; i++)
        order_send(orders, orders->cursor->children[i], order);
}

enum status order_give(const struct orders *orders, const struct order *order, struct error *error)
{
    assert(cursor_is_root(orders->cursor) && !order->updates);
    send_to_children(orders, order);
    return order_apply(orders, order, error);
}

enum status order_skip_turn(const struct orders *orders, const struct gather *all, bool loses_batch,
                            struct error *error)
{
    struct token token = orders->cursor->token;
    token.progress.skipped += loses_batch && token.batch_iterations == 0;
    token_pass_on(&token, orders->topology, orders->env->self);
    cursor_set_token(orders->cursor, &token);
    struct order order = order_next(orders, all, false);
    return order_give(orders, &order, error);
}

static bool is_next(const struct cursor *cursor, size_t peer, struct stamp stamp)
{
    return cursor->phase == PHASE_AWAITING_ORDER && peer == cursor->parent &&
           stamp.epoch == cursor->stamp.epoch && stamp.step == cursor->stamp.step + 1;
}

/* A step reaches back no further than the run's start, or than a host can hold. */
static bool extra_fits(const struct cursor *cursor, struct step step)
{
    size_t extra = step.extra;
    step.extra = 0;
    return extra == 0 || (extra <= schedule_first_slice(cursor->schedule, step) &&
                          step.rows <= MAX_BATCH_BYTES && !cursor->run->policy.waits_for_input);
}

/* An order is outside input. This checks all that the asserts further down rely on. */
static bool fits_run(const struct orders *orders, const struct order *order)
{
    const struct cursor *cursor = orders->cursor;
    struct sizes sizes = order->token.sizes;
    bool holds = order->step.tasks == TASK_HOLD;
    if (!topology_has(orders->topology, order->step.root) || (order->step.tasks & TASK_SYNC) ||
        (!step_is_one_batch(order->step) && (order->step.tasks & (TASK_LEARN | TASK_COUNT))) ||
        !extra_fits(cursor, order->step))
        return false;
    if (!holds && (sizes.outputs == 0 || !topology_has(orders->topology, order->token.turn)))
        return false;
    if (cursor_has_task(cursor, TASK_SYNC))
        return order->resume_point && !order->updates;
    return sizes.outputs == cursor->token.sizes.outputs &&
           sizes.sketch == cursor->token.sizes.sketch && sizes.batch == cursor->token.sizes.batch &&
           sizes.bands.frame == cursor->token.sizes.bands.frame;
}

enum status order_receive(const struct orders *orders, size_t peer, const struct order *received,
                          struct error *error)
{
    const struct cursor *cursor = orders->cursor;
    if (!is_next(cursor, peer, received->stamp))
        return STATUS_OK;
    struct order order = *received;
    order_expand(&order, cursor->step, &cursor->ordered_token);
    send_to_children(orders, &order);
    if (!fits_run(orders, &order) || (order.updates && !filter_mix(orders->filter, &order)))
        return transport_misfit(orders->transport, peer, error);
    return order_apply(orders, &order, error);
}
