#include <inttypes.h>
#include <math.h>

#include "problem/kind.h"
#include "ring/state.h"

void job_run(struct job *job)
{
    job->error.status = solve(&job->arena, &job->evidence, &job->solution, &job->error);
}

static enum status add_branch(struct ring *ring, const struct gather *branch, struct view *views,
                              struct error *error)
{
    for (enum side side = 0; side < SIDES; side++) {
        views[side] = branch->views[side];
        for (size_t i = 0; i < views[side].share_count; i++) {
            struct share *share = &views[side].shares[i];
            if (!share_complete(&ring->job.arena, share, ring->run.gammas[share->node]))
                return failure(error, "the gamma of node \"%s\" did not reach node \"%s\"",
                               ring_name(ring, share->node), ring_name(ring, ring->self));
        }
    }
    return STATUS_OK;
}

enum status update_begin(struct ring *ring, const struct gathered *gathered, struct lesson lesson,
                         struct error *error)
{
    struct run *run = &ring->run;
    struct arena *arena = &ring->job.arena;
    struct evidence *evidence = &ring->job.evidence;

    *evidence = (struct evidence){.problem = run->settings.problem,
                                  .view_count = SIDES * (run->child_count + 1),
                                  .multipliers = matrix_clone(arena, run->token.multipliers),
                                  .cap_precision = steer_precision(run->token.steer)};
    if (evidence->problem.keep > 0)
        evidence->problem.weight = run->token.steer.weight;
    /* The run may end, and take its settings with it, while the job is out. */
    evidence->problem.response = matrix_clone(arena, evidence->problem.response);
    if (evidence->problem.kind->needs & NEEDS_REFERENCE)
        evidence->reference = lesson.reference.cols > 0 ? samples_clone(arena, lesson.reference,
                                                                        lesson.reference.precision)
                                                        : gathered->all.reference;

    evidence->views = arena_take(arena, evidence->view_count, sizeof *evidence->views);
    for (enum side side = 0; side < SIDES; side++) {
        struct holding holding = offer_holding(ring, lesson, side);
        evidence->views[side] = view_whole(arena, &evidence->problem, &holding);
        if (evidence->views[side].width > 0)
            evidence->own_filter[side] = matrix_clone(arena, run->filters[side].block);
    }
    for (size_t i = 0; i < run->child_count; i++)
        TRY(add_branch(ring, &gathered->branches[i], evidence->views + SIDES * (i + 1), error));
    ring->job_gather = gathered->all;
    ring->job_batch = run->step.batch;
    ring->job_is_out = run->updating = true;
    run->job_ticks = 0;
    run->phase = PHASE_SOLVING;
    ring->host.solve(ring->host.context, &ring->job);
    return STATUS_OK;
}

/* The solution's rows and removals come in the order of the views, and are dealt out in it. */
static void order_update(struct ring *ring)
{
    const struct solution *solution = &ring->job.solution;
    const struct view *view = ring->job.evidence.views;
    struct order common = lead_next_order(ring, &ring->job_gather, true), own;
    common.token.multipliers = solution->multipliers;
    common.updates = true;
    for (size_t i = 0, row = 0, given = 0; i <= ring->run.child_count; i++) {
        struct message message = {.type = MESSAGE_ORDER, .order = common};
        struct order *order = &message.order;
        for (enum side side = 0; side < SIDES; row += view++->width, side++) {
            if (view->width > 0)
                order->change[side] = matrix_rows(solution->filter, row, view->width);
            order->removal_count += solution->removal_count > 0 ? view->share_count : 0;
        }
        order->removals = order->removal_count > 0 ? solution->removals + given : NULL;
        given += order->removal_count;
        if (i == 0)
            own = *order;
        else
            ring_send(ring, ring->children[i - 1], &message);
    }
    for (enum side side = 0; side < SIDES; side++)
        filter_replace(&ring->run.filters[side], own.change[side]);
    follow_order(ring, &own);
}

/* Whether the iteration got nowhere, though there is far to go. Before there is a feasible filter,
 * poor signals count only on a batch that is reused: the next one may be better. */
static bool has_stalled(struct token *token, const struct solution *solution, double stationarity)
{
    if (token->solved)
        return token->round > 0 && token->steer.phase != STEER_SLIDING && stationarity > 1e-5 &&
               solution->gain < 1e-4 * stationarity * stationarity;
    if (solution->verdict == VERDICT_DEGENERATE)
        return token->round > 0;
    if (token->least_violation > 0 && solution->violation > 0.999 * token->least_violation)
        return true;
    token->least_violation = solution->violation;
    return false;
}

static void note_verdict(struct ring *ring, const struct solution *solution)
{
    struct run *run = &ring->run;
    run->token.solved |= solution->verdict <= VERDICT_UNCONVERGED;
    if (solution->verdict == VERDICT_SOLVED)
        return;
    bool searching = solution->verdict == VERDICT_INFEASIBLE && !run->token.solved;
    *(searching ? &run->searching : &run->unsolved) += 1;
    error_set(&run->trouble, STATUS_BAD_INPUT, "%s", solution->cause);
    if (solution->culprit != COUPLING)
        error_prefix(&run->trouble, "node \"%s\"", ring_name(ring, solution->culprit));
}

void update_finish(struct ring *ring)
{
    struct run *run = &ring->run;
    struct token *token = &run->token;
    const struct solution *solution = &ring->job.solution;
    if (ring->job.error.status != STATUS_OK) {
        error_prefix(&ring->job.error, "node \"%s\", batch %" PRIu64, ring_name(ring, ring->self),
                     run->step.batch);
        ring_abort(ring, &ring->job.error);
        return;
    }
    run->updating = false;
    note_verdict(ring, solution);
    run->stationarity = solution->stationarity;
    run->zero_weight = solution->zero_weight;
    double stationarity = fmax(solution->stationarity, ring->job_gather.stationarity);
    bool stalled = has_stalled(token, solution, stationarity);
    bool steers = run->settings.problem.keep > 0 && solution->verdict == VERDICT_SOLVED;
    token->progress =
        (struct progress){.iteration = token->progress.iteration + 1,
                          .batch = ring->job_batch,
                          .skipped = token->progress.skipped,
                          .wanted = NO_NODE,
                          .updater = ring->self,
                          .objective = solution->objective,
                          .stationarity = stationarity,
                          .weight = steers ? solution->weight : token->progress.weight,
                          .kept = steers ? solution->kept : token->progress.kept,
                          .stalled = stalled ? token->progress.stalled + 1 : 0};
    token->round++;
    if (steers)
        steer_next(&token->steer, (struct steer_turn){.kept = solution->kept,
                                                      .keep = run->settings.problem.keep,
                                                      .node_count = run->plan.member_count,
                                                      .weight = solution->weight,
                                                      .stationarity = stationarity,
                                                      .round = token->round,
                                                      .reuse = run->settings.reuse});
    token->turn = topology_member_from(&ring->topology, ring->self + 1);
    /* The nodes that are missing may be what the constraints need. */
    if (!token->solved && !run->settings.live &&
        progress_is_stuck(token->progress, ring->config->node_count))
        ring_abort(ring, &run->trouble);
    else
        order_update(ring);
}
