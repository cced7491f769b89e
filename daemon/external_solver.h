/* Runs the user's solver for as long as a run lasts, and hands it the ring's jobs. All waiting for
 * it is done on libuv's pool, one task at a time. After a failure it is started again on a later
 * turn, with a back-off, and the turns until then fail at once. */
#pragma once

#include <uv.h>

#include "external/program.h"
#include "ring/ring.h"

struct external_solver {
    struct ring *ring; /* told when a job is done; set it to NULL when the daemon is ending */
    const char *node;  /* this daemon's name, for messages */
    uv_loop_t *loop;

    /* What is yet to be done, in this order. */
    bool must_stop, must_start;
    struct job *next_job;

    /* The task on the pool, which alone uses these while it `is_busy`. */
    bool is_busy;
    uv_work_t work;
    struct program program;
    struct {
        bool stops, starts;
        struct job *job;
        double seconds;
        struct error error;
    } task;

    /* Of the present run. */
    bool is_live;
    bool is_used;         /* the program has been started, or that has been tried */
    double patience;      /* seconds that one solve may take */
    struct error trouble; /* the latest failure, if no solve has succeeded since */
    uint64_t failures;
    double back_off;     /* seconds from the latest failure to the next start; 0 if there is none */
    uint64_t restart_at; /* in the loop's milliseconds */
};

void external_solver_open(struct external_solver *solver, uv_loop_t *loop,
                          const struct config *config, size_t self, struct ring *ring);
/* Starts the program, if the run is going to need it. */
void external_solver_begin_run(struct external_solver *solver, const struct settings *settings);
/* Ends the program, and any job that it is working on. */
void external_solver_end_run(struct external_solver *solver);
/* Runs the job after this call has returned, and then calls `ring_solved`. */
void external_solver_take(struct external_solver *solver, struct job *job);
/* Sets the warning of a live run whose solver is failing, or returns false. */
bool external_solver_trouble(const struct external_solver *solver, struct error *notice);
