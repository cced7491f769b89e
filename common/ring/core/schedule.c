#include "ring/core/schedule.h"

#include <assert.h>
#include <math.h>

#include "problem/constraint.h"
#include "problem/kind.h"
#include "ring/core/catch_up.h"
#include "ring/core/token.h"

static size_t first_output_node(const struct topology *topology)
{
    const struct config *config = topology->config;
    for (size_t i = 0; i < config->output_count; i++)
        if (topology_has(topology, config->outputs[i].node))
            return config->outputs[i].node;
    return NO_NODE;
}

struct schedule schedule_of(const struct topology *topology, const struct settings *settings,
                            bool frozen)
{
    const struct config *config = topology->config;
    bool in_bands = settings->problem.kind->in_bands;
    frozen |= in_bands; /* each node learns by itself, from what the emit steps carry */
    struct schedule schedule = {.settings = settings,
                                .policy = wait_policy_of(settings),
                                .member_count = topology->member_count,
                                .output_node = first_output_node(topology),
                                .slicing = config_slicing(config, settings),
                                .frozen = frozen,
                                .anchors = settings->anchored && !frozen,
                                .affordable_now = SIZE_MAX,
                                .affordable_next = SIZE_MAX,
                                .labelled = config_uses_labels(config, settings)};
    schedule.emits = schedule.output_node != NO_NODE || schedule.anchors;
    schedule.sums_residual = config_writes(config, SIGNAL_RESIDUAL) || settings->anchored;
    schedule.emits_slices = schedule.slicing.per_batch > 1 && schedule.output_node != NO_NODE;
    schedule.uses_memory = schedule.labelled || (settings->memory > 0 && !in_bands);
    schedule.keeps_spares = settings->memory > 0 && !schedule.policy.repeats_lost_work && !frozen;
    schedule.compressed_is_output = !schedule.uses_memory;
    schedule.projects_ahead = !in_bands && settings->reuse == 1 && settings->batch != BATCH_ALL &&
                              (!schedule.uses_memory || config->output_count > 0);
    /* A node under the `white` constraint that shares a G compresses with a whitened copy of its
     * block, which is not the filter in force. */
    for (size_t i = 0; i < config->node_count && !topology->meshed; i++)
        schedule.compressed_is_output &=
            !limit_is_orthonormal(kind_limit(settings->problem.kind, config->nodes[i].terms.limit));
    if (!schedule.policy.waits_for_input) /* the slices in a quarter of the timeout */
        schedule.backlog =
            (uint64_t)fmin(ceil(settings->timeout / 4 * settings->rate / (double)settings->batch *
                                (double)schedule.slicing.per_batch),
                           1e9);
    return schedule;
}

bool schedule_fell_short(struct step step, size_t least_rows)
{
    return least_rows < step.rows;
}

/* Someone who filters a recording expects the filter that was learned from it. */
bool schedule_emits_after_learning(struct schedule schedule)
{
    return !schedule.emits_slices &&
           (schedule.settings->reuse > 1 || schedule.settings->batch == BATCH_ALL);
}

uint64_t schedule_first_slice(struct schedule schedule, struct step step)
{
    return step.batch * schedule.slicing.per_batch + (step.slice > 0 ? step.slice - 1 : 0) -
           step.extra;
}

uint64_t schedule_last_slice(struct schedule schedule, struct step step)
{
    return schedule_first_slice(schedule, step) + step.extra +
           (step.slice > 0 ? 0 : schedule.slicing.per_batch - 1);
}

/* The rows that a step has unless the input ends in it. */
static size_t full_rows(struct schedule schedule, struct step step)
{
    return (
        size_t)(slicing_first_sample(schedule.slicing, schedule_last_slice(schedule, step) + 1) -
                slicing_first_sample(schedule.slicing, schedule_first_slice(schedule, step)));
}

static struct step with_tasks(struct step step, unsigned tasks, size_t root)
{
    step.tasks = tasks;
    step.root = root;
    step.sketch_rows = 0;
    return step;
}

unsigned schedule_learning_tasks(struct schedule schedule)
{
    /* The updater gathers every node's part of the output anyway. */
    bool emits =
        schedule.emits && !schedule.emits_slices && !schedule_emits_after_learning(schedule);
    return TASK_LEARN | (emits ? TASK_EMIT : 0);
}

struct selection schedule_selection(struct schedule schedule, const struct token *token)
{
    return (struct selection){.problem = &schedule.settings->problem,
                              .node_count = schedule.member_count,
                              .batch_iterations = token->batch_iterations,
                              .reuse = schedule.settings->reuse,
                              .tolerance = schedule.settings->tolerance,
                              .may_be_cut_short = !schedule.policy.waits_for_solver,
                              .stationarity = token->progress.stationarity,
                              .kept = token->progress.kept,
                              .weight_search = token->weight_search,
                              .refit_from = token->refit_from};
}

