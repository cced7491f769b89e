#include "ring/core/schedule.h"

#include <assert.h>
#include <math.h>

#include "problem/constraint.h"
#include "problem/kind.h"
#include "ring/core/token.h"

struct schedule schedule_of(const struct topology *topology, const struct settings *settings)
{
    const struct config *config = topology->config;
    struct schedule schedule = {
        .settings = settings,
        .policy = wait_policy_of(settings),
        .member_count = topology->member_count,
        .output_node = topology_has(topology, config->output.node) ? config->output.node : NO_NODE,
        .labelled = config_uses_labels(config, settings)};
    schedule.uses_memory = schedule.labelled || settings->memory > 0;
    schedule.compressed_is_output = !schedule.uses_memory;
    schedule.projects_ahead = settings->reuse == 1 && settings->batch != BATCH_ALL &&
                              (!schedule.uses_memory || config->output.node != NO_NODE);
    /* A node under the `white` constraint that shares a G compresses with a whitened copy of its
     * block, which is not the filter in force. */
    for (size_t i = 0; i < config->node_count && !topology->meshed; i++)
        schedule.compressed_is_output &=
            !limit_is_orthonormal(kind_limit(settings->problem.kind, config->nodes[i].terms.limit));
    if (!schedule.policy.waits_for_input) /* the batches in a quarter of the timeout */
        schedule.backlog = (uint64_t)fmin(
            ceil(settings->timeout / 4 * settings->rate / (double)settings->batch), 1e9);
    return schedule;
}

bool schedule_fell_short(struct step step, size_t least_rows)
{
    return least_rows < step.rows;
}

/* Someone who filters a recording expects the filter that was learned from it. */
static bool emits_after_learning(struct schedule schedule)
{
    return schedule.settings->reuse > 1 || schedule.settings->batch == BATCH_ALL;
}

static struct step with_tasks(struct step step, unsigned tasks, size_t root)
{
    step.tasks = tasks;
    step.root = root;
    return step;
}

unsigned schedule_learning_tasks(struct schedule schedule)
{
    /* The updater gathers every node's part of the output anyway. */
    bool emits = schedule.output_node != NO_NODE && !emits_after_learning(schedule);
    return TASK_LEARN | (emits ? TASK_EMIT : 0);
}

/* The stationarity speaks for this batch only once every node has measured its own part on it. */
static bool learned_enough(struct schedule schedule, const struct token *token)
{
    const struct settings *settings = schedule.settings;
    return token->batch_iterations >= settings->reuse ||
           (settings->tolerance > 0 && token->batch_iterations >= schedule.member_count &&
            weight_search_has_settled(token->weight_search, token->progress.kept,
                                      settings->problem.keep) &&
            token->progress.stationarity <= settings->tolerance);
}

/* The root of a learning step is the node that holds the token. */
static struct step learning_step(struct schedule schedule, struct step step, struct token *token)
{
    if (schedule.uses_memory)
        history_add(&token->history, step.batch);
    return with_tasks(step, schedule_learning_tasks(schedule), token->turn);
}

/* A step with no more to do than the output, if there is one. */
static struct step filtering_step(struct schedule schedule, struct step step, size_t root)
{
    return with_tasks(step, schedule.output_node != NO_NODE ? TASK_EMIT : 0, root);
}

static struct step first_step_of(struct schedule schedule, uint64_t batch, struct token *token)
{
    struct step step = {.batch = batch, .rows = schedule.settings->batch};
    if (batch < token->resume)
        return filtering_step(schedule, step, token->turn);
    if (batch > token->resume)
        token_restart_batch(token);
    if (schedule.settings->batch == BATCH_ALL || schedule.labelled)
        return with_tasks(step, TASK_COUNT, token->turn);
    return learned_enough(schedule, token) ? filtering_step(schedule, step, token->turn)
                                           : learning_step(schedule, step, token);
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
    bool emitted = done.tasks & TASK_EMIT;
    bool next_batch_is_due = !schedule.policy.waits_for_solver && result.all->batches_ahead > 0 &&
                             token->batch_iterations > 0;
    if (schedule_fell_short(done, least_rows)) {
        done.rows = least_rows;
        emitted = least_rows == 0;
    } else if (done.tasks & (TASK_COUNT | TASK_LEARN)) {
        done.rows = (done.tasks & TASK_COUNT) ? least_rows : done.rows;
        if (result.trainable && !next_batch_is_due && !learned_enough(schedule, token))
            return learning_step(schedule, done, token);
    }
    if (schedule.output_node != NO_NODE && !emitted)
        return with_tasks(done, TASK_EMIT, schedule.output_node);
    if (done.rows != schedule.settings->batch || done.rows == 0)
        return with_tasks(done, TASK_CLOSE, done.root);
    return first_step_of(schedule, done.batch + 1, token);
}

struct step schedule_next(struct schedule schedule, struct step done, struct step_result result,
                          struct token *token)
{
    const struct gather *all = result.all;
    assert(!(done.tasks & TASK_SYNC));
    if (done.tasks & TASK_CLOSE)
        return with_tasks(done, TASK_FINISH, done.root);
    if (!all->has_batch) { /* ask again; or skip ahead, if the nodes have let go of the batch */
        if (all->oldest_batch > done.batch)
            done = first_step_of(schedule, all->oldest_batch, token);
        done.wait = BATCH_WAIT_ALWAYS;
        return done;
    }
    /* Sketches of different batches cannot be combined, so all memories start again: with this
     * batch if the run repeats lost work, and otherwise with the next. */
    if (all->memory_differs) {
        bool repeats = schedule.policy.repeats_lost_work;
        token->history = (struct history){.batches = done.batch + !repeats};
        if (repeats)
            return first_step_of(schedule, done.batch, token);
        result.trainable = false;
    }
    struct step next = step_after(schedule, done, result, token);
    uint64_t waiting = all->batches_ahead + done.batch + 1 - next.batch; /* from `next` on */
    bool hurries = !schedule.policy.waits_for_input && waiting > schedule.backlog;
    next.wait = hurries ? BATCH_WAIT_NONE : BATCH_WAIT_USUAL;
    return next;
}

struct step schedule_during_solve(struct schedule schedule, struct step done, struct token *token)
{
    assert(!schedule.policy.waits_for_solver);
    if (schedule.output_node == NO_NODE || (done.tasks & TASK_EMIT)) {
        done.batch++;
        token->progress.skipped++;
        if (schedule.uses_memory && !schedule.labelled)
            history_add(&token->history, done.batch);
    }
    return filtering_step(schedule, done, done.root);
}
