#include "ring/core/schedule.h"

#include <math.h>

#include "base/random.h"
#include "problem/constraint.h"
#include "problem/kind.h"

struct schedule schedule_of(const struct topology *topology, const struct settings *settings)
{
    const struct config *config = topology->config;
    struct schedule schedule = {
        .settings = settings,
        .member_count = topology->member_count,
        .output_node = topology_has(topology, config->output.node) ? config->output.node : NO_NODE,
        .labelled = config_uses_labels(config, settings)};
    schedule.remembers = schedule.labelled || settings->memory > 0;
    schedule.compressed_hold_output = !schedule.remembers;
    schedule.looks_ahead = settings->reuse == 1 && settings->batch != BATCH_ALL &&
                           (!schedule.remembers || config->output.node != NO_NODE);
    /* A white node that shares a G offers another filter than the one in force. */
    for (size_t i = 0; i < config->node_count && !topology->meshed; i++)
        schedule.compressed_hold_output &=
            !limit_is_orthonormal(kind_limit(settings->problem.kind, config->nodes[i].terms.limit));
    if (settings->live)
        schedule.backlog = (uint64_t)fmin(
            ceil(settings->timeout / 4 * settings->rate / (double)settings->batch), 1e9);
    return schedule;
}

uint64_t history_after(uint64_t hash, uint64_t batches)
{
    return hash_number(hash, batches) >> 32 | 1;
}

void history_add(struct history *history, uint64_t batch)
{
    if (batch < history->batches)
        return;
    history->batches = batch + 1;
    history->hash = history_after(history->hash, history->batches);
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

static struct step learn(struct schedule schedule, struct step step, struct token *token)
{
    if (schedule.remembers)
        history_add(&token->history, step.batch);
    return with_tasks(step, schedule_learning_tasks(schedule), token->turn);
}

/* A step with no more to do than the output, if there is one. */
static struct step pass(struct schedule schedule, struct step step, size_t root)
{
    return with_tasks(step, schedule.output_node != NO_NODE ? TASK_EMIT : 0, root);
}

static struct step open_batch(struct schedule schedule, uint64_t batch, struct token *token)
{
    struct step step = {.batch = batch, .rows = schedule.settings->batch};
    if (batch < token->resume)
        return pass(schedule, step, token->turn);
    if (batch > token->resume) {
        token->batch_iterations = 0;
        weight_search_new_batch(&token->weight_search);
    }
    if (schedule.settings->batch == BATCH_ALL || schedule.labelled)
        return with_tasks(step, TASK_COUNT, token->turn);
    return learned_enough(schedule, token) ? pass(schedule, step, token->turn)
                                           : learn(schedule, step, token);
}

struct step schedule_resume(struct schedule schedule, uint64_t batch, struct token *token)
{
    token->resume = batch;
    if (schedule.output_node != NO_NODE)
        batch -= batch < BATCHES_HELD ? batch : BATCHES_HELD;
    return open_batch(schedule, batch, token);
}

static struct step go_on(struct schedule schedule, struct step done, struct finding finding,
                         struct token *token)
{
    size_t least_rows = finding.all->least_rows;
    bool emitted = done.tasks & TASK_EMIT;
    bool overtaken =
        schedule.settings->live && finding.all->ahead > 0 && token->batch_iterations > 0;
    if (schedule_fell_short(done, least_rows)) {
        done.rows = least_rows;
        emitted = least_rows == 0;
    } else if (done.tasks & (TASK_COUNT | TASK_LEARN)) {
        done.rows = (done.tasks & TASK_COUNT) ? least_rows : done.rows;
        if (finding.teaches && !overtaken && !learned_enough(schedule, token))
            return learn(schedule, done, token);
    }
    if (schedule.output_node != NO_NODE && !emitted)
        return with_tasks(done, TASK_EMIT, schedule.output_node);
    if (done.rows != schedule.settings->batch || done.rows == 0)
        return with_tasks(done, TASK_CLOSE, done.root);
    return open_batch(schedule, done.batch + 1, token);
}

struct step schedule_next(struct schedule schedule, struct step done, struct finding finding,
                          struct token *token)
{
    const struct gather *all = finding.all;
    if (done.tasks & TASK_CLOSE)
        return with_tasks(done, TASK_FINISH, done.root);
    if (!all->present) {
        done = all->oldest > done.batch ? open_batch(schedule, all->oldest, token) : done;
        done.wait = BATCH_WAIT_ALWAYS;
        return done;
    }
    /* All memories start again. Only a run that drops nothing goes back for this batch. */
    if (all->forgot)
        token->history = (struct history){.batches = done.batch + schedule.settings->live};
    if (all->forgot && !schedule.settings->live)
        return open_batch(schedule, done.batch, token);
    finding.teaches &= !all->forgot;
    struct step next = go_on(schedule, done, finding, token);
    uint64_t waiting = all->ahead + done.batch + 1 - next.batch; /* from the next step's batch on */
    next.wait =
        schedule.settings->live && waiting > schedule.backlog ? BATCH_WAIT_NONE : BATCH_WAIT_USUAL;
    return next;
}

struct step schedule_meanwhile(struct schedule schedule, struct step done, struct token *token)
{
    if (schedule.output_node == NO_NODE || (done.tasks & TASK_EMIT)) {
        done.batch++;
        token->progress.skipped++;
        if (schedule.remembers && !schedule.labelled)
            history_add(&token->history, done.batch);
    }
    return pass(schedule, done, done.root);
}
