/* Plans a run from `run.budget`: the batch, the sketch and the anchor, where the settings leave
 * them open. ring/core/ledger.h then keeps the budget as the run goes. The sync step and `dasfctl
 * check` both ask here.
 *
 * An iteration needs some number of sketch rows for each signal of its local problem. More rows
 * bring less than more iterations do, so the batch is the shortest whose allowance pays for the
 * output and for one such iteration. The nodes keep a much larger sketch, and fold it to the rows
 * that each iteration can afford. */
#pragma once

#include "ring/monitor/forecast.h"
#include "wire/message.h"

/* Completes `facts.sizes`, which sizes_settle has filled in, and without a budget leaves them and a
 * zeroed plan. `facts.settings` has the run's rate. Fails if the outputs alone would cost more than
 * the budget. */
enum status budget_plan(struct arena *scratch, const struct config *config,
                        struct network_facts *facts, struct budget_plan *plan, struct error *error);
