#include <inttypes.h>

#include "config/fit.h"
#include "problem/kind.h"
#include "ring/core/schedule.h"
#include "ring/state.h"

static struct order order_after(const struct ring *ring, const struct gather *all)
{
    struct order order = {.stamp = ring->run.stamp, .token = ring->run.token};
    order.stamp.step++;
    trace_pass_on(all, &order.token);
    return order;
}

/* Returns whether there is something to learn from, and no class is empty. */
static bool deal_labels(struct ring *ring, const struct gather *all, struct order *order)
{
    const struct run *run = &ring->run;
    struct history *history = &order->token.history;
    if (all->labels.count == 0 || schedule_fell_short(run->step, all->least_rows))
        return false;
    order->labels = gaps_unlabel(&ring->scratch, all);
    unsigned classes = 0;
    for (unsigned c = 0; c < CLASSES; c++)
        classes |= (unsigned)(labels_count(order->labels, c + 1) > 0) << c;
    history_add(history, run->step.batch);
    history->classes |= classes;
    return history->classes == ALL_CLASSES && (classes != 0 || run->settings.memory > 0);
}

struct order lead_next_order(struct ring *ring, const struct gather *all, bool learned)
{
    struct run *run = &ring->run;
    struct order order = order_after(ring, all);
    struct finding finding = {all, learned};
    if (run->step.tasks & TASK_COUNT)
        finding.teaches = !run->schedule.labelled || deal_labels(ring, all, &order);
    order.gaps = gaps_new(ring, all);
    order.step = schedule_next(run->schedule, run->step, finding, &order.token);
    return order;
}

static void give_order(struct ring *ring, struct order order)
{
    struct message message = {.type = MESSAGE_ORDER, .order = order};
    for (size_t i = 0; i < ring->run.child_count; i++)
        ring_send(ring, ring->children[i], &message);
    follow_order(ring, &order);
}

static enum status emit(struct ring *ring, const struct gathered *gathered, struct error *error)
{
    struct run *run = &ring->run;
    struct matrix sum = matrix_zeros(&ring->scratch, run->step.rows, run->token.sizes.outputs);
    if (ring->config->output.residual && !gathered->all.has_reference)
        return STATUS_OK;
    if (gathered->batch.signals.rows > 0)
        sum = projection_cache_product(&ring->scratch, gathered->batch.cache,
                                       gathered->batch.signals, offer_block(ring, &ring->scratch));
    for (size_t i = 0; i < run->child_count; i++) {
        const struct gather *branch = &gathered->branches[i];
        samples_add_to(sum,
                       offer_compressed_hold_output(ring) ? branch->compressed[SIDE_MAIN].signals
                                                          : branch->fused,
                       0);
    }
    if (ring->config->output.residual) {
        matrix_scale(sum, -1);
        samples_add_to(sum, gathered->batch.reference, 0);
        if (offer_compressed_hold_output(ring))
            samples_add_to(sum, gathered->all.reference, 0);
    }
    if (!matrix_is_finite(sum))
        return bad_input(error,
                         "batch %" PRIu64 ": the signals are too large to compute with; scale them "
                         "down, or set run.precision to f64",
                         run->step.batch);
    gaps_show(&ring->scratch, gathered->all.gaps, sum);
    struct fused fused = {.route = {run->id, ring->self, ring->config->output.node},
                          .first_sample = run->step.batch * run->settings.batch,
                          .rows = samples_from(&ring->scratch, sum, run->settings.precision)};
    ring_route(ring, &(struct message){.type = MESSAGE_FUSED, .fused = fused});
    return STATUS_OK;
}

/* For a step that has met the end of an input. */
static enum status check_end(struct ring *ring, const struct gather *all, struct error *error)
{
    const struct run *run = &ring->run;
    uint64_t samples = run->step.batch * run->settings.batch + all->least_rows;
    TRY(fit_length(ring->config, &run->settings, all->least_node, samples, error));
    if (all->most_rows > all->least_rows) {
        fit_describe_shortest(ring->config, all->least_node, samples, error);
        ring_warn(ring, error->text);
    }
    return STATUS_OK;
}

static enum status lead_sync(struct ring *ring, const struct gather *all, struct error *error)
{
    struct order order = order_after(ring, all);
    TRY(sync_lead(ring, all, &order, error));
    trace_pass_on(all, &order.token);
    give_order(ring, order);
    return STATUS_OK;
}

static void want(struct ring *ring, enum role role)
{
    struct progress *progress = &ring->run.token.progress;
    progress->wanted = role == ROLE_COUNT ? NO_NODE : config_node_with(ring->config, role);
    progress->wanted_role = role == ROLE_COUNT ? ROLE_INPUT : role;
}

