#include <inttypes.h>

#include "config/fit.h"
#include "ring/plan.h"
#include "ring/state.h"

struct order lead_next_order(struct ring *ring, const struct gather *all)
{
    struct run *run = &ring->run;
    struct order order = {.stamp = run->stamp, .token = run->token};
    struct finding finding = {.least_rows = all->least_rows, .teaches = true};
    order.stamp.step++;
    order.token.tracers = all->tracers;
    order.token.tracer_count = all->tracer_count;
    order.roll = arena_take(&ring->scratch, all->roll_count, sizeof *order.roll);
    for (size_t i = 0; i < all->roll_count; i++)
        if (all->roll[i].gamma.cols > 0)
            order.roll[order.roll_count++] = all->roll[i];
    if (all->labels.count > 0 && !plan_fell_short(run->step, all->least_rows)) {
        order.labels = labels_cut(&ring->scratch, all->labels, all->least_rows);
        finding.teaches = recall_would_teach(&run->recall, order.labels);
    }
    order.step = plan_next(run->plan, run->step, finding, &order.token);
    return order;
}

static void order_without_update(struct ring *ring, const struct gather *all)
{
    struct message message = {.type = MESSAGE_ORDER, .order = lead_next_order(ring, all)};
    for (size_t i = 0; i < ring->run.child_count; i++)
        ring_send(ring, ring->children[i], &message);
    follow_order(ring, &message.order);
}

static enum status emit(struct ring *ring, const struct gathered *gathered, struct error *error)
{
    struct run *run = &ring->run;
    struct matrix sum =
        matrix_product(&ring->scratch, gathered->batch.signals, run->filters[SIDE_MAIN].block);
    for (const struct gather *branch = gathered->branches;
         branch < gathered->branches + run->child_count; branch++)
        samples_add_to(
            sum, offer_views_hold_output(ring) ? branch->views[SIDE_MAIN].signals : branch->fused,
            0);
    if (ring->config->output.residual) {
        matrix_scale(sum, -1);
        matrix_add(sum, 1, gathered->batch.reference);
        if (offer_views_hold_output(ring))
            samples_add_to(sum, gathered->all.reference, 0);
    }
    if (!matrix_is_finite(sum))
        return bad_input(error,
                         "batch %" PRIu64 ": the signals are too large to compute with; scale them "
                         "down, or set run.precision to f64",
                         run->step.batch);
    struct fused fused = {.route = {run->id, ring->self, ring->config->output.node},
                          .first_sample = run->step.batch * run->settings.batch,
                          .rows = samples_from(&ring->scratch, sum, run->settings.precision)};
    ring_route(ring, &(struct message){.type = MESSAGE_FUSED, .fused = fused});
    return STATUS_OK;
}

static void send_trace(struct ring *ring, const struct gather *all)
{
    struct run *run = &ring->run;
    size_t count = ring->config->node_count, rows = 0;
    struct matrix *blocks = arena_take(&ring->scratch, count, sizeof *blocks);
    for (size_t b = 0; b < all->block_count; b++)
        blocks[all->blocks[b].node] = all->blocks[b].filter;
    for (size_t node = 0; node < count; node++)
        rows += blocks[node].rows;
    struct trace trace = {.progress = run->token.progress,
                          .filter = matrix_zeros(&ring->scratch, rows, run->token.sizes.outputs)};
    for (size_t node = 0, row = 0; node < count; row += blocks[node++].rows)
        matrix_copy(matrix_rows(trace.filter, row, blocks[node].rows), blocks[node]);
    for (size_t i = 0; i < run->token.tracer_count; i++) {
        trace.route = (struct route){run->id, ring->self, run->token.tracers[i]};
        ring_route(ring, &(struct message){.type = MESSAGE_TRACE, .trace = trace});
    }
}

static enum status settle_shapes(struct ring *ring, const struct gather *all, struct error *error)
{
    struct node_shape *shapes =
        arena_take(&ring->scratch, ring->config->node_count, sizeof *shapes);
    for (size_t i = 0; i < all->roll_count; i++)
        shapes[all->roll[i].node] = all->roll[i].shape;
    return sizes_settle(ring->config, &ring->run.settings, shapes, &ring->run.token.sizes, error);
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

enum status lead_step(struct ring *ring, const struct gathered *gathered, struct error *error)
{
    const struct gather *all = &gathered->all;
    struct step step = ring->run.step;
    bool fell_short = plan_fell_short(step, all->least_rows);
    if (all->block_count > 0)
        send_trace(ring, all);
    if (all->fault.status != STATUS_OK) {
        error_set(error, all->fault.status, "%s", all->fault.text);
        return error->status;
    }
    if (step.tasks & TASK_ROLL)
        TRY(settle_shapes(ring, all, error));
    if (fell_short || ((step.tasks & TASK_COUNT) && ring->run.settings.batch == BATCH_ALL))
        TRY(check_end(ring, all, error));
    if (!fell_short && (step.tasks & TASK_EMIT))
        TRY(emit(ring, gathered, error));
    if (!fell_short && (step.tasks & TASK_LEARN))
        return update_begin(ring, gathered, error);
    order_without_update(ring, all);
    return STATUS_OK;
}
