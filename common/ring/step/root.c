#include "ring/step/root.h"

#include <assert.h>
#include <math.h>

#include "config/fit.h"
#include "math/quantise.h"
#include "problem/kind.h"
#include "ring/data/coding.h"

#define NO_ROLE ROLE_COUNT

static enum status order_next_step(const struct root *root, const struct gather *all,
                                   struct error *error)
{
    struct order order = order_next(root->orders, all, false);
    return order_give(root->orders, &order, error);
}

static enum status end_sync_step(const struct root *root, const struct gather *all,
                                 struct error *error)
{
    struct order order = order_draft(root->orders, all);
    TRY(sync_decide(root->sync, all, &order, error));
    tracer_list_in_token(all, &order.token); /* the token is now the furthest node's */
    return order_give(root->orders, &order, error);
}

/* For a step that has met the end of an input: fails if that was too short to learn from, and warns
 * if other inputs go on. */
static enum status check_length(const struct root *root, const struct gather *all,
                                struct error *error)
{
    const struct config *config = root->env->config;
    uint64_t samples = cursor_first_sample(root->cursor) + all->least_rows;
    TRY(fit_length(config, &root->run->settings, all->least_node, samples,
                   !root->cursor->schedule.frozen, error));
    if (all->most_rows > all->least_rows) {
        struct error warning;
        fit_describe_shortest(config, all->least_node, samples, &warning);
        run_warn(root->run, warning.text);
    }
    return STATUS_OK;
}

/* Records in the token, for `dasfctl status`, the stream that the run is held up by, or NO_ROLE. */
static void set_wanted(const struct root *root, enum role role)
{
    struct token token = root->cursor->token;
    token.progress.wanted = role == NO_ROLE ? NO_NODE : config_node_with(root->env->config, role);
    token.progress.wanted_role = role == NO_ROLE ? ROLE_INPUT : role;
    cursor_set_token(root->cursor, &token);
}

/* A stream that an iteration cannot do without, and that no node of this step has; or NO_ROLE. */
static enum role find_lacking_stream(const struct root *root, const struct step_data *data,
                                     struct training_data training)
{
    unsigned needs = problem_needs(&root->run->settings.problem);
    bool has[SIDES] = {training.signals.cols > 0 || data->all.unsummed_count > 0,
                       !(needs & NEEDS_PARTNER) || training.second.cols > 0};
    if ((needs & NEEDS_REFERENCE) && training.reference.cols + data->all.reference.cols == 0)
        return ROLE_REFERENCE;
    if ((needs & NEEDS_LABELS) && training.labels.cols + data->all.labels.count == 0)
        return ROLE_LABELS;
    if (root->run->policy.waits_for_nodes)
        return NO_ROLE;
    for (size_t i = 0; i < root->cursor->child_count; i++)
        for (enum side side = 0; side < SIDES; side++)
            has[side] |= data->branches[i].compressed[side].width > 0;
    return !has[SIDE_PARTNER] ? ROLE_SECOND : !has[SIDE_MAIN] ? ROLE_INPUT : NO_ROLE;
}

static enum status learn(const struct root *root, const struct step_data *data, struct error *error)
{
    /* A live run can go on learning from its memory alone, until that has faded. */
    bool remembers = root->cursor->schedule.keeps_spares &&
                     memory_weight(&root->memory->store) >= (double)root->cursor->step.rows;
    if (root->cursor->schedule.frozen || !(remembers || gaps_leave_enough(root->gaps)))
        return order_next_step(root, &data->all, error);
    struct training_data training =
        node_memory_training_data(root->memory, data->arena, data->batch);
    enum role lacking = find_lacking_stream(root, data, training);
    bool repeats_batch = data->all.memory_differs && root->run->policy.repeats_lost_work;
    /* An updater that sees only silent nodes has nothing to do, but the next one may have. */
    set_wanted(root, repeats_batch || lacking == ROLE_INPUT ? NO_ROLE : lacking);
    if (lacking != NO_ROLE || repeats_batch)
        return order_skip_turn(root->orders, &data->all, !repeats_batch, error);
    return updater_begin(root->updater, data, training, error);
}

/* A filter that was never learned here has had no updater to choose the steps of coded samples.
 * They then follow the output; or where that estimates a reference, an error 20 dB below it. */
static void choose_steps_from_output(const struct root *root, const struct step_data *data,
                                     struct matrix output)
{
    const struct cursor *cursor = root->cursor;
    const struct settings *settings = &root->run->settings;
    bool is_residual = cursor->schedule.sums_residual && data->all.has_reference;
    double share = !is_residual && (problem_needs(&settings->problem) & NEEDS_REFERENCE) ? 0.01 : 1;
    struct matrix power = matrix_zeros(root->env->scratch, 1, output.cols);
    for (size_t q = 0; q < output.cols; q++)
        AT(power, 0, q) = share * pow(samples_typical_size(samples_of(output), q), 2);
    struct token token = cursor->token;
    token.steps = coding_choose_steps(settings, token.steps, power, data->all.senders + 1);
    cursor_set_token(root->cursor, &token);
}

