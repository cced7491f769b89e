#include "ring/data/input.h"

#include <assert.h>

#include "base/bounds.h"
#include "base/log.h"
#include "config/fit.h"
#include "problem/kind.h"

/* A live ring that stands still for this long lets go of its inputs, so that their writers never
 * block. The host holds more than this. */
#define TICKS_TO_LET_GO (3 * TICKS_IN_TIMEOUT)

static bool is_retimed(const struct input *input)
{
    return input->has_begun && input->run->settings.bands.frame > 0;
}

static struct held held_by_host(const struct input *input)
{
    if (is_retimed(input))
        return retimer_held(input->retimer);
    return input->env->host.held(input->env->host.context);
}

/* Before the first sync step has settled the rate, no slice has been read. */
static size_t slices_per_batch(const struct input *input)
{
    return max_size(input->cursor->schedule.slicing.per_batch, 1);
}

static void release_before(const struct input *input, uint64_t batch, uint64_t kept)
{
    uint64_t first = batch > kept ? batch - kept : 0;
    if (is_retimed(input))
        retimer_release(input->retimer, first * slices_per_batch(input));
    else
        input->env->host.release(input->env->host.context, first * slices_per_batch(input));
}

void input_reset(struct input *input)
{
    *input = (struct input){.env = input->env,
                            .run = input->run,
                            .cursor = input->cursor,
                            .retimer = input->retimer,
                            .whole = input->whole};
    whole_batch_reset(&input->whole);
}

void input_free(struct input *input)
{
    whole_batch_free(&input->whole);
}

enum status input_take_shape(struct input *input, struct error *error)
{
    const struct environment *env = input->env;
    assert(!input->has_shape);
    const struct input_shape *shape = env->host.shape(env->host.context);
    if (!shape)
        return STATUS_OK;
    TRY(fit_terms(&env->config->nodes[env->self], &input->run->settings.problem, &input->run->terms,
                  shape->channels[ROLE_INPUT], error));
    input->shape = input_shape_copy(env->run_arena, shape);
    input->has_shape = true;
    return STATUS_OK;
}

void input_set_missed_sync(struct input *input, bool missed)
{
    input->missed_sync = missed;
}

void input_begin(struct input *input)
{
    if (input->missed_sync || input->has_begun)
        return;
    assert(input->has_shape);
    input->env->host.begin(input->env->host.context, &input->run->settings, input->run->timing);
    input->has_begun = true;
    if (is_retimed(input))
        retimer_begin(input->retimer, input->shape.channels[ROLE_INPUT]);
}

enum status input_find_place(struct input *input, struct error *error)
{
    const struct environment *env = input->env;
    if (env->host.join(env->host.context, error) == STATUS_OK)
        return STATUS_OK;
    if (input->run->settings.blind && !input->run->policy.waits_for_input) {
        retimer_place_by_arrival(input->retimer);
        return STATUS_OK;
    }
    input->lost_place = *error;
    if (!input->run->policy.waits_for_nodes) {
        log_line(LOG_LEVEL_WARNING, "%s", error->text);
        return STATUS_OK;
    }
    error_prefix(error, "node \"%s\"", node_name(env, env->self));
    return error->status;
}

bool input_is_out(const struct input *input)
{
    return input->missed_sync || input->lost_place.text[0] != '\0';
}

bool input_is_steady(const struct input *input)
{
    return input->run->policy.waits_for_input ||
           input->on_time_streak > 2 * input->cursor->schedule.backlog;
}

/* A late batch may take its own duration, and a quarter of the timeout more. An input that has
 * stalled is not waited for again, or it would slow every step by that much. */
static bool may_wait_for_batch(const struct input *input)
{
    const struct settings *settings = &input->run->settings;
    struct step step = input->cursor->step;
    struct held held = held_by_host(input);
    struct schedule schedule = input->cursor->schedule;
    /* Where the slices have had steps of their own, only the last of them can still be on its way.
     */
    size_t awaited = schedule.emits_slices ? 1 : slices_per_batch(input);
    double share = (double)awaited / (double)slices_per_batch(input);
    double allowed = share * (double)settings->batch / settings->rate + settings->timeout / 4;
    double waited = (double)input->cursor->batch_ticks * settings->timeout / TICKS_IN_TIMEOUT;
    /* A recorder of its own delivers at its own times, which may be several hops after the others'.
     */
    uint64_t slack = 2 * awaited + (is_retimed(input) ? schedule.backlog : 0);
    bool keeping_up = !input_is_out(input) &&
                      held.end + slack > schedule_last_slice(schedule, step) &&
                      held.first <= schedule_first_slice(schedule, step);
    return waited < allowed &&
           (step.wait == BATCH_WAIT_ALWAYS || (step.wait == BATCH_WAIT_USUAL && keeping_up));
}

/* Only a run that has just begun waits for a header, so that a mute sensor delays no later epoch.
 */
static bool may_wait_for_shape(const struct input *input)
{
    return input->run->ticks < TICKS_IN_TIMEOUT && input->cursor->batch_ticks < TICKS_IN_TIMEOUT;
}

