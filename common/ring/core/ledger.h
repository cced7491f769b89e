/* Keeps a run within `run.budget`, by choosing how many sketch rows each iteration may send.
 *
 * The output is always sent, and learning gets what is left. Two rules decide how much that is. No
 * ten batches in a row may cost more than their allowance. Within that, each batch is given its own
 * allowance, and a share of what earlier ones left over or overspent. If that does not buy enough
 * rows to learn from, the batch is only filtered and remembered, and the rest is saved up.
 *
 * What a row costs is known only from sending some. If they prove too dear for any window, the
 * fewest are tried again now and then, and such a try may overspend its window.
 *
 * Each order says what the step before it cost, so every node keeps the same ledger and any of them
 * can be the next root. These functions are pure. */
#pragma once

#include "wire/message.h"

/* Costs are known only afterwards, so a batch aims at this share of its allowance. */
#define LEDGER_SPENT_SHARE 0.965
#define BUDGET_WINDOW 10 /* batches */

struct batch_cost {
    double bytes;
    double row_bytes; /* the part of those that grows with the rows that are learned from */
};

/* A zeroed one has no budget. */
struct ledger {
    struct budget_plan plan;
    uint64_t batch;                         /* that `costs[0]` is of */
    struct batch_cost costs[BUDGET_WINDOW]; /* the newest first */
    double balance;                         /* bytes saved up; negative if overspent */
    double base;                            /* expected bytes of a batch, apart from its rows */
    double row_bytes;                       /* expected bytes of one row, from all nodes together */
    uint64_t idle_batches;                  /* in a row, in which nothing was learned */
    unsigned retries;                       /* in a row, of rows that had proved too dear */
};

/* For a run that this node enters at `batch`. */
struct ledger ledger_open(struct budget_plan plan, uint64_t batch);
/* Enters what a step cost. */
void ledger_charge(struct ledger *ledger, struct step step, struct spending spent);

/* The rows that one more iteration on this batch, the present or a later one, may have. It is 0 if
 * there can be none, and SIZE_MAX without a budget. */
size_t ledger_affordable_rows(struct ledger ledger, uint64_t batch);
/* Whether a whole window has gone by without an iteration. */
bool ledger_has_paused(const struct ledger *ledger);
