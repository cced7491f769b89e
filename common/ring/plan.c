#include "ring/plan.h"

#include "problem/constraint.h"
#include "problem/kind.h"

struct plan plan_of(const struct config *config, const struct settings *settings)
{
    struct plan plan = {.settings = settings,
                        .node_count = config->node_count,
                        .output_node = config->output.node,
                        .labelled = config_uses_labels(config, settings)};
    plan.views_hold_output = !plan.labelled && settings->memory == 0;
    /* A white node that shares a G offers another filter than the one in force. */
    for (size_t i = 0; i < config->node_count && !config->meshed; i++)
        plan.views_hold_output &=
            !limit_is_orthonormal(kind_limit(settings->problem.kind, config->nodes[i].terms.limit));
    return plan;
}

struct step plan_first(void)
{
    return (struct step){.tasks = TASK_ROLL, .root = 0};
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

static struct step learn(struct plan plan, struct step step, const struct token *token)
{
    return with_tasks(step, plan_learning_tasks(plan), token->turn);
}

static struct step open_batch(struct plan plan, uint64_t batch, struct token *token)
{
    struct step step = {.batch = batch, .rows = plan.settings->batch};
    token->round = 0;
    steer_new_batch(&token->steer);
    if (plan.settings->batch == BATCH_ALL || plan.labelled)
        return with_tasks(step, TASK_COUNT, token->turn);
    return learn(plan, step, token);
}

static struct step leave_batch(struct plan plan, struct step step, struct token *token)
{
    if (step.rows == plan.settings->batch && step.rows > 0)
        return open_batch(plan, step.batch + 1, token);
    return with_tasks(step, TASK_CLOSE, step.root);
}

/* The stationarity speaks for this batch only once every node has measured its own part on it. */
static bool learned_enough(struct plan plan, const struct token *token)
{
    const struct settings *settings = plan.settings;
    return token->round >= settings->reuse ||
           (settings->tolerance > 0 && token->round >= plan.node_count &&
            steer_has_settled(token->steer, token->progress.kept, settings->problem.keep) &&
            token->progress.stationarity <= settings->tolerance);
}

struct step plan_next(struct plan plan, struct step done, struct finding finding,
                      struct token *token)
{
    size_t least_rows = finding.least_rows;
    bool emitted = done.tasks & TASK_EMIT;
    if (done.tasks & TASK_ROLL)
        return open_batch(plan, 0, token);
    if (done.tasks & TASK_CLOSE)
        return with_tasks(done, TASK_FINISH, done.root);
    if (plan_fell_short(done, least_rows)) {
        done.rows = least_rows;
        emitted = least_rows == 0;
    } else if (done.tasks & TASK_COUNT) {
        done.rows = least_rows;
        if (finding.teaches)
            return learn(plan, done, token);
    } else if ((done.tasks & TASK_LEARN) && !learned_enough(plan, token)) {
        return learn(plan, done, token);
    }
    if (plan.output_node != NO_NODE && !emitted)
        return with_tasks(done, TASK_EMIT, plan.output_node);
    return leave_batch(plan, done, token);
}
