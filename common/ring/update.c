#include <inttypes.h>
#include <math.h>

#include "problem/kind.h"
#include "ring/state.h"

void job_run(struct job *job)
{
    job->error.status = solve(&job->arena, &job->input, &job->solution, &job->error);
}

static enum status add_branch(struct ring *ring, const struct gather *branch,
                              struct compressed *compressed, struct error *error)
{
    for (enum side side = 0; side < SIDES; side++) {
        compressed[side] = branch->compressed[side];
        for (size_t i = 0; i < compressed[side].term_count; i++) {
            struct node_terms *node_terms = &compressed[side].node_terms[i];
            if (!node_terms_complete(&ring->job.arena, node_terms,
                                     ring->run.gammas[node_terms->node]))
                return failure(error, "the gamma of node \"%s\" did not reach node \"%s\"",
                               ring_name(ring, node_terms->node), ring_name(ring, ring->self));
        }
    }
    return STATUS_OK;
}

enum status update_begin(struct ring *ring, const struct gathered *gathered,
                         struct training_data training, struct error *error)
{
    struct run *run = &ring->run;
    struct arena *arena = &ring->job.arena;
    struct solver_input *input = &ring->job.input;

    *input =
        (struct solver_input){.problem = run->settings.problem,
                              .compressed_count = SIDES * (run->child_count + 1),
                              .multipliers = matrix_clone(arena, run->token.multipliers),
                              .cap_precision = weight_search_precision(run->token.weight_search)};
    if (input->problem.keep > 0)
        input->problem.weight = run->token.weight_search.weight;
    /* The run may end, and take its settings with it, while the job is out. */
    input->problem.response = matrix_clone(arena, input->problem.response);
    if (input->problem.kind->needs & NEEDS_REFERENCE)
        input->reference = training.reference.cols > 0 ? samples_clone(arena, training.reference,
                                                                       training.reference.precision)
                                                       : gathered->all.reference;

    input->compressed = arena_take(arena, input->compressed_count, sizeof *input->compressed);
    for (enum side side = 0; side < SIDES; side++) {
        struct node_data data = offer_data(ring, training, side);
        input->compressed[side] = compressed_identity(arena, &input->problem, &data);
        if (input->compressed[side].width > 0)
            input->own_filter[side] = matrix_clone(arena, run->filters[side].block);
    }
    for (size_t i = 0; i < run->child_count; i++)
        TRY(add_branch(ring, &gathered->branches[i], input->compressed + SIDES * (i + 1), error));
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
    const struct compressed *compressed = ring->job.input.compressed;
    struct order common = lead_next_order(ring, &ring->job_gather, true), own;
    common.token.multipliers = solution->multipliers;
    common.updates = true;
    for (size_t i = 0, row = 0, given = 0; i <= ring->run.child_count; i++) {
        struct message message = {.type = MESSAGE_ORDER, .order = common};
        struct order *order = &message.order;
        for (enum side side = 0; side < SIDES; row += compressed++->width, side++) {
            if (compressed->width > 0)
                order->change[side] = matrix_rows(solution->filter, row, compressed->width);
            order->removal_count += solution->removal_count > 0 ? compressed->term_count : 0;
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
        return token->batch_iterations > 0 && token->weight_search.phase != WEIGHT_SEARCH_SLIDING &&
               stationarity > 1e-5 && solution->gain < 1e-4 * stationarity * stationarity;
    if (solution->status == SOLVER_DEGENERATE)
        return token->batch_iterations > 0;
    if (token->least_violation > 0 && solution->violation > 0.999 * token->least_violation)
        return true;
    token->least_violation = solution->violation;
    return false;
}

static void note_status(struct ring *ring, const struct solution *solution)
{
    struct run *run = &ring->run;
    run->token.solved |= solution->status <= SOLVER_UNCONVERGED;
    if (solution->status == SOLVER_SOLVED)
        return;
    bool searching = solution->status == SOLVER_INFEASIBLE && !run->token.solved;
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
    note_status(ring, solution);
    run->stationarity = solution->stationarity;
    run->zero_weight = solution->zero_weight;
    double stationarity = fmax(solution->stationarity, ring->job_gather.stationarity);
    bool stalled = has_stalled(token, solution, stationarity);
    bool searches = run->settings.problem.keep > 0 && solution->status == SOLVER_SOLVED;
    token->progress =
        (struct progress){.iteration = token->progress.iteration + 1,
                          .batch = ring->job_batch,
                          .skipped = token->progress.skipped,
                          .wanted = NO_NODE,
                          .updater = ring->self,
                          .objective = solution->objective,
                          .stationarity = stationarity,
                          .weight = searches ? solution->weight : token->progress.weight,
                          .kept = searches ? solution->kept : token->progress.kept,
                          .stalled = stalled ? token->progress.stalled + 1 : 0};
    token->batch_iterations++;
    if (searches)
        weight_search_next(&token->weight_search,
                           (struct weight_search_turn){.kept = solution->kept,
                                                       .keep = run->settings.problem.keep,
                                                       .node_count = run->schedule.member_count,
                                                       .weight = solution->weight,
                                                       .stationarity = stationarity,
                                                       .batch_iterations = token->batch_iterations,
                                                       .reuse = run->settings.reuse});
    token->turn = topology_member_from(&ring->topology, ring->self + 1);
    /* The nodes that are missing may be what the constraints need. */
    if (!token->solved && !run->settings.live &&
        progress_is_stuck(token->progress, ring->config->node_count))
        ring_abort(ring, &run->trouble);
    else
        order_update(ring);
}
