/* Times each local solve, to choose between the loop and the pool for the next. */
#include "solver.h"

#define QUICK_NANOSECONDS 1000000 /* a solve this short may hold up the loop */

static void run(uv_work_t *work)
{
    struct solver *solver = work->data;
    uint64_t began = uv_hrtime();
    job_run(solver->job);
    solver->nanoseconds = uv_hrtime() - began;
}

static void finish(uv_work_t *work, int code)
{
    (void)code;
    struct solver *solver = work->data;
    solver->was_quick =
        solver->nanoseconds < QUICK_NANOSECONDS && solver->job->solution.status == SOLVER_SOLVED;
    if (solver->ring)
        ring_solved(solver->ring);
}

static void on_idle(uv_idle_t *idle)
{
    struct solver *solver = idle->data;
    uv_idle_stop(idle);
    run(&solver->work);
    finish(&solver->work, 0);
}

void solver_open(struct solver *solver, uv_loop_t *loop, struct ring *ring)
{
    *solver = (struct solver){.ring = ring, .work.data = solver};
    uv_idle_init(loop, &solver->idle);
    solver->idle.data = solver;
}

void solver_begin(struct solver *solver, struct job *job)
{
    solver->job = job;
    /* Even a quick job waits for the loop's next turn, as an action must not re-enter the ring. */
    if (solver->was_quick)
        uv_idle_start(&solver->idle, on_idle);
    else
        uv_queue_work(solver->idle.loop, &solver->work, run, finish);
}
