/* Runs a ring's jobs on libuv's pool. Waking a thread, and being woken by it, takes longer than a
 * small solve, so after a job that was quick the next runs on the loop. */
#pragma once

#include <uv.h>

#include "ring/ring.h"

struct solver {
    struct ring *ring; /* NULL once it wants to hear no more */
    struct job *job;
    uv_work_t work;
    uv_idle_t soon;
    uint64_t took;  /* nanoseconds */
    bool was_quick; /* clear this when the problem changes */
};

void solver_open(struct solver *solver, uv_loop_t *loop, struct ring *ring);
/* The ring's action `solve`. */
void solver_begin(struct solver *solver, struct job *job);
