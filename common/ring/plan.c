#include "ring/plan.h"

#include <math.h>

#include "base/random.h"
#include "problem/constraint.h"
#include "problem/kind.h"

struct plan plan_of(const struct topology *topology, const struct settings *settings)
{
    const struct config *config = topology->config;
    struct plan plan = {
        .settings = settings,
        .member_count = topology->member_count,
        .output_node = topology_has(topology, config->output.node) ? config->output.node : NO_NODE,
        .labelled = config_uses_labels(config, settings)};
    plan.remembers = plan.labelled || settings->memory > 0;
    plan.views_hold_output = !plan.remembers;
    plan.looks_ahead = settings->reuse == 1 && settings->batch != BATCH_ALL &&
                       (!plan.remembers || config->output.node != NO_NODE);
    /* A white node that shares a G offers another filter than the one in force. */
    for (size_t i = 0; i < config->node_count && !topology->meshed; i++)
        plan.views_hold_output &=
            !limit_is_orthonormal(kind_limit(settings->problem.kind, config->nodes[i].terms.limit));
    if (settings->live)
        plan.backlog = (uint64_t)fmin(
            ceil(settings->timeout / 4 * settings->rate / (double)settings->batch), 1e9);
    return plan;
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

bool plan_fell_short(struct step step, size_t least_rows)
{
    return least_rows < step.rows;
}

/* Someone who filters a recording expects the filter that was learned from it. */
static bool emits_after_learning(struct plan plan)
{
    return plan.settings->reuse > 1 || plan.settings->batch == BATCH_ALL;
}

static struct step with_tasks(struct step step, unsigned tasks, size_t root)
{
    step.tasks = tasks;
    step.root = root;
    return step;
}

unsigned plan_learning_tasks(struct plan plan)
{
    /* The updater gathers every node's part of the output anyway. */
    bool emits = plan.output_node != NO_NODE && !emits_after_learning(plan);
    return TASK_LEARN | (emits ? TASK_EMIT : 0);
}

/* The stationarity speaks for this batch only once every node has measured its own part on it. */
static bool learned_enough(struct plan plan, const struct token *token)
{
    const struct settings *settings = plan.settings;
    return token->round >= settings->reuse ||
           (settings->tolerance > 0 && token->round >= plan.member_count &&
            steer_has_settled(token->steer, token->progress.kept, settings->problem.keep) &&
            token->progress.stationarity <= settings->tolerance);
}

static struct step learn(struct plan plan, struct step step, struct token *token)
{
    if (plan.remembers)
        history_add(&token->history, step.batch);
    return with_tasks(step, plan_learning_tasks(plan), token->turn);
}

/* A step with no more to do than the output, if there is one. */
static struct step pass(struct plan plan, struct step step, size_t root)
{
    return with_tasks(step, plan.output_node != NO_NODE ? TASK_EMIT : 0, root);
}

static struct step open_batch(struct plan plan, uint64_t batch, struct token *token)
{
    struct step step = {.batch = batch, .rows = plan.settings->batch};
    if (batch < token->resume)
        return pass(plan, step, token->turn);
    if (batch > token->resume) {
        token->round = 0;
        steer_new_batch(&token->steer);
    }
    if (plan.settings->batch == BATCH_ALL || plan.labelled)
        return with_tasks(step, TASK_COUNT, token->turn);
    return learned_enough(plan, token) ? pass(plan, step, token->turn) : learn(plan, step, token);
}

struct step plan_resume(struct plan plan, uint64_t batch, struct token *token)
{
    token->resume = batch;
    if (plan.output_node != NO_NODE)
        batch -= batch < BATCHES_HELD ? batch : BATCHES_HELD;
    return open_batch(plan, batch, token);
}

static struct step go_on(struct plan plan, struct step done, struct finding finding,
                         struct token *token)
{
    size_t least_rows = finding.all->least_rows;
    bool emitted = done.tasks & TASK_EMIT;
    bool overtaken = plan.settings->live && finding.all->ahead > 0 && token->round > 0;
    if (plan_fell_short(done, least_rows)) {
        done.rows = least_rows;
        emitted = least_rows == 0;
    } else if (done.tasks & (TASK_COUNT | TASK_LEARN)) {
        done.rows = (done.tasks & TASK_COUNT) ? least_rows : done.rows;
        if (finding.teaches && !overtaken && !learned_enough(plan, token))
            return learn(plan, done, token);
    }
    if (plan.output_node != NO_NODE && !emitted)
        return with_tasks(done, TASK_EMIT, plan.output_node);
    if (done.rows != plan.settings->batch || done.rows == 0)
        return with_tasks(done, TASK_CLOSE, done.root);
    return open_batch(plan, done.batch + 1, token);
}

struct step plan_next(struct plan plan, struct step done, struct finding finding,
                      struct token *token)
{
    const struct gather *all = finding.all;
    if (done.tasks & TASK_CLOSE)
        return with_tasks(done, TASK_FINISH, done.root);
    if (!all->present) {
        done = all->oldest > done.batch ? open_batch(plan, all->oldest, token) : done;
        done.pace = PACE_PATIENT;
        return done;
    }
    /* All memories start again. Only a run that drops nothing goes back for this batch. */
    if (all->forgot)
        token->history = (struct history){.batches = done.batch + plan.settings->live};
    if (all->forgot && !plan.settings->live)
        return open_batch(plan, done.batch, token);
    finding.teaches &= !all->forgot;
    struct step next = go_on(plan, done, finding, token);
    uint64_t waiting = all->ahead + done.batch + 1 - next.batch; /* from the next step's batch on */
    next.pace = plan.settings->live && waiting > plan.backlog ? PACE_HURRY : PACE_USUAL;
    return next;
}

struct step plan_meanwhile(struct plan plan, struct step done, struct token *token)
{
    if (plan.output_node == NO_NODE || (done.tasks & TASK_EMIT)) {
        done.batch++;
        token->progress.skipped++;
        if (plan.remembers && !plan.labelled)
            history_add(&token->history, done.batch);
    }
    return pass(plan, done, done.root);
}
