/* The updater's step in Hovine and Bertrand's non-smooth DASF: solve the global problem's own form
 * on the local channels and the compressed signals. The present filter is a point of that local
 * problem, so a feasible filter never gets worse on one batch. The stages are:
 *
 *     instance.c   build the statistics and the restrictions
 *     restore.c    bring the present filter onto the constraints of this batch
 *     descend.c    minimise from there; through keep.c if the groups are capped
 *     support.c    for a refit, minimise again without the penalty, with the zeros held
 *     diagnose.c   measure how far the present filter was from stationary
 *     align.c      keep the outputs' signs, order and rotation, or sort them
 *     describe.c   find the patterns and the quality, for the user */
#include "problem/solver/solve.h"

#include <math.h>

#include "problem/solver/align.h"
#include "problem/solver/descend.h"
#include "problem/solver/describe.h"
#include "problem/solver/diagnose.h"
#include "problem/solver/error_power.h"
#include "problem/solver/keep.h"
#include "problem/solver/restore.h"
#include "problem/solver/support.h"

static void list_removals(struct arena *arena, const struct instance *instance,
                          const struct removed *removed, struct solution *solution)
{
    bool everything = true;
    solution->removal_count = instance->node_count;
    solution->removals = arena_take(arena, instance->node_count, sizeof *solution->removals);
    for (size_t m = 0; m < instance->node_count; m++) {
        const struct node_terms *node_terms = &instance->nodes[m].terms;
        solution->removals[m] = (struct removal){node_terms->node, removed[m]};
        size_t groups = penalty_group_count(instance->problem.penalty, node_terms->penalised.rows,
                                            instance->problem.outputs);
        for (size_t g = 0; g < groups; g++)
            everything &= removed_has(removed[m], g);
    }
    if (everything)
        solution->zero_weight = diagnose_zero_weight(arena, instance);
}

/* Minimises with the penalty, if there is one. It may change the instance's weight, and make it
 * hold zeros. */
static bool minimise(struct arena *arena, const struct solver_input *input,
                     struct instance *instance, struct point *point)
{
    if (input->support_rule == SUPPORT_FILLED)
        return keep_fill(arena, instance, point);
    if (input->cap_precision > 0)
        return keep_descend(arena, instance, input->cap_precision, point);
    return descend(arena, instance, point_scale(arena, instance, *point), point);
}

/* Minimises without the penalty, on the support of `point`. */
static bool refit(struct arena *arena, struct instance *instance, struct point *point)
{
    instance->problem.weight = 0;
    return support_descend(arena, instance, support_zeros(arena, instance, *point), point->filter,
                           point);
}

static void solve_feasible(struct arena *arena, const struct solver_input *input,
                           struct instance *instance, struct solution *solution)
{
    bool selects = input->support_rule != SUPPORT_FIXED;
    /* Restoring may have mixed the outputs, so a fixed support is read from the start. */
    struct point point = point_at(arena, instance, selects ? solution->filter : instance->start);
    bool solved = !selects || minimise(arena, input, instance, &point);
    solution->weight = instance->problem.weight;
    if (solved && input->refits)
        solved = refit(arena, instance, &point);
    /* Evaluated only now, because the weight may have changed. */
    struct point before = point_at(arena, instance, solution->filter);
    double scale = point_scale(arena, instance, before);
    solution->stationarity =
        diagnose_stationarity(arena, instance, before.filter, scale, &solution->multipliers);
    if (!solved) {
        if (!selects) /* restoring may have spoiled the zeros, which define the support */
            solution->filter = matrix_clone(arena, instance->start);
        solution->status = SOLVER_UNCONVERGED;
        solution->cause = "the solver did not converge, so the filter was kept";
        return;
    }
    align(arena, instance, point.filter, point.removed);
    solution->filter = point.filter;
    solution->gain = (before.objective - point.objective) / scale;
    /* The stationarity of a refit is that on the new support, which cannot show the loss of a
     * group. The cost's rise does, and is about the square of the step. */
    if (selects && input->refits && solution->gain < -ROUNDING)
        solution->stationarity = fmax(solution->stationarity, sqrt(-solution->gain));
    if (instance->problem.keep > 0)
        solution->kept = keep_count(arena, instance, point);
    if (point.removed && instance->problem.penalty)
        list_removals(arena, instance, point.removed, solution);
}

/* A message if these signals allow no solution, or else NULL. If one restriction is to blame,
 * `culprit` gets its node. */
static const char *why_degenerate(struct arena *arena, const struct instance *instance,
                                  size_t *culprit)
{
    const struct kind *kind = instance->problem.kind;
    const struct restriction *obstacle = restore_find_rank_deficient(instance);
    if (!obstacle)
        return kind->why_unbounded ? kind->why_unbounded(arena, instance) : NULL;
    *culprit = obstacle->node;
    return "the signals vary in fewer directions than there are outputs, so those cannot be made "
           "independent; look for flat or repeated channels, lengthen the batches, or lower "
           "problem.outputs";
}

/* Quality and values take the constraints for granted, so only a feasible filter has them. */
static void describe(struct arena *arena, const struct solver_input *input,
                     const struct instance *instance, struct solution *solution)
{
    for (enum side side = 0; side < SIDES; side++)
        solution->patterns[side] =
            describe_patterns(arena, input, instance, solution->filter, side);
    if (solution->status > SOLVER_UNCONVERGED)
        return;
    solution->quality = describe_quality(arena, instance, solution->filter);
    if (instance->problem.sorted)
        solution->values = describe_values(arena, instance, solution->filter);
}

enum status solve(struct arena *arena, const struct solver_input *input, struct solution *solution,
                  struct error *error)
{
    struct instance instance;
    TRY(instance_build(arena, input, &instance, error));
    if (instance.problem.kind->couple)
        instance.problem.kind->couple(arena, &instance);
    instance_limit(arena, &instance);

    *solution = (struct solution){.filter = matrix_clone(arena, instance.start),
                                  .multipliers = input->multipliers,
                                  .stationarity = 1,
                                  .weight = input->problem.weight,
                                  .violation = 1,
                                  .quality = NAN,
                                  .culprit = COUPLING};
    solution->cause = why_degenerate(arena, &instance, &solution->culprit);
    if (solution->cause) {
        solution->status = SOLVER_DEGENERATE;
    } else if ((solution->violation = restore(arena, &instance, NULL, solution->filter)) >
               FEASIBLE) {
        solution->status = SOLVER_INFEASIBLE;
        solution->cause = "no filter was found that meets all the constraints, so they may "
                          "contradict each other; loosen the nodes' limits, or any problem.max";
    } else {
        solve_feasible(arena, input, &instance, solution);
    }
    if (!matrix_is_finite(solution->filter))
        return failure(error, "the filter is too large to compute with; scale the signals up");
    if (input->refits)
        instance.problem.weight = 0;
    solution->objective = point_at(arena, &instance, solution->filter).objective;
    if (input->wants_error_power)
        solution->error_power = error_power(arena, &instance, solution->filter);
    describe(arena, input, &instance, solution);
    return STATUS_OK;
}
