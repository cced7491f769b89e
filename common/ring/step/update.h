/* The updater's turn: one iteration of DASF (Hovine and Bertrand, arXiv 2210.15243).
 *
 * The node that holds the token solves the network's problem on its own channels beside each
 * branch's compressed signals. The solution has the updater's new block X_q, and for each branch a
 * matrix G, by which that branch's nodes multiply their blocks. The present filter is among the
 * candidates, with every G the identity, so on one batch the objective never rises.
 *
 * The host runs the solve, so a turn has two halves. The second sends each branch its G with the
 * next order, and passes the token on. */
#pragma once

#include "ring/monitor/turns.h"
#include "ring/step/order.h"

struct updater {
    const struct environment *env;
    const struct run *run;
    struct cursor *cursor;
    const struct topology *topology;

    struct filter *filter;
    struct patterns *patterns;
    const struct compressor *compressor;
    struct turns *turns;
    const struct sync *sync;
    const struct orders *orders;

    struct job job;
    bool job_is_out;    /* the host has the job, which may be of an epoch or a run that is over */
    uint64_t job_batch; /* that the job learns from */
    uint64_t job_ticks; /* since the job began */
    /* What was gathered for the job, with its lists in the job's arena. Steps that run during the
     * solve bring its fields about the inputs up to date. */
    struct gather gathered;
};

void updater_free(struct updater *updater);
/* For a new epoch or run, in which the result of a job that is out will not count. */
void updater_abandon(struct updater *updater);

/* The emptied arena of the next job. What is gathered into it needs no copy. */
struct arena *updater_claim_arena(struct updater *updater);
/* Hands the host a job. `data` must be in the job's arena. */
enum status updater_begin(struct updater *updater, const struct step_data *data,
                          struct training_data training, struct error *error);
/* The host has run the job. If the root is waiting for it, this ends the turn. Fails if the run
 * can find no solution. */
enum status updater_job_done(struct updater *updater, struct error *error);
/* Ends a step that ran during the solve: goes back to waiting, or ends the turn if the job is done.
 */
enum status updater_resume(struct updater *updater, const struct gather *all, struct error *error);
void updater_tick(struct updater *updater);

/* Whether the job is of this epoch, and its result is yet to be sent. */
static inline bool updater_is_pending(const struct updater *updater)
{
    return updater->turns->is_solving;
}