/* The stationarity speaks for this batch only once every node has measured its own part on it. */
static bool learned_enough(struct schedule schedule, const struct token *token)
{
    const struct settings *settings = schedule.settings;
    struct selection selection = schedule_selection(schedule, token);
    return token->batch_iterations >= settings->reuse ||
           (settings->tolerance > 0 && token->batch_iterations >= schedule.member_count &&
            selection_has_settled(&selection) &&
            token->progress.stationarity <= settings->tolerance);
}

/* The root of a learning step is the node that holds the token. */
static struct step learning_step(struct schedule schedule, struct step step, size_t rows,
                                 struct token *token)
{
    if (schedule.uses_memory)
        history_add(&token->history, step.batch);
    step = with_tasks(step, schedule_learning_tasks(schedule), token->turn);
    step.sketch_rows = rows < token->sizes.sketch ? rows : 0;
    return step;
}

/* A step with no more to do than the output, if there is one. */
static struct step filtering_step(struct schedule schedule, struct step step, size_t root)
{
    return with_tasks(step, schedule.emits ? TASK_EMIT : 0, root);
}

/* Where the output is summed when nothing is learned. At the node that writes it, that spares a
 * hop.
 */
static size_t emit_root(struct schedule schedule, size_t otherwise)
{
    return schedule.output_node != NO_NODE ? schedule.output_node : otherwise;
}

/* For a batch that the budget allows no iteration on. The memories still take it in. */
static struct step remembering_step(struct schedule schedule, struct step step, struct token *token)
{
    if (schedule.uses_memory)
        history_add(&token->history, step.batch);
    step = filtering_step(schedule, step, emit_root(schedule, token->turn));
    step.tasks = schedule.emits_slices ? 0 : step.tasks;
    return step;
}

static struct step slice_step(struct schedule schedule, uint64_t batch, size_t slice, size_t root)
{
    struct step step = {.tasks = TASK_EMIT, .root = root, .batch = batch, .slice = slice};
    step.rows = full_rows(schedule, step);
    return step;
}

static struct step first_step_of(struct schedule schedule, uint64_t batch, struct token *token)
{
    struct step step = {.batch = batch, .rows = schedule.settings->batch};
    if (batch > token->resume)
        token_restart_batch(token);
    if (schedule.emits_slices)
        return slice_step(schedule, batch, 1, schedule.output_node);
    if (batch < token->resume && !schedule.settings->problem.kind->in_bands)
        return filtering_step(schedule, step, token->turn);
    if (schedule.settings->batch == BATCH_ALL || (schedule.labelled && !schedule.frozen))
        return with_tasks(step, TASK_COUNT, token->turn);
    if (schedule.frozen)
        return filtering_step(schedule, step, emit_root(schedule, token->turn));
    if (learned_enough(schedule, token))
        return filtering_step(schedule, step, token->turn);
    return schedule.affordable_next > 0
               ? learning_step(schedule, step, schedule.affordable_next, token)
               : remembering_step(schedule, step, token);
}

/* The next slice; or after the last, learning from the whole batch. */
static struct step step_after_slice(struct schedule schedule, struct step done, struct token *token)
{
    struct step whole = {.batch = done.batch, .rows = schedule.settings->batch};
    if (done.slice < schedule.slicing.per_batch)
        return slice_step(schedule, done.batch, done.slice + 1, schedule.output_node);
    /* The solve of an earlier batch may have ended among these slices, and been counted here. */
    if (token->progress.batch < done.batch)
        token_restart_batch(token);
    if (schedule.frozen || done.batch < token->resume || learned_enough(schedule, token))
        return first_step_of(schedule, done.batch + 1, token);
    if (schedule.labelled)
        return with_tasks(whole, TASK_COUNT, token->turn);
    return schedule.affordable_now > 0
               ? learning_step(schedule, whole, schedule.affordable_now, token)
               : remembering_step(schedule, whole, token);
}

/* Output rows may have been lost on their way when the last epoch broke, so the batches that the
 * nodes still hold are filtered again. The output's node drops the rows that it has. */
struct step schedule_resume(struct schedule schedule, uint64_t batch, struct token *token)
{
    token->resume = batch;
    if (schedule.output_node != NO_NODE)
        batch -= batch < BATCHES_HELD ? batch : BATCHES_HELD;
    return first_step_of(schedule, batch, token);
}

