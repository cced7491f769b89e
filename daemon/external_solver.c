#include "external_solver.h"

#include <math.h>

#include "base/incidents.h"
#include "problem/kind.h"

#define FIRST_BACK_OFF 0.5 /* seconds */
#define LONGEST_BACK_OFF 60.0
/* No node learns while a solver hangs, so one that keeps hanging is soon left alone for long. */
#define GROWTH_AFTER_HANG 8

static void run_task(uv_work_t *work)
{
    struct external_solver *solver = work->data;
    struct program *program = &solver->program;
    struct job *job = solver->task.job;
    struct error *error = &solver->task.error;
    if (solver->task.stops)
        program_stop(program);
    if (solver->task.starts && program_start(program, error) != STATUS_OK)
        return;
    if (job && program_is_running(program))
        error->status = program_solve(program, &job->arena, &job->input, solver->task.seconds,
                                      &job->solution, error);
}

static void note_failure(struct external_solver *solver)
{
    solver->trouble = solver->task.error;
    solver->failures++;
    if (program_is_running(&solver->program))
        return;
    double growth = solver->program.has_hung ? GROWTH_AFTER_HANG : 2;
    solver->back_off = fmin(fmax(growth * solver->back_off, FIRST_BACK_OFF), LONGEST_BACK_OFF);
    solver->restart_at = uv_now(solver->loop) + (uint64_t)(1000 * solver->back_off);
}

/* Takes the result of a task of the present run. Returns whether it failed. */
static bool note_result(struct external_solver *solver)
{
    bool has_failed = solver->task.error.status != STATUS_OK;
    if (has_failed) {
        note_failure(solver);
    } else if (solver->task.job && program_is_running(&solver->program)) {
        solver->trouble.status = STATUS_OK;
        solver->back_off = 0;
    }
    return has_failed;
}

static void end_task(uv_work_t *work, int code);

static void begin_task(struct external_solver *solver)
{
    struct job *job = solver->next_job;
    if (solver->is_busy || !(solver->must_stop || solver->must_start || job))
        return;
    bool is_down = solver->must_stop || !program_is_running(&solver->program);
    bool may_restart = job && uv_now(solver->loop) >= solver->restart_at;
    solver->task.stops = solver->must_stop;
    solver->task.starts = is_down && (solver->must_start || may_restart);
    solver->task.job = job;
    solver->task.seconds = solver->patience;
    solver->task.error.status = STATUS_OK;
    solver->must_stop = solver->must_start = false;
    solver->program.is_cancelled = false;
    solver->next_job = NULL;
    solver->is_busy = true;
    solver->is_used |= solver->task.starts;
    uv_queue_work(solver->loop, &solver->work, run_task, end_task);
}

static void end_task(uv_work_t *work, int code)
{
    (void)code;
    struct external_solver *solver = work->data;
    struct job *job = solver->task.job;
    bool has_failed = !solver->must_stop && note_result(solver);
    struct error error = solver->trouble;
    solver->is_busy = false;
    if (job) { /* the ring ignores the job of a run that is over */
        job->error = error;
        if (solver->ring)
            ring_solved(solver->ring);
    } else if (has_failed && !solver->is_live && solver->ring) {
        error_prefix(&error, "node \"%s\"", solver->node);
        ring_fail(solver->ring, &error);
    }
    begin_task(solver);
}

void external_solver_open(struct external_solver *solver, uv_loop_t *loop,
                          const struct config *config, size_t self, struct ring *ring)
{
    *solver = (struct external_solver){.ring = ring,
                                       .node = config->nodes[self].name,
                                       .loop = loop,
                                       .work.data = solver,
                                       .program.config = config};
}

void external_solver_begin_run(struct external_solver *solver, const struct settings *settings)
{
    solver->is_live = settings->live;
    solver->patience = settings->solver_timeout;
    solver->failures = solver->restart_at = 0;
    solver->back_off = 0;
    solver->must_start = settings->problem.kind->is_external && settings->learn;
    begin_task(solver);
}

void external_solver_end_run(struct external_solver *solver)
{
    solver->trouble.status = STATUS_OK;
    solver->must_start = false;
    solver->restart_at = UINT64_MAX;
    solver->must_stop |= solver->is_used;
    solver->is_used = false;
    solver->program.is_cancelled = true;
    begin_task(solver);
}

void external_solver_take(struct external_solver *solver, struct job *job)
{
    solver->next_job = job;
    begin_task(solver);
}

bool external_solver_trouble(const struct external_solver *solver, struct error *notice)
{
    if (solver->trouble.status == STATUS_OK || !solver->is_live)
        return false;
    error_set(notice, STATUS_TROUBLE, "node \"%s\" learns nothing on its turns: %s", solver->node,
              solver->trouble.text);
    return true;
}
