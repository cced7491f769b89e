#include "ring/monitor/report.h"

#include <math.h>

#include "problem/kind.h"

struct report report_blank(const struct environment *env, size_t node)
{
    return (struct report){.node = node,
                           .node_count = env->config->node_count,
                           .name = node_name(env, node),
                           .progress.wanted = NO_NODE};
}

/* A node is silent when all of its weights are zero, because it then sends no samples. */
static enum node_state node_state_of(const struct reporter *reporter)
{
    struct matrix main = reporter->filter->blocks[SIDE_MAIN].weights;
    struct matrix partner = reporter->filter->blocks[SIDE_PARTNER].weights;
    if (main.cols == 0)
        return run_is_running(reporter->run) && reporter->input->has_shape ? NODE_ACTIVE
                                                                           : NODE_IDLE;
    bool silent = main.rows + partner.rows > 0 && matrix_is_zero(main) && matrix_is_zero(partner);
    return silent ? NODE_SILENT : NODE_ACTIVE;
}

static void add_run(const struct run *run, struct report *report)
{
    report->run = run->id;
    report->run_state = run->state;
    report->outcome = (struct outcome){run->outcome.status, run->outcome.text};
    report->live = run->settings.live;
    report->timeout = run->settings.timeout;
    report->rate = run->timing.rate;
    report->mode = run->mode;
    report->kind = run->settings.problem.kind->name;
    report->keep = run->settings.problem.keep;
    report->taps = run->settings.problem.taps;
    report->warnings = (const char **)run->warnings.texts;
    report->warning_count = run->warnings.count;
}

static void add_learning(const struct reporter *reporter, struct report *report)
{
    const struct token *token = &reporter->cursor->token;
    const struct turns *turns = reporter->turns;
    report->opening = run_is_running(reporter->run) && token->sizes.outputs == 0;
    report->turn = token->turn;
    report->learning_paused =
        !run_is_frozen(reporter->run) && ledger_has_paused(&reporter->cursor->ledger);
    report->progress = token->progress;
    /* To Prometheus, a counter that falls is a new run. */
    if (reporter->rollback->undone_iteration > report->progress.iteration)
        report->progress.iteration = reporter->rollback->undone_iteration;
    report->unsolved = turns_unsolved(turns, token->solved);
    report->trouble = report->unsolved > 0 ? turns->trouble.text : NULL;
    report->zero_weight = turns->zero_weight;
    report->quality = turns->quality;
    report->mode_is_pending =
        run_is_running(reporter->run) && run_is_frozen(reporter->run) && turns->is_solving;
}

static void add_input(const struct reporter *reporter, struct report *report)
{
    const struct input *input = reporter->input;
    const struct settings *settings = &reporter->run->settings;
    report->samples = input->samples_used;
    report->late = input->late_batches;
    report->bytes_raw =
        input->samples_used * sizes_raw_bytes(reporter->env->config, settings, &input->shape);
    report->seconds = settings->rate > 0 ? (double)input->samples_used / settings->rate : 0;
    report->incidents[INCIDENT_OUTLYING_BATCHES] = reporter->health->outlying_batches;
    report->incidents[INCIDENT_MEMORY_RESETS] = reporter->memory->resets;
    if (!run_is_running(reporter->run) || input->slices_judged == 0)
        return;
    if (input->on_time_streak == 0)
        report->reason = "its input is behind the others', so it is left out";
    else if (reporter->health->is_void)
        report->reason =
            "all of its channels lack values, have railed or are flat, so it is left out";
    else if (reporter->memory->is_catching_up && !run_is_frozen(reporter->run))
        report->reason = "it missed batches that the others remember, and joins in once they have "
                         "enough in common again";
}

/* The host may replace the reason for waiting with a closer one. What is set after its part
 * outranks it. */
struct report report_make(const struct reporter *reporter, bool with_filter)
{
    const struct environment *env = reporter->env;
    const struct run *run = reporter->run;
    const struct input *input = reporter->input;
    uint64_t batch_iterations = reporter->cursor->token.batch_iterations;
    struct report report = report_blank(env, env->self);
    add_run(run, &report);
    add_learning(reporter, &report);
    report.retry_in = retry_is_waiting(reporter->retry) ? retry_seconds_left(reporter->retry) : 0;
    add_input(reporter, &report);
    bands_describe(reporter->bands, &report);
    if (with_filter) {
        filter_show(reporter->filter, report.filters);
        report.settings = run->settings.text;
    }
    report.state = node_state_of(reporter);

    env->host.describe(env->host.context, &report);

    report.lag = fmax(input_lag(input), report.data_age);
    if (run->settings.batch == BATCH_ALL && batch_iterations > 0)
        report.fraction = (double)batch_iterations / (double)run->settings.reuse;
    if (run_is_running(run) && input->lost_place.text[0] != '\0')
        report.reason = input->lost_place.text;
    else if (run->join_failure.text[0] != '\0')
        report.reason = run->join_failure.text;
    if (report.reason)
        report.state = NODE_WAITING;
    return report;
}