/* The next step after one in which some node had the batch. */
static struct step step_after(struct schedule schedule, struct step done, struct step_result result,
                              struct token *token)
{
    size_t least_rows = result.all->least_rows;
    bool emitted = (done.tasks & TASK_EMIT) || schedule.emits_slices;
    bool next_batch_is_due = !schedule.policy.waits_for_solver && result.all->slices_ahead > 0 &&
                             token->batch_iterations > 0;
    if (schedule_fell_short(done, least_rows)) {
        done.rows = least_rows;
        emitted = least_rows == 0;
    } else if (done.tasks & (TASK_COUNT | TASK_LEARN)) {
        done.rows = (done.tasks & TASK_COUNT) ? least_rows : done.rows;
        if (result.trainable && !schedule.frozen && !next_batch_is_due &&
            schedule.affordable_now > 0 && !learned_enough(schedule, token))
            return learning_step(schedule, done, schedule.affordable_now, token);
    }
    if (schedule.emits && !emitted)
        return with_tasks(done, TASK_EMIT, emit_root(schedule, done.root));
    if (done.rows != full_rows(schedule, done) || done.rows == 0)
        return with_tasks(done, TASK_CLOSE, done.root);
    return done.slice > 0 ? step_after_slice(schedule, done, token)
                          : first_step_of(schedule, done.batch + 1, token);
}

/* Changes `next` if a slow ring does better to pass over some batches. It does not do so twice in a
 * row, or it might never learn. */
static bool catches_up(struct schedule schedule, struct step done, const struct gather *all,
                       struct token *token, struct step *next)
{
    uint64_t first = schedule_last_slice(schedule, done) + 1;
    bool may_pass = done.extra == 0 || schedule.frozen || schedule.emits_slices;
    if (!may_pass || !step_has_batch(*next) || schedule_first_slice(schedule, *next) != first)
        return false;
    struct backlog backlog = {schedule.slicing, first, first + all->least_ahead,
                              schedule.emits_slices};
    struct step step = catch_up_step(backlog, emit_root(schedule, done.root));
    if (step.extra == 0)
        return false;
    bool writes = schedule.output_node != NO_NODE;
    if (!schedule.frozen)
        token->progress.skipped += step.batch - next->batch + (writes && step.slice == 0);
    *next = writes ? step : first_step_of(schedule, step.batch, token);
    next->wait = BATCH_WAIT_NONE;
    return true;
}

struct step schedule_next(struct schedule schedule, struct step done, struct step_result result,
                          struct token *token)
{
    const struct gather *all = result.all;
    assert(!(done.tasks & TASK_SYNC));
    if (done.tasks & TASK_CLOSE)
        return with_tasks(done, TASK_FINISH, done.root);
    if (!all->has_batch) { /* ask again; or skip ahead, if the nodes have let go of the batch */
        if (all->oldest_batch > done.batch || done.extra > 0)
            done = first_step_of(
                schedule, all->oldest_batch > done.batch ? all->oldest_batch : done.batch, token);
        done.wait = BATCH_WAIT_ALWAYS;
        return done;
    }
    /* Sketches of different batches cannot be combined, so all memories start again: with this
     * batch if it is yet to be learned from or the run repeats lost work, and else with the next.
     */
    if (all->memory_differs) {
        bool repeats = schedule.policy.repeats_lost_work;
        token->history = (struct history){.batches = done.batch + (!repeats && done.slice == 0)};
        if (repeats)
            return first_step_of(schedule, done.batch, token);
        result.trainable = false;
    }
    struct token before = *token;
    struct step next = step_after(schedule, done, result, token);
    if (schedule.is_slow && catches_up(schedule, done, all, &before, &next)) {
        *token = before;
        return next;
    }
    /* The slices that some node has ready, from the last one of the next step on. */
    uint64_t ready_end = schedule_last_slice(schedule, done) + all->slices_ahead + 1;
    uint64_t needed = schedule_last_slice(schedule, next);
    uint64_t waiting = ready_end > needed ? ready_end - needed : 0;
    bool hurries = !schedule.policy.waits_for_input && waiting > schedule.backlog;
    next.wait = hurries ? BATCH_WAIT_NONE : BATCH_WAIT_USUAL;
    return next;
}

struct step schedule_during_solve(struct schedule schedule, struct step done, struct token *token)
{
    assert(!schedule.policy.waits_for_solver);
    if (schedule.emits_slices && done.slice > 0 && done.slice < schedule.slicing.per_batch)
        return slice_step(schedule, done.batch, done.slice + 1, done.root);
    if (schedule.emits_slices) {
        token->progress.skipped += done.slice > 0 && !schedule.frozen;
        return slice_step(schedule, done.batch + 1, 1, done.root);
    }
    if (!schedule.emits || (done.tasks & TASK_EMIT)) {
        done.batch++;
        token->progress.skipped++;
        if (schedule.uses_memory && !schedule.labelled)
            history_add(&token->history, done.batch);
    }
    return filtering_step(schedule, done, done.root);
}
