#include "ring/step/update.h"

#include <assert.h>
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "problem/kind.h"
#include "ring/core/token.h"
#include "ring/data/coding.h"

void updater_free(struct updater *updater)
{
    arena_free(&updater->job.arena);
}

void updater_abandon(struct updater *updater)
{
    turns_set_solving(updater->turns, false);
}

struct arena *updater_claim_arena(struct updater *updater)
{
    assert(!updater->job_is_out);
    arena_reset(&updater->job.arena);
    return &updater->job.arena;
}

static bool is_external(const struct updater *updater)
{
    return updater->run->settings.problem.kind->is_external;
}

/* Copies one branch's compressed data to `sides`, and applies each Gamma that did not travel. */
static enum status add_branch(struct updater *updater, const struct gather *branch,
                              struct compressed sides[SIDES], struct error *error)
{
    const struct environment *env = updater->env;
    for (enum side side = 0; side < SIDES; side++) {
        sides[side] = branch->compressed[side];
        sides[side].roundings = branch->senders;
        for (size_t i = 0; i < sides[side].term_count; i++) {
            struct node_terms *terms = &sides[side].node_terms[i];
            if (!node_terms_complete(&updater->job.arena, &updater->run->settings.problem, terms,
                                     updater->sync->gammas[terms->node]))
                return failure(error, "the gamma of node \"%s\" did not reach node \"%s\"",
                               node_name(env, terms->node), node_name(env, env->self));
        }
    }
    return STATUS_OK;
}

/* For an external kind: adds each sender's data, and what is known of every node. */
static void add_senders(struct updater *updater, const struct step_data *data,
                        struct training_data training)
{
    const struct environment *env = updater->env;
    struct arena *arena = &updater->job.arena;
    struct solver_input *input = &updater->job.input;
    for (size_t i = 0; i < data->all.unsummed_count; i++)
        input->compressed[SIDES * (i + 1)] = data->all.unsummed[i];
    input->labels = training.labels.cols > 0 ? labels_of(arena, samples_as_matrix(training.labels))
                                             : data->all.labels;
    input->node_count = env->config->node_count;
    input->nodes = arena_take(arena, input->node_count, sizeof *input->nodes);
    for (size_t node = 0; node < input->node_count; node++)
        input->nodes[node] =
            (struct node_outline){node_name(env, node), updater->filter->node_rows[node],
                                  matrix_clone(arena, updater->sync->gammas[node])};
    const char *parameters = input->problem.parameters;
    input->problem.parameters =
        parameters ? arena_text(arena, parameters, strlen(parameters)) : NULL;
}

/* The run may end while the job is out, and take its settings and batches with it. So the job gets
 * a copy of all that is not in its arena already. */
static enum status build_job(struct updater *updater, const struct step_data *data,
                             struct training_data training, struct error *error)
{
    const struct cursor *cursor = updater->cursor;
    struct selection selection = schedule_selection(cursor->schedule, &cursor->token);
    struct arena *arena = &updater->job.arena;
    struct solver_input *input = &updater->job.input;
    size_t others = is_external(updater) ? data->all.unsummed_count : cursor->child_count;
    *input = (struct solver_input){.problem = updater->run->settings.problem,
                                   .compressed_count = SIDES * (others + 1),
                                   .multipliers = matrix_clone(arena, cursor->token.multipliers),
                                   .labelled = cursor->schedule.labelled,
                                   .wants_error_power = updater->run->settings.coded,
                                   .total_power =
                                       compressor_sum_power(updater->compressor, data, training)};
    selection_prepare(&selection, input);
    input->problem.response = matrix_clone(arena, input->problem.response);
    if ((problem_needs(&input->problem) & NEEDS_REFERENCE) && training.reference.cols > 0)
        input->reference = samples_clone(arena, training.reference, training.reference.precision);
    else if (problem_needs(&input->problem) & NEEDS_REFERENCE)
        input->reference = data->all.reference;

    input->reference_offset =
        training.reference.cols > 0 ? training.reference_offset : data->all.reference_offset;
    input->compressed = arena_take(arena, input->compressed_count, sizeof *input->compressed);
    for (enum side side = 0; side < SIDES; side++) {
        struct node_data own = compressor_node_data(updater->compressor, training, side);
        filter_scale_start(updater->filter, side, &own);
        input->compressed[side] = compressed_identity(arena, &input->problem, &own);
        if (input->compressed[side].width > 0)
            input->own_filter[side] = matrix_clone(arena, updater->filter->blocks[side].weights);
    }
    if (is_external(updater))
        add_senders(updater, data, training);
    else
        for (size_t i = 0; i < others; i++)
            TRY(add_branch(updater, &data->branches[i], input->compressed + SIDES * (i + 1),
                           error));
    return STATUS_OK;
}

