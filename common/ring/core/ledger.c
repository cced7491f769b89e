#include "ring/core/ledger.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"

/* Costs are known only afterwards, so the windows too aim at a share of their allowance. */
#define WINDOW_SHARE 0.972
/* The batches over which a balance is spent or paid back. */
#define BALANCE_BATCHES 12
/* The weight of the latest measurement in an expected cost. */
#define SMOOTHING 0.3
/* Rows come in multiples of this, which the entropy coder's blocks then fit without padding. */
#define ROW_MULTIPLE 16
/* Rows that proved too dear are tried again after two windows. That wait doubles this often. */
#define MOST_DOUBLINGS 5

/* A node that joins takes it that the batches before it cost what they were allowed. */
struct ledger ledger_open(struct budget_plan plan, uint64_t batch)
{
    struct ledger ledger = {.plan = plan,
                            .batch = batch,
                            .balance = batch == 0 ? -plan.setup_bytes : 0,
                            .base = plan.base_bytes,
                            .row_bytes = plan.row_bytes};
    for (size_t age = 1; age < BUDGET_WINDOW; age++)
        ledger.costs[age].bytes = batch > 0 ? LEDGER_SPENT_SHARE * plan.allowance : 0;
    return ledger;
}

static double cheapest_iteration(const struct ledger *ledger)
{
    return (double)ledger->plan.fewest_rows * ledger->row_bytes;
}

/* The cost of a row is measured only by an iteration. So if one loud batch made the rows too dear
 * for any window, nothing would ever correct that, and learning would stop for good. */
static void retry_dear_rows(struct ledger *ledger)
{
    struct budget_plan plan = ledger->plan;
    double room = BUDGET_WINDOW * (LEDGER_SPENT_SHARE * plan.allowance - ledger->base);
    double affordable = room / (double)max_size(plan.fewest_rows, 1);
    if (ledger->row_bytes <= affordable || plan.row_bytes > affordable ||
        ledger->idle_batches < (uint64_t)2 * BUDGET_WINDOW << ledger->retries)
        return;
    ledger->row_bytes = affordable;
    ledger->retries += ledger->retries < MOST_DOUBLINGS;
}

/* Savings are capped, so that a long pause does not end in a burst. */
static void close_batch(struct ledger *ledger)
{
    struct batch_cost cost = ledger->costs[0];
    double allowance = ledger->plan.allowance;
    if (cost.bytes > 0) /* it is 0 for a batch that a live run skipped */
        ledger->base += SMOOTHING * (cost.bytes - cost.row_bytes - ledger->base);
    ledger->balance = fmin(ledger->balance + LEDGER_SPENT_SHARE * allowance - cost.bytes,
                           2 * allowance + cheapest_iteration(ledger));
    /* Nor must a stretch in which the output alone was too much stop learning long afterwards. */
    ledger->balance = fmax(ledger->balance, -BUDGET_WINDOW * allowance);
    memmove(ledger->costs + 1, ledger->costs, (BUDGET_WINDOW - 1) * sizeof *ledger->costs);
    ledger->costs[0] = (struct batch_cost){0};
    ledger->idle_batches++;
    retry_dear_rows(ledger);
}

static void move_to(struct ledger *ledger, uint64_t batch)
{
    for (size_t closed = 0; ledger->batch + closed < batch && closed <= BUDGET_WINDOW; closed++)
        close_batch(ledger);
    ledger->batch = batch > ledger->batch ? batch : ledger->batch;
}

void ledger_charge(struct ledger *ledger, struct step step, struct spending spent)
{
    if (!(ledger->plan.allowance > 0))
        return;
    move_to(ledger, step.batch);
    ledger->costs[0].bytes += (double)spent.bytes;
    ledger->costs[0].row_bytes += (double)spent.row_bytes;
    if (!(step.tasks & TASK_LEARN))
        return;
    ledger->idle_batches = 0;
    size_t rows = step.sketch_rows > 0 ? step.sketch_rows : ledger->plan.most_rows;
    double measured = (double)spent.row_bytes / (double)max_size(rows, 1);
    if (measured < ledger->row_bytes)
        ledger->retries = 0;
    /* A rise counts at once, as when silent nodes begin to send. */
    ledger->row_bytes =
        fmax(measured, ledger->row_bytes + SMOOTHING * (measured - ledger->row_bytes));
}

/* The least room in any window that holds the newest batch, if those to come only filter. */
static double room_in_windows(const struct ledger *ledger)
{
    double past = 0, room = INFINITY;
    for (size_t age = 0; age < BUDGET_WINDOW; age++) {
        past += age > 0 ? ledger->costs[age].bytes : 0;
        double coming = (double)(BUDGET_WINDOW - 1 - age) * ledger->base;
        room = fmin(room, WINDOW_SHARE * BUDGET_WINDOW * ledger->plan.allowance - past - coming);
    }
    return room;
}

size_t ledger_affordable_rows(struct ledger ledger, uint64_t batch)
{
    struct budget_plan plan = ledger.plan;
    if (!(plan.allowance > 0))
        return SIZE_MAX;
    move_to(&ledger, batch);
    struct batch_cost so_far = ledger.costs[0];
    double yet_to_come = fmax(ledger.base - (so_far.bytes - so_far.row_bytes), plan.step_bytes);
    double committed = so_far.bytes + yet_to_come;
    double own = LEDGER_SPENT_SHARE * plan.allowance - committed,
           room = room_in_windows(&ledger) - committed;
    double usual = fmin(own + ledger.balance / BALANCE_BATCHES, room);
    double rows = usual / fmax(ledger.row_bytes, 1e-9);
    if (rows >= (double)plan.most_rows)
        return plan.most_rows;
    if (rows >= (double)(plan.fewest_rows + ROW_MULTIPLE))
        return (size_t)(rows + 0.5 * ROW_MULTIPLE * (usual < room)) / ROW_MULTIPLE * ROW_MULTIPLE;
    bool has_saved = cheapest_iteration(&ledger) <= fmin(own + ledger.balance, room);
    return has_saved || rows >= (double)plan.fewest_rows ? plan.fewest_rows : 0;
}

bool ledger_has_paused(const struct ledger *ledger)
{
    return ledger->idle_batches > BUDGET_WINDOW;
}
