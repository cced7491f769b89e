#include "ring/monitor/turns.h"

void turns_reset(struct turns *turns)
{
    *turns = (struct turns){.env = turns->env};
}

void turns_set_solving(struct turns *turns, bool is_solving)
{
    turns->is_solving = is_solving;
}

static void record_quality(struct turns *turns, const struct solution *solution, uint64_t iteration)
{
    struct quality *quality = &turns->quality;
    bool has_values = solution->values.cols > 0 && matrix_is_finite(solution->values);
    if (has_values && quality->values.cols == 0)
        quality->values = matrix_zeros(turns->env->run_arena, 1, solution->values.cols);
    if (has_values)
        matrix_copy(quality->values, solution->values);
    quality->iteration = iteration;
    quality->value = solution->quality;
}

void turns_record(struct turns *turns, const struct solution *solution, const struct token *token)
{
    if (solution->status <= SOLVER_UNCONVERGED)
        record_quality(turns, solution, token->progress.iteration);
    turns->stationarity = solution->stationarity;
    turns->zero_weight = solution->zero_weight;
    if (solution->status == SOLVER_SOLVED)
        return;
    if (solution->status == SOLVER_INFEASIBLE && !token->solved)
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