enum status updater_begin(struct updater *updater, const struct step_data *data,
                          struct training_data training, struct error *error)
{
    assert(cursor_has_task(updater->cursor, TASK_LEARN) && data->arena == &updater->job.arena);
    assert(!updater->job_is_out && !updater_is_pending(updater));
    TRY(build_job(updater, data, training, error));
    updater->gathered = data->all;
    updater->job_batch = updater->cursor->step.batch;
    updater->job_ticks = 0;
    updater->job_is_out = true;
    turns_set_solving(updater->turns, true);
    cursor_await_solve(updater->cursor);
    updater->env->host.solve(updater->env->host.context, &updater->job);
    return STATUS_OK;
}

/* Whether the iteration got nowhere, though there is far to go. Before there is a feasible filter,
 * poor signals count only on a batch that is reused, since the next batch may be better. */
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

/* The token with this iteration counted, for the next updater. */
static struct token token_after_turn(const struct updater *updater)
{
    const struct settings *settings = &updater->run->settings;
    const struct solution *solution = &updater->job.solution;
    struct token token = updater->cursor->token;
    struct progress before = token.progress;
    token.solved |= solution->status <= SOLVER_UNCONVERGED;
    double stationarity = fmax(solution->stationarity, updater->gathered.stationarity);
    bool stalled = has_stalled(&token, solution, stationarity);
    /* An external solver is not asked where there are no signals to solve on. */
    bool has_objective = !is_external(updater) || !isnan(solution->objective);
    bool searches = settings->problem.keep > 0 && solution->status == SOLVER_SOLVED;
    token.progress =
        (struct progress){.iteration = before.iteration + 1,
                          .batch = updater->job_batch,
                          .skipped = before.skipped,
                          .wanted = NO_NODE,
                          .updater = updater->env->self,
                          .objective = has_objective ? solution->objective : before.objective,
                          .stationarity = stationarity,
                          .weight = searches ? solution->weight : before.weight,
                          .kept = searches ? solution->kept : before.kept,
                          .stalled = stalled ? before.stalled + 1 : 0};
    token.batch_iterations++;
    if (solution->status <= SOLVER_UNCONVERGED) /* the reference and the root round once too */
        token.steps = coding_choose_steps(settings, token.steps, solution->error_power,
                                          updater->gathered.senders + 1);
    struct selection selection = schedule_selection(updater->cursor->schedule, &token);
    selection_advance(&selection, solution);
    token.weight_search = selection.weight_search;
    token.refit_from = selection.refit_from;
    token_pass_on(&token, updater->topology, updater->env->self);
    return token;
}

/* A node of which nothing is removed need not be told so. */
static void drop_empty_removals(struct arena *arena, struct order *order)
{
    const struct removal *all = order->removals;
    size_t count = order->removal_count;
    order->removals = arena_take(arena, count, sizeof *all);
    order->removal_count = 0;
    for (size_t i = 0; i < count; i++) {
        uint8_t any = 0;
        for (size_t byte = 0; byte < all[i].removed.bytes; byte++)
            any |= all[i].removed.bits[byte];
        if (any)
            order->removals[order->removal_count++] = all[i];
    }
}

/* Gives each branch an order with its own G and removals, and applies the updater's own part. The
 * solution's rows and removals come in the order of the job's compressed data. */
static enum status send_update(struct updater *updater, struct error *error)
{
    const struct cursor *cursor = updater->cursor;
    const struct solution *solution = &updater->job.solution;
    const struct compressed *part = updater->job.input.compressed;
    struct order common = order_next(updater->orders, &updater->gathered, true), own;
    size_t row = 0, removal = 0;
    common.token.multipliers = solution->multipliers;
    common.updates = true;
    assert(updater->job.input.compressed_count == SIDES * (cursor->child_count + 1));
    for (size_t i = 0; i <= cursor->child_count; i++) {
        struct order branch = common, *order = &branch;
        for (enum side side = 0; side < SIDES; row += part++->width, side++) {
            if (part->width > 0)
                order->change[side] = matrix_rows(solution->filter, row, part->width);
            order->removal_count += solution->removal_count > 0 ? part->term_count : 0;
        }
        order->removals = order->removal_count > 0 ? solution->removals + removal : NULL;
        removal += order->removal_count;
        drop_empty_removals(updater->env->scratch, order);
        if (i == 0)
            own = branch;
        else
            order_send(updater->orders, cursor->children[i - 1], order);
    }
    assert(row == solution->filter.rows && removal == solution->removal_count);
    filter_replace(updater->filter, own.change);
    enum status status = order_apply(updater->orders, &own, error);
    if (updater->job.input.refits)
        filter_renew_change(updater->filter);
    return status;
}