static const struct batch *ask_host(struct input *input, bool overdue)
{
    const struct ring_host *host = &input->env->host;
    const struct cursor *cursor = input->cursor;
    uint64_t index = schedule_first_slice(cursor->schedule, cursor->step);
    uint64_t last = schedule_last_slice(cursor->schedule, cursor->step);
    if (is_retimed(input))
        return retimer_batch(input->retimer, index, last + 1, overdue);
    if (last > index)
        return whole_batch_get(&input->whole, host, cursor->schedule.slicing, index, last + 1,
                               overdue);
    const struct batch *batch = host->batch(host->context, index, overdue);
    assert(!batch || batch->index == index);
    return batch;
}

bool input_must_wait(struct input *input, const struct batch **batch)
{
    struct step step = input->cursor->step;
    bool always = input->run->policy.waits_for_input;
    *batch = NULL;
    if (step.tasks & TASK_SYNC)
        return !input->has_shape && (always || may_wait_for_shape(input));
    if (!input_is_out(input))
        *batch = ask_host(input, step.wait == BATCH_WAIT_NONE);
    return !*batch && (always || may_wait_for_batch(input));
}

const struct batch *input_batch(struct input *input)
{
    return ask_host(input, false);
}

struct training_data input_rows(const struct input *input, const struct batch *batch, size_t rows)
{
    struct samples used[ROLE_COUNT] = {0};
    rows = is_retimed(input) ? 0 : rows;
    for (enum role role = 0; role < ROLE_COUNT && batch->rows >= rows && rows > 0; role++)
        if (fit_uses(input->env->config, &input->run->settings, role))
            used[role] = samples_rows(batch->streams[role], 0, rows);
    return (struct training_data){
        .signals = used[ROLE_INPUT],
        .second = used[ROLE_SECOND],
        .reference = used[ROLE_REFERENCE],
        .labels = (problem_needs(&input->run->settings.problem) & NEEDS_LABELS)
                      ? used[ROLE_LABELS]
                      : (struct samples){0},
        .left_out = {
            batch->faults[ROLE_INPUT].left_out,
            batch->faults[input->cursor->schedule.labelled ? ROLE_INPUT : ROLE_SECOND].left_out}};
}

/* A batch counts once, however many steps it has. A step that is repeated because no node had the
 * batch does not count. */
static void count_lateness(struct input *input, bool on_time)
{
    struct step step = input->cursor->step;
    uint64_t first = schedule_first_slice(input->cursor->schedule, step);
    uint64_t end = schedule_last_slice(input->cursor->schedule, step) + 1;
    if (end <= input->slices_judged || step.wait == BATCH_WAIT_ALWAYS)
        return;
    input->slices_judged = end;
    input->on_time_streak = on_time ? input->on_time_streak + end - first : 0;
    input->late_batches += !on_time && input->late_until <= step.batch;
    input->late_until = on_time ? input->late_until : step.batch + 1;
}

void input_answer(struct input *input, const struct batch *batch, struct gather *own)
{
    struct step step = input->cursor->step;
    count_lateness(input, batch != NULL);
    own->has_batch = batch != NULL;
    if (!batch) {
        struct held held = held_by_host(input);
        own->least_rows = step.rows; /* so that a node that is left out does not end the run */
        uint64_t oldest = held.first / slices_per_batch(input); /* it releases only whole batches */
        own->oldest_batch = !input_is_out(input) && oldest > step.batch ? oldest : 0;
        return;
    }
    own->least_rows = own->most_rows = batch->rows;
    own->has_reference = input->shape.channels[ROLE_REFERENCE] > 0;
    /* This depends on timing, so a run that has no use for it keeps it out of its byte counts. */
    if (!input->run->policy.waits_for_input || !input->run->policy.waits_for_solver)
        own->slices_ahead = own->least_ahead = input_slices_ahead(input);
}

void input_count_batch(struct input *input, const struct batch *batch, bool has_gaps)
{
    const struct cursor *cursor = input->cursor;
    input->samples_used = cursor_first_sample(cursor) + min_size(batch->rows, cursor->step.rows);
    /* The last frames reach beyond the input, and a node with its own clock counts on that. */
    if (is_retimed(input))
        input->samples_used = (uint64_t)(retimer_end(input->retimer) + input->retimer->origin);
    input->had_gaps |= has_gaps;
}

uint64_t input_slices_ahead(const struct input *input)
{
    uint64_t end = held_by_host(input).end;
    uint64_t last = schedule_last_slice(input->cursor->schedule, input->cursor->step);
    return end > last ? end - last - 1 : 0;
}

double input_lag(const struct input *input)
{
    const struct run *run = input->run;
    if (!run_is_running(run) || run->policy.waits_for_input || !input->has_begun ||
        !(run->timing.rate > 0))
        return 0;
    uint64_t end = held_by_host(input).end / slices_per_batch(input),
             batch = input->cursor->furthest_batch;
    uint64_t apart = end > batch ? end - batch - 1 : batch - end;
    return (double)apart * (double)run->settings.batch / run->timing.rate;
}

void input_release_old(const struct input *input)
{
    release_before(input, input->cursor->furthest_batch, schedule_batches_held(input->env->config));
}

void input_tick(const struct input *input)
{
    if (is_retimed(input) && !input_is_out(input))
        retimer_tick(input->retimer);
    if (!input->run->policy.waits_for_input &&
        (input_is_out(input) || input->cursor->batch_ticks > TICKS_TO_LET_GO))
        release_before(input, held_by_host(input).end / slices_per_batch(input), BATCHES_HELD);
}
