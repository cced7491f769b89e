#include <inttypes.h>
#include <math.h>

#include "problem/kind.h"
#include "ring/plan.h"
#include "ring/state.h"

void job_run(struct job *job)
{
    job->error.status = solve(&job->arena, &job->evidence, &job->solution, &job->error);
}

/* The order that follows this step, without any update. */
static struct order next_order(struct ring *ring, const struct gather *all)
{
    struct run *run = &ring->run;
    struct plan plan = plan_of(ring->config, &run->settings);
    struct order order = {.stamp = run->stamp, .token = run->token};
    order.stamp.step++;
    order.token.tracers = all->tracers;
    order.token.tracer_count = all->tracer_count;
    order.step = plan_next(plan, run->step, all->least_rows, &order.token);
    return order;
}

static void order_without_update(struct ring *ring, const struct gather *all)
{
    struct message message = {.type = MESSAGE_ORDER, .order = next_order(ring, all)};
    for (size_t i = 0; i < ring->run.child_count; i++)
        ring_send(ring, ring->children[i], &message);
    follow_order(ring, &message.order);
}

/* The removals for the nodes of one view, which are next in the solution's list. */
static void give_removals(struct order *order, const struct solution *solution,
                          const struct view *view, size_t *given)
{
    order->removal_count = solution->removal_count > 0 ? view->share_count : 0;
    order->removals = order->removal_count > 0 ? solution->removals + *given : NULL;
    *given += order->removal_count;
}

static void order_update(struct ring *ring)
{
    const struct solution *solution = &ring->job.solution;
    const struct view *views = ring->job.evidence.views;
    struct order own = next_order(ring, &ring->job_gather);
    size_t given = 0, row = views[0].width;
    own.updates = true;
    give_removals(&own, solution, &views[0], &given);
    for (size_t i = 0; i < ring->run.child_count; row += views[++i].width) {
        struct message message = {.type = MESSAGE_ORDER, .order = own};
        message.order.change = matrix_rows(solution->filter, row, views[i + 1].width);
        give_removals(&message.order, solution, &views[i + 1], &given);
        ring_send(ring, ring->children[i], &message);
    }
    filter_replace(&ring->run.filter, matrix_rows(solution->filter, 0, views[0].width));
    follow_order(ring, &own);
}

void lead_solved(struct ring *ring)
{
    struct run *run = &ring->run;
    const struct solution *solution = &ring->job.solution;
    if (ring->job.error.status != STATUS_OK) {
        error_prefix(&ring->job.error, "node \"%s\", batch %" PRIu64, ring_name(ring, ring->self),
                     run->step.batch);
        ring_abort(ring, &ring->job.error);
        return;
    }
    run->stationarity = solution->stationarity;
    run->zero_weight = solution->zero_weight;
    run->unsolved += !solution->converged;
    run->token.progress = (struct progress){
        .iteration = run->token.progress.iteration + 1,
        .batch = run->step.batch,
        .updater = ring->self,
        .objective = solution->objective,
        .stationarity = fmax(solution->stationarity, ring->job_gather.stationarity),
        .weight = run->settings.problem.weight};
    run->token.round++;
    run->token.turn = (ring->self + 1) % ring->config->node_count;
    order_update(ring);
}

static struct samples reference_of(const struct gathered *gathered)
{
    if (gathered->reference.cols == 0)
        return gathered->all.reference;
    return samples_from(gathered->arena, gathered->reference, PRECISION_F64);
}

static enum status start_solve(struct ring *ring, const struct gathered *gathered,
                               struct error *error)
{
    struct run *run = &ring->run;
    struct job *job = &ring->job;
    struct evidence *evidence = &job->evidence;
    *evidence = (struct evidence){.problem = run->settings.problem,
                                  .view_count = run->child_count + 1,
                                  .own_filter = matrix_clone(&job->arena, run->filter.block),
                                  .reference = reference_of(gathered)};
    if (evidence->problem.kind->needs_reference && evidence->reference.cols == 0)
        return failure(error, "the reference did not reach node \"%s\"",
                       ring_name(ring, ring->self));
    evidence->views = arena_take(&job->arena, evidence->view_count, sizeof *evidence->views);
    evidence->views[0] = view_whole(&job->arena, &evidence->problem, &gathered->holding);
    for (size_t i = 0; i < run->child_count; i++)
        evidence->views[i + 1] = gathered->branches[i].view;
    ring->job_gather = gathered->all;
    ring->job_is_out = true;
    run->phase = PHASE_SOLVING;
    ring->host.solve(ring->host.context, job);
    return STATUS_OK;
}

static enum status emit(struct ring *ring, const struct gathered *gathered, struct error *error)
{
    struct run *run = &ring->run;
    struct matrix sum =
        matrix_product(&ring->scratch, gathered->holding.signals, run->filter.block);
    for (size_t i = 0; i < run->child_count; i++)
        samples_add_to(sum, gathered->branches[i].view.signals, 0);
    if (ring->config->output.residual) {
        matrix_scale(sum, -1);
        samples_add_to(sum, reference_of(gathered), 0);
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
                          .filter = matrix_zeros(&ring->scratch, rows, run->token.outputs)};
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
    return fit_shapes(ring->config, &ring->run.settings, shapes, &ring->run.token.outputs, error);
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
    if (fell_short || (step.tasks & TASK_COUNT))
        TRY(check_end(ring, all, error));
    if (!fell_short && (step.tasks & TASK_EMIT))
        TRY(emit(ring, gathered, error));
    if (!fell_short && (step.tasks & TASK_LEARN))
        return start_solve(ring, gathered, error);
    order_without_update(ring, all);
    return STATUS_OK;
}
