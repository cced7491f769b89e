/* Which step follows which. Pure: the root of one step asks here for the next. */
#pragma once

#include "wire/message.h"

struct plan {
    const struct settings *settings;
    size_t node_count;
    size_t output_node;     /* or NO_NODE */
    bool labelled;          /* each batch's labels go round before it is learned from */
    bool views_hold_output; /* the signals that are learned from add up to the output */
};

struct plan plan_of(const struct config *config, const struct settings *settings);

struct step plan_first(void);
/* TASK_LEARN, with TASK_EMIT if the output comes out of the same step. */
unsigned plan_learning_tasks(struct plan plan);

/* Whether a step found its batch shorter than it asked for. Nothing comes of such a step. */
bool plan_fell_short(struct step step, size_t least_rows);

struct finding {
    size_t least_rows; /* that a node has of the batch */
    bool teaches;      /* after a count: there is something to learn from it */
};

/* The token's turn and round are already those after the step. */
struct step plan_next(struct plan plan, struct step done, struct finding finding,
                      struct token *token);
