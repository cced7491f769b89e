/* The rules that selection.h describes. They are heuristics of this project, not part of DASF. */
#include "problem/solver/selection.h"

#include <math.h>

/* The rounds that a batch must be reused for, if selecting and refitting are to be two stages. */
#define ROUNDS_FOR_STAGES 6
/* A stationarity at which the support is taken as found, whatever the tolerance. It is above the
 * floor that samples in single precision set. */
#define CONVERGED 1e-6

static bool has_stages(const struct selection *selection)
{
    return selection->problem->refit && !selection->may_be_cut_short &&
           selection->reuse / ROUNDS_FOR_STAGES >= selection->node_count;
}

/* The iterations that the weight search plans with. A convex kind's search is the same with and
 * without a refit, so that both find the same support. Any other more often has to fill its
 * support, and so ends earlier. */
static uint64_t search_iterations(const struct selection *selection)
{
    bool ends_early = has_stages(selection) && !selection->problem->kind->convex;
    return selection->reuse - (ends_early ? selection->reuse / 3 : 0);
}

/* Whatever the count, the last eighth of the iterations is left for the filter to converge. */
static uint64_t last_to_select(const struct selection *selection)
{
    return selection->reuse - selection->reuse / 8;
}

static enum support_rule support_rule(const struct selection *selection)
{
    if (selection->refit_from > 0)
        return SUPPORT_FIXED;
    return selection->weight_search.phase == WEIGHT_SEARCH_FILLING ? SUPPORT_FILLED
                                                                   : SUPPORT_BY_PENALTY;
}

void selection_prepare(const struct selection *selection, struct solver_input *input)
{
    input->support_rule = support_rule(selection);
    input->refits =
        selection->refit_from > 0 || (selection->problem->refit && !has_stages(selection));
    input->cap_precision = weight_search_precision(selection->weight_search);
    if (selection->problem->keep > 0)
        input->problem.weight = selection->weight_search.weight;
}

/* The stationarity speaks for this batch only once every node has measured its own part on it. */
static bool is_stationary(const struct selection *selection, double tolerance)
{
    return selection->batch_iterations >= selection->node_count &&
           selection->stationarity <= tolerance;
}

static bool weight_has_settled(const struct selection *selection)
{
    return weight_search_has_settled(selection->weight_search, selection->kept,
                                     selection->problem->keep, selection->node_count);
}

/* A given weight has half of the iterations to find its support. A search for the weight has as
 * many as it plans with before its final phase, and more while it has the wrong count. */
static bool refit_is_due(const struct selection *selection)
{
    uint64_t done = selection->batch_iterations, planned = search_iterations(selection);
    if (weight_has_settled(selection) &&
        is_stationary(selection, fmax(selection->tolerance, CONVERGED)))
        return true;
    if (selection->problem->keep == 0)
        return done >= selection->reuse / 2;
    if (selection->kept == selection->problem->keep)
        return done > planned - planned / 4;
    return done >= last_to_select(selection);
}

void selection_advance(struct selection *selection, const struct solution *solution)
{
    const struct problem *problem = selection->problem;
    if (selection->refit_from > 0 || solution->status != SOLVER_SOLVED)
        return;
    if (problem->keep > 0)
        weight_search_next(
            &selection->weight_search,
            (struct weight_search_turn){
                .kept = solution->kept,
                .keep = problem->keep,
                .node_count = selection->node_count,
                .weight = solution->weight,
                .stationarity = selection->stationarity,
                .batch_iterations = selection->batch_iterations,
                .reuse = search_iterations(selection),
                .fill_by = last_to_select(selection),
                .may_jump = !problem->kind->convex,
                .converged = is_stationary(selection, fmax(selection->tolerance, CONVERGED))});
    if (has_stages(selection) && refit_is_due(selection)) {
        selection->refit_from = selection->batch_iterations;
        selection->weight_search.weight = solution->weight; /* the one that chose the support */
    }
}

bool selection_has_settled(const struct selection *selection)
{
    if (!has_stages(selection))
        return weight_has_settled(selection);
    return selection->refit_from > 0 &&
           selection->batch_iterations >= selection->refit_from + selection->node_count;
}
