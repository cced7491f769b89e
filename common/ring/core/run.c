#include "ring/core/run.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "base/log.h"
#include "config/external.h"
#include "config/fit.h"
#include "problem/kind.h"

void run_reset(struct run *run, uint64_t id)
{
    const struct environment *env = run->env;
    assert(!run->streams_are_open);
    arena_reset(env->run_arena);
    *run = (struct run){.env = env,
                        .id = id,
                        .state = id > 0 ? RUN_RUNNING : RUN_IDLE,
                        .settings = env->config->settings,
                        .policy = wait_policy_of(&env->config->settings)};
}

enum status run_configure(struct run *run, const char *settings, struct error *error)
{
    struct settings parsed;
    TRY(settings_parse(run->env->run_arena, settings, &parsed, error));
    parsed.problem_place = parsed.run_place = run->env->config->path;
    external_find_needs(run->env->config, &parsed);
    TRY(fit_streams(run->env->config, &parsed, error));
    run->settings = parsed;
    run->policy = wait_policy_of(&parsed);
    run->mode = !parsed.learn;
    return STATUS_OK;
}

/* The file gives the number of outputs and the frame where the settings do not. */
static enum status load_filter_file(struct run *run, struct error *error)
{
    const struct environment *env = run->env;
    struct filter_file *file = arena_take(env->run_arena, 1, sizeof *file);
    TRY(env->host.load_filter_file(env->host.context, env->run_arena, &run->settings, file, error));
    run->settings.problem.outputs = file->outputs;
    run->settings.problem.frame = file->frame;
    run->filter_file = file;
    return STATUS_OK;
}

enum status run_open_streams(struct run *run, enum opening opening, struct error *error)
{
    const struct ring_host *host = &run->env->host;
    assert(run_is_running(run) && !run->streams_are_open);
    TRY(host->load_terms(host->context, run->env->run_arena, &run->terms, error));
    if (run->env->config->filter_file)
        TRY(load_filter_file(run, error));
    TRY(host->open(host->context, &run->settings, opening, error));
    run->streams_are_open = true;
    return STATUS_OK;
}

enum status run_close_streams(struct run *run, struct error *error)
{
    if (!run->streams_are_open)
        return STATUS_OK;
    struct closing closing = {0};
    run->streams_are_open = false;
    run->env->host.close(run->env->host.context, &closing);
    for (size_t i = 0; i < closing.warning_count; i++)
        run_warn(run, closing.warnings[i].text);
    *error = closing.error;
    return error->status;
}

struct settings run_settled_settings(const struct run *run, struct sizes sizes,
                                     struct timing timing)
{
    struct settings settled = run->settings;
    settled.problem.outputs = sizes.outputs;
    settled.batch = settled.batch_is_open ? max_size(sizes.batch, 1) : settled.batch;
    settled.anchored = sizes.anchored && settled.memory > 0 && settled.problem.kind->takes_anchor;
    settled.bands = sizes.bands;
    settled.rate = timing.rate;
    return settled;
}

void run_settle(struct run *run, struct sizes sizes, struct timing timing, struct budget_plan plan)
{
    struct error warning;
    run->settings = run_settled_settings(run, sizes, timing);
    run->plan = plan;
    run->timing = timing;
    if (run->filter_file &&
        filter_file_differs(run->filter_file, &run->settings.prefilters, timing.rate, &warning))
        run_warn(run, warning.text);
}

/* Some file systems report a failed write only when the file is closed. A run whose output is
 * incomplete for that reason must not count as finished. */
void run_end(struct run *run, enum run_state state, struct outcome outcome, uint64_t iterations)
{
    struct error closing;
    assert(run_is_running(run) && state >= RUN_FINISHED);
    run->state = state;
    error_set(&run->outcome, outcome.status, "%s", outcome.text ? outcome.text : "");
    bool closed = run_close_streams(run, &closing) == STATUS_OK;
    if (!closed && state == RUN_FINISHED) {
        run->state = RUN_FAILED;
        run->outcome = closing;
    } else if (!closed) {
        run_warn(run, closing.text);
    }
    if (run->state == RUN_FAILED)
        log_line(LOG_LEVEL_ERROR, "the run failed: %s", run->outcome.text);
    else
        log_line(LOG_LEVEL_INFO, "the run has %s after %" PRIu64 " iterations",
                 run_state_names[state], iterations);
}

void run_set_mode(struct run *run, uint64_t mode)
{
    assert(mode > run->mode);
    run->mode = mode;
}

void run_set_join_failure(struct run *run, const struct error *error)
{
    assert(run->state == RUN_IDLE);
    run->join_failure = *error;
}

void run_notice(struct run *run, const struct error *notice)
{
    warnings_add(&run->warnings, notice, 3 * TICKS_IN_TIMEOUT);
}

void run_warn(struct run *run, const char *text)
{
    struct error notice;
    error_set(&notice, STATUS_OK, "%s", text);
    run_notice(run, &notice);
}

void run_tick(struct run *run)
{
    run->ticks++;
    warnings_tick(&run->warnings);
}