static enum status emit(const struct root *root, const struct step_data *data, struct error *error)
{
    const struct cursor *cursor = root->cursor;
    struct matrix output;
    if (root->run->settings.problem.kind->in_bands)
        return bands_emit(root->bands, &data->all, error);
    TRY(output_emit(root->output, data, &output, error));
    if (cursor->step.extra >= cursor->schedule.slicing.per_batch && !cursor->schedule.frozen)
        run_notice(root->run,
                   &(struct error){
                       .status = STATUS_TROUBLE,
                       .text =
                           "a round trip through the network takes longer than a batch lasts, so "
                           "some batches are not learned from; a longer run.batch would help"});
    if (root->run->settings.coded && cursor->schedule.frozen && !cursor->token.solved)
        choose_steps_from_output(root, data, output);
    return STATUS_OK;
}

/* A learning step whose batch every node that takes part has in full. */
static enum status end_learning_step(const struct root *root, const struct step_data *data,
                                     struct error *error)
{
    struct labels new_gaps = gaps_find_new(root->gaps, &data->all);
    if (new_gaps.count > 0) { /* the nodes compressed rows that must be left out */
        struct order again = order_draft(root->orders, &data->all);
        again.gaps = new_gaps;
        again.step = root->cursor->step;
        return order_give(root->orders, &again, error);
    }
    if (cursor_has_task(root->cursor, TASK_EMIT))
        TRY(emit(root, data, error));
    return learn(root, data, error);
}

enum status root_end_step(const struct root *root, const struct step_data *data,
                          struct error *error)
{
    const struct cursor *cursor = root->cursor;
    const struct gather *all = &data->all;
    bool fell_short = schedule_fell_short(cursor->step, all->least_rows);
    bool is_whole = all->has_batch && !fell_short, counts = cursor_has_task(cursor, TASK_COUNT);
    assert(cursor_is_root(cursor) && cursor->phase == PHASE_GATHERING);
    if (cursor_has_task(cursor, TASK_SYNC))
        return end_sync_step(root, all, error);
    if (all->block_count > 0)
        tracer_send(root->tracer, all);
    if (all->fault.status != STATUS_OK) {
        error_set(error, all->fault.status, "%s", all->fault.text);
        return error->status;
    }
    if (fell_short || (counts && root->run->settings.batch == BATCH_ALL))
        TRY(check_length(root, all, error));
    if (is_whole && cursor_has_task(cursor, TASK_LEARN))
        return end_learning_step(root, data, error);
    if (is_whole && cursor_has_task(cursor, TASK_EMIT))
        TRY(emit(root, data, error));
    if (!all->has_batch)
        set_wanted(root, ROLE_INPUT);
    else if (cursor->schedule.frozen ||
             (cursor->step.slice > 0 && cursor->token.progress.wanted_role == ROLE_INPUT))
        set_wanted(root, NO_ROLE);
    else if (is_whole && counts && cursor->schedule.labelled)
        set_wanted(root, all->labels.count > 0 ? NO_ROLE : ROLE_LABELS);
    return updater_is_pending(root->updater) ? updater_resume(root->updater, all, error)
                                             : order_next_step(root, all, error);
}

/* A solve that has merely just begun when two batches come together is left to finish. A slice need
 * not wait even that long, as long as going on to it leaves no batch unlearned. */
bool root_is_overtaken(const struct root *root)
{
    const struct cursor *cursor = root->cursor;
    const struct updater *updater = root->updater;
    if (root->run->policy.waits_for_solver || cursor->phase != PHASE_SOLVING ||
        !updater->gathered.has_batch ||
        schedule_fell_short(cursor->step, updater->gathered.least_rows))
        return false;
    uint64_t ahead = input_slices_ahead(root->input);
    if (cursor->schedule.emits_slices && cursor->step.slice < cursor->schedule.slicing.per_batch)
        return ahead > 0;
    return ahead > cursor->schedule.backlog || (ahead > 0 && updater->job_ticks >= 2);
}

enum status root_order_during_solve(const struct root *root, struct error *error)
{
    const struct cursor *cursor = root->cursor;
    assert(cursor->phase == PHASE_SOLVING && updater_is_pending(root->updater));
    struct order order = order_during_solve(root->orders, &root->updater->gathered);
    assert(order.step.root == root->env->self); /* the job's branches must stay as they are */
    return order_give(root->orders, &order, error);
}
