/* Runs a ring's jobs on libuv's pool. Waking a thread, and being woken by it, takes longer than a
 * small solve, so after a job that was quick the next runs on the loop. */
#pragma once

#include <uv.h>

#include "ring/ring.h"

struct solver {
    struct ring *ring;    /* told when a job is done; set it to NULL when the daemon is ending */
    struct job *job;      /* the latest; there is one at a time */
    uv_work_t work;       /* runs a job on the pool */
    uv_idle_t idle;       /* runs a job on the loop */
    uint64_t nanoseconds; /* that the latest job took */
    bool was_quick; /* the latest job was solved quickly; clear this when the problem changes */
};

void solver_open(struct solver *solver, uv_loop_t *loop, struct ring *ring);
/* Runs the job after this call has returned, and then calls `ring_solved`. */
void solver_begin(struct solver *solver, struct job *job);
