/* Where this node is in the protocol: the present step, its place in that step's tree, and its copy
 * of the token.
 *
 * A run is a series of epochs, each with fixed members, and an epoch is a series of steps. In a
 * step every node waits for its children's gathers, adds its own part and sends the sum to its
 * parent. The root then sends the next order down the same tree. A node's phase goes:
 *
 *     regrouping -> gathering -> awaiting order -> gathering -> ...     below the root
 *     regrouping -> gathering -> (solving) ------> gathering -> ...     at the root
 *
 * A fault leads from any phase back to regrouping. */
#pragma once

#include "ring/core/ledger.h"
#include "ring/core/run.h"
#include "ring/core/schedule.h"

enum phase {
    PHASE_REGROUPING, /* between two epochs, or before the first */
    PHASE_GATHERING,
    PHASE_AWAITING_ORDER,
    PHASE_SOLVING
};

struct cursor {
    const struct environment *env;
    const struct run *run;
    struct topology *topology;

    enum phase phase;
    struct schedule schedule;
    struct stamp stamp; /* names the present step */
    struct step step;
    struct token token;
    struct token
        ordered_token; /* as the step's order had it, before the root changed its own copy */
    struct ledger ledger;
    bool follows_update;     /* the order that began this step also ended an iteration */
    uint64_t furthest_batch; /* that any step has reached; a new epoch goes back behind it */
    uint64_t batch_ticks;    /* since the present batch or slice was first asked for */
    uint64_t step_ticks;     /* since the present step began */
    double hurried_ticks;    /* the mean of those, over the latest steps that waited for no input */

    size_t parent; /* NO_NODE at the root */
    size_t *children, child_count;

    size_t *tracers;           /* room for the token's list */
    struct buffer multipliers; /* room for the token's matrix */
};

/* Set the first three fields before this. The lists live in `arena`. */
void cursor_init(struct cursor *cursor, struct arena *arena);
void cursor_free(struct cursor *cursor);
/* For a new run. */
void cursor_reset(struct cursor *cursor);
/* Makes the run's first token, once the run has its settings. */
void cursor_make_token(struct cursor *cursor);

/* Abandons the present step. No order or gather of its epoch counts any more. */
void cursor_leave_epoch(struct cursor *cursor);
/* Begins the sync step of an epoch, whose members the topology has. */
void cursor_begin_epoch(struct cursor *cursor, uint64_t epoch);
/* Takes what the sync step found: the batch that the run had reached. */
void cursor_resume_at(struct cursor *cursor, uint64_t batch);
/* Once the run has its plan. It does nothing after the first time. */
void cursor_open_ledger(struct cursor *cursor);
/* After the run's rate has been settled, or its mode has changed. */
void cursor_refresh_schedule(struct cursor *cursor);
/* Moves on to the step that an order names, and takes its token. */
void cursor_advance(struct cursor *cursor, const struct order *order);

/* Whether steps take so long that the ring cannot keep up batch by batch. */
bool cursor_is_slow(const struct cursor *cursor);

/* The two ways out of PHASE_GATHERING other than an order. */
void cursor_await_order(struct cursor *cursor);
void cursor_await_solve(struct cursor *cursor);

/* At a root: replaces the token ahead of the next order. Its lists are copied. */
void cursor_set_token(struct cursor *cursor, const struct token *token);
void cursor_tick(struct cursor *cursor);

static inline bool cursor_is_root(const struct cursor *cursor)
{
    return cursor->parent == NO_NODE;
}

/* Whether the present step has any of these tasks. */
static inline bool cursor_has_task(const struct cursor *cursor, unsigned tasks)
{
    return cursor->step.tasks & tasks;
}

/* The number of the present step's first sample, counted from the run's start. */
static inline uint64_t cursor_first_sample(const struct cursor *cursor)
{
    return slicing_first_sample(cursor->schedule.slicing,
                                schedule_first_slice(cursor->schedule, cursor->step));
}