/* The same for an external kind, where each node that has sent data gets a G of its own. */
static enum status send_mixes(struct updater *updater, struct error *error)
{
    const struct cursor *cursor = updater->cursor;
    const struct solver_input *input = &updater->job.input;
    struct matrix filter = updater->job.solution.filter;
    struct order order = order_next(updater->orders, &updater->gathered, true);
    size_t own_rows = input->compressed[SIDE_MAIN].width, self = updater->env->self;
    order.updates = true;
    order.mixes = arena_take(updater->env->scratch, input->compressed_count, sizeof *order.mixes);
    for (size_t i = 0; i < cursor->child_count; i++) {
        order.mix_count = 0;
        for (size_t b = SIDES, row = own_rows; b < input->compressed_count;
             row += input->compressed[b++].width) {
            const struct compressed *part = &input->compressed[b];
            if (part->width > 0 &&
                topology_branch(cursor->topology, self, self, part->node) == cursor->children[i])
                order.mixes[order.mix_count++] =
                    (struct node_mix){part->node, matrix_rows(filter, row, part->width)};
        }
        order_send(updater->orders, cursor->children[i], &order);
    }
    filter_replace(updater->filter, (struct matrix[SIDES]){matrix_rows(filter, 0, own_rows)});
    return order_apply(updater->orders, &order, error);
}

/* The filter stays as it is. The host warns of its solver, and starts it again. */
static enum status give_up_turn(struct updater *updater, struct error *error)
{
    turns_set_solving(updater->turns, false);
    return order_skip_turn(updater->orders, &updater->gathered, true, error);
}

static enum status end_turn(struct updater *updater, struct error *error)
{
    const struct environment *env = updater->env;
    assert(updater->cursor->phase == PHASE_SOLVING && updater_is_pending(updater) &&
           !updater->job_is_out);
    if (updater->job.error.status != STATUS_OK) {
        if (is_external(updater) && !updater->run->policy.waits_for_solver)
            return give_up_turn(updater, error);
        *error = updater->job.error;
        error_prefix(error, "node \"%s\", batch %" PRIu64, node_name(env, env->self),
                     updater->cursor->step.batch);
        return error->status;
    }
    turns_set_solving(updater->turns, false);
    struct token token = token_after_turn(updater);
    turns_record(updater->turns, &updater->job.solution, &token);
    for (enum side side = 0; side < SIDES && token.solved; side++)
        patterns_take(updater->patterns, side, updater->job.solution.patterns[side]);
    cursor_set_token(updater->cursor, &token);
    /* A live run keeps trying, since the nodes that are missing may be what the constraints need.
     */
    if (!token.solved && updater->run->policy.waits_for_nodes &&
        progress_is_stuck(token.progress, env->config->node_count)) {
        *error = updater->turns->trouble;
        return error->status;
    }
    return is_external(updater) ? send_mixes(updater, error) : send_update(updater, error);
}

enum status updater_job_done(struct updater *updater, struct error *error)
{
    assert(updater->job_is_out);
    updater->job_is_out = false;
    bool is_awaited = run_is_running(updater->run) && updater->cursor->phase == PHASE_SOLVING;
    return is_awaited ? end_turn(updater, error) : STATUS_OK;
}

enum status updater_resume(struct updater *updater, const struct gather *all, struct error *error)
{
    struct gather *gathered = &updater->gathered;
    assert(updater_is_pending(updater));
    gathered->has_batch = all->has_batch;
    gathered->least_rows = all->least_rows;
    gathered->slices_ahead = all->slices_ahead;
    gathered->oldest_batch = all->oldest_batch;
    gathered->least_ahead = all->least_ahead;
    gathered->census = all->census;
    gathered->spent = all->spent;
    gathered->gaps = (struct labels){0}; /* those were of the job's batch */
    cursor_await_solve(updater->cursor);
    return updater->job_is_out ? STATUS_OK : end_turn(updater, error);
}

void updater_tick(struct updater *updater)
{
    updater->job_ticks++;
}