/* A stream that an iteration cannot do without, and has not got; or ROLE_COUNT. */
static enum role find_lack(const struct ring *ring, const struct gathered *gathered,
                           struct training_data training)
{
    unsigned needs = ring->run.settings.problem.kind->needs;
    bool has[SIDES] = {training.signals.cols > 0,
                       !(needs & NEEDS_PARTNER) || training.second.cols > 0};
    if ((needs & NEEDS_REFERENCE) && training.reference.cols + gathered->all.reference.cols == 0)
        return ROLE_REFERENCE;
    for (size_t i = 0; i < ring->run.child_count; i++)
        for (enum side side = 0; side < SIDES; side++)
            has[side] |= gathered->branches[i].compressed[side].width > 0;
    if (!ring->run.settings.live)
        return ROLE_COUNT;
    return !has[SIDE_PARTNER] ? ROLE_SECOND : !has[SIDE_MAIN] ? ROLE_INPUT : ROLE_COUNT;
}

static enum status learn(struct ring *ring, const struct gathered *gathered, struct error *error)
{
    struct token *token = &ring->run.token;
    struct training_data training = offer_training(ring, gathered->arena, gathered->batch);
    if (!gaps_leave_enough(ring)) {
        give_order(ring, lead_next_order(ring, &gathered->all, false));
        return STATUS_OK;
    }
    enum role lack = find_lack(ring, gathered, training);
    bool repeats = gathered->all.forgot && !ring->run.settings.live;
    /* With only silent nodes to look at, this one has nothing to do, but the next may. */
    want(ring, repeats || lack == ROLE_INPUT ? ROLE_COUNT : lack);
    if (lack == ROLE_COUNT && !repeats)
        return update_begin(ring, gathered, training, error);
    token->progress.skipped += !repeats && token->batch_iterations == 0;
    token->turn = topology_member_from(&ring->topology, ring->self + 1);
    give_order(ring, lead_next_order(ring, &gathered->all, false));
    return STATUS_OK;
}

/* Returns whether there were gaps that the nodes did not know of. */
static bool repeat_with_gaps(struct ring *ring, const struct gather *all)
{
    struct order order = order_after(ring, all);
    order.gaps = gaps_new(ring, all);
    order.step = ring->run.step;
    if (order.gaps.count > 0)
        give_order(ring, order);
    return order.gaps.count > 0;
}

/* The step was one that ran beside a solve. */
static void return_to_job(struct ring *ring, const struct gather *all)
{
    struct gather *latest = &ring->job_gather;
    latest->present = all->present;
    latest->least_rows = all->least_rows;
    latest->ahead = all->ahead;
    latest->oldest = all->oldest;
    latest->gaps = (struct labels){0};
    ring->run.phase = PHASE_SOLVING;
    if (!ring->job_is_out)
        update_finish(ring);
}

enum status lead_step(struct ring *ring, const struct gathered *gathered, struct error *error)
{
    struct run *run = &ring->run;
    const struct gather *all = &gathered->all;
    struct step step = run->step;
    bool fell_short = schedule_fell_short(step, all->least_rows),
         whole = all->present && !fell_short;
    if (step.tasks & TASK_SYNC)
        return lead_sync(ring, all, error);
    if (all->block_count > 0)
        trace_send(ring, all);
    if (all->fault.status != STATUS_OK) {
        error_set(error, all->fault.status, "%s", all->fault.text);
        return error->status;
    }
    if (fell_short || ((step.tasks & TASK_COUNT) && run->settings.batch == BATCH_ALL))
        TRY(check_end(ring, all, error));
    if (whole && (step.tasks & TASK_LEARN) && repeat_with_gaps(ring, all))
        return STATUS_OK;
    if (whole && (step.tasks & TASK_EMIT))
        TRY(emit(ring, gathered, error));
    if (whole && (step.tasks & TASK_LEARN))
        return learn(ring, gathered, error);
    if (!all->present)
        want(ring, ROLE_INPUT);
    else if (whole && (step.tasks & TASK_COUNT) && run->schedule.labelled)
        want(ring, all->labels.count > 0 ? ROLE_COUNT : ROLE_LABELS);
    if (run->updating)
        return_to_job(ring, all);
    else
        give_order(ring, lead_next_order(ring, all, false));
    return STATUS_OK;
}

/* A solve that is merely under way when two batches come together is left to finish. */
bool lead_meanwhile(struct ring *ring)
{
    struct run *run = &ring->run;
    const struct gather *latest = &ring->job_gather;
    if (!run->settings.live || run->phase != PHASE_SOLVING || !latest->present ||
        schedule_fell_short(run->step, latest->least_rows))
        return false;
    uint64_t end = ring->host.held(ring->host.context).end;
    uint64_t ahead = end > run->step.batch ? end - run->step.batch - 1 : 0;
    if (ahead == 0 || (ahead <= run->schedule.backlog && run->job_ticks < 2))
        return false;
    struct order order = order_after(ring, latest);
    order.step = schedule_meanwhile(run->schedule, run->step, &order.token);
    give_order(ring, order);
    return true;
}
