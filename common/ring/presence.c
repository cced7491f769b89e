#include "ring/state.h"

/* A ring that stands still for this long lets go of its inputs, so that their writers never block.
 * The host holds more than this. */
#define TICKS_TO_LET_GO (3 * TICKS_IN_TIMEOUT)

static bool is_out(const struct run *run)
{
    return run->unrolled || run->lost_place.text[0] != '\0';
}

/* A batch may take its own duration, and a quarter of the timeout more. */
static bool may_wait(const struct ring *ring, struct held held)
{
    const struct run *run = &ring->run;
    const struct settings *settings = &run->settings;
    double allowed = (double)settings->batch / settings->rate + settings->timeout / 4;
    bool keeping_up =
        !is_out(run) && held.end + 1 >= run->step.batch && held.first <= run->step.batch;
    return (double)run->batch_ticks * settings->timeout / TICKS_IN_TIMEOUT < allowed &&
           (run->step.wait == BATCH_WAIT_ALWAYS ||
            (run->step.wait == BATCH_WAIT_USUAL && keeping_up));
}

bool presence_waits(struct ring *ring, const struct batch **batch)
{
    struct run *run = &ring->run;
    *batch = NULL;
    if (run->step.tasks & TASK_SYNC) {
        uint64_t patience = run->ticks < TICKS_IN_TIMEOUT ? TICKS_IN_TIMEOUT : 0;
        return !run->has_shape && (!run->settings.live || run->batch_ticks < patience);
    }
    if (!is_out(run))
        *batch = ring->host.batch(ring->host.context, run->step.batch,
                                  run->step.wait == BATCH_WAIT_NONE);
    return !*batch && (!run->settings.live || may_wait(ring, ring->host.held(ring->host.context)));
}

bool presence_can_learn(const struct ring *ring)
{
    return !ring->run.schedule.remembers || ring->run.history == ring->run.token.history.hash;
}

void presence_remember(struct ring *ring, struct history history, struct labels labels)
{
    struct run *run = &ring->run;
    bool anew = history.hash == 0 || history.hash == history_after(0, history.batches);
    if (!run->schedule.remembers || history.hash == run->history)
        return;
    if (anew) {
        memory_forget(&run->memory);
        run->history = 0;
    }
    if (is_out(run) || history.batches != run->step.batch + 1 ||
        history.hash != history_after(run->history, history.batches))
        return;
    const struct batch *batch = ring->host.batch(ring->host.context, run->step.batch, false);
    size_t rows = run->schedule.labelled ? 0 : run->step.rows;
    for (size_t i = 0; i < labels.count && run->schedule.labelled; i++)
        rows += labels.runs[i].length;
    if (!batch || rows == 0 || rows > batch->rows)
        return;
    memory_add(&run->arena, &run->memory, offer_rows(ring, batch, rows), labels,
               run->step.batch * run->settings.batch);
    run->history = history.hash;
    gaps_remembered_anew(ring);
}

void presence_answer(struct ring *ring, const struct batch *batch, struct gather *own)
{
    struct run *run = &ring->run;
    struct held held = ring->host.held(ring->host.context);
    if (run->step.batch >= run->judged && run->step.wait != BATCH_WAIT_ALWAYS) {
        run->judged = run->step.batch + 1;
        run->late += !batch;
        run->streak = batch ? run->streak + 1 : 0;
    }
    own->present = batch != NULL;
    own->least_rows = batch ? batch->rows : run->step.rows;
    own->most_rows = batch ? batch->rows : 0;
    if (!batch) {
        own->oldest = !is_out(run) && held.first > run->step.batch ? held.first : 0;
        own->stationarity = 0;
        return;
    }
    if (!run->schedule.labelled)
        presence_remember(ring, run->token.history, (struct labels){0});
    gaps_forget(ring, batch);
    own->has_reference = run->shape.channels[ROLE_REFERENCE] > 0;
    own->ahead = held.end > run->step.batch ? held.end - run->step.batch - 1 : 0;
    /* An input that comes and goes must not keep emptying the others' memories. */
    bool steady = !run->settings.live || run->streak > 2 * run->schedule.backlog;
    own->forgot = (run->step.tasks & TASK_LEARN) && !presence_can_learn(ring) && steady &&
                  batch->rows >= run->step.rows;
}

void presence_tick(struct ring *ring)
{
    struct run *run = &ring->run;
    run->batch_ticks++;
    if (run->settings.live && (is_out(run) || run->batch_ticks > TICKS_TO_LET_GO)) {
        uint64_t end = ring->host.held(ring->host.context).end;
        ring->host.release(ring->host.context, end > BATCHES_HELD ? end - BATCHES_HELD : 0);
    }
}
