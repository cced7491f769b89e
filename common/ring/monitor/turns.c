#include "ring/monitor/turns.h"

void turns_reset(struct turns *turns)
{
    *turns = (struct turns){.env = turns->env};
}

void turns_record(struct turns *turns, const struct solution *solution, bool ever_feasible)
{
    turns->stationarity = solution->stationarity;
    turns->zero_weight = solution->zero_weight;
    if (solution->status == SOLVER_SOLVED)
        return;
    if (solution->status == SOLVER_INFEASIBLE && !ever_feasible)
        turns->infeasible++;
    else
        turns->unsolved++;
    error_set(&turns->trouble, STATUS_BAD_INPUT, "%s", solution->cause);
    if (solution->culprit != COUPLING)
        error_prefix(&turns->trouble, "node \"%s\"", node_name(turns->env, solution->culprit));
}

uint64_t turns_unsolved(const struct turns *turns, bool ever_feasible)
{
    return turns->unsolved + (ever_feasible ? 0 : turns->infeasible);
}
