/* One run as this node knows it: its number, its settings, whether it has ended and why, and its
 * warnings. A run lasts from `dasfctl start` until the inputs end or it is stopped. Only ring.c
 * opens or ends one. */
#pragma once

#include "ring/core/environment.h"
#include "ring/core/wait_policy.h"
#include "ring/core/warnings.h"

/* The number of the run that `run.autostart` begins, and the limit for those that follow it if it
 * fails. dasfctl numbers its runs by the time in microseconds, which is larger. */
#define AUTOMATIC_RUN 1
#define AUTOMATIC_RUN_LIMIT 10000000

struct run {
    const struct environment *env;

    uint64_t id; /* a later run has a larger number; 0 before the first */
    enum run_state state;
    struct error outcome;      /* why the run failed */
    struct error join_failure; /* if it has a text: why this node is not in the others' run */
    struct settings settings;
    struct wait_policy policy;
    struct terms terms;                    /* this node's own matrices and constraint */
    struct timing timing;                  /* that the nodes have agreed on; zero until they have */
    struct budget_plan plan;               /* likewise */
    const struct filter_file *filter_file; /* to start from, or NULL */
    uint64_t mode;                         /* whether learning is frozen: see ring/step/mode.h */
    uint64_t ticks;                        /* since this node entered the run */
    bool streams_are_open;
    struct warnings warnings;
};

/* Enters run `id` with the settings of the daemon's own file, or with 0 becomes idle. The streams
 * must be closed. Empties the run's arena, so all other parts must be reset too. */
void run_reset(struct run *run, uint64_t id);
/* Takes the settings from the YAML that came with the start, if they fit this network. */
enum status run_configure(struct run *run, const char *settings, struct error *error);
/* Has the host read the node's matrices and the `filter_file`, and open its streams. */
enum status run_open_streams(struct run *run, enum opening opening, struct error *error);
/* Does nothing if they are not open. Fails if the output may be incomplete. */
enum status run_close_streams(struct run *run, struct error *error);
/* Fills in what the settings left to the inputs: the sizes, the rate and the budget's plan. */
void run_settle(struct run *run, struct sizes sizes, struct timing timing, struct budget_plan plan);
/* The run's settings as they are once those are settled. */
struct settings run_settled_settings(const struct run *run, struct sizes sizes,
                                     struct timing timing);
/* Closes the streams and records the outcome. `iterations` is for the log. */
void run_end(struct run *run, enum run_state state, struct outcome outcome, uint64_t iterations);
void run_set_mode(struct run *run, uint64_t mode);
void run_set_join_failure(struct run *run, const struct error *error);

/* Logs the text and keeps it for the run's reports, unless the run has it already. */
void run_warn(struct run *run, const char *text);
/* The same for a notice, which may be of a trouble that passes. */
void run_notice(struct run *run, const struct error *notice);
void run_tick(struct run *run);

static inline bool run_is_running(const struct run *run)
{
    return run->state == RUN_RUNNING;
}

static inline bool run_is_automatic(const struct run *run)
{
    return run->id >= AUTOMATIC_RUN && run->id < AUTOMATIC_RUN_LIMIT;
}

static inline bool run_is_frozen(const struct run *run)
{
    return mode_is_frozen(run->mode);
}
