#include "problem/solve.h"

#include <math.h>

#include "problem/diagnose.h"
#include "problem/model.h"

/* The solver aims at the first, and its answer counts as converged at the second. */
#define TOLERANCE 1e-12
#define ACCEPTABLE 1e-7

/* A rise of the objective, relative to its scale, that is only rounding. */
#define ROUNDING 1e-12

static double objective_of(struct arena *arena, const struct instance *instance,
                           struct matrix filter)
{
    const struct problem *problem = &instance->problem;
    double penalty = 0;
    for (size_t m = 0; m < instance->member_count && problem->penalty; m++)
        penalty +=
            penalty_value(problem->penalty, member_penalised(arena, &instance->members[m], filter));
    return problem->kind->cost(arena, instance, filter) + problem->weight * penalty;
}

static void solve_penalised(struct arena *arena, const struct instance *instance, double scale,
                            struct solution *solution)
{
    struct expansion expansion = instance->problem.kind->expand(arena, instance, instance->start);
    struct model model =
        model_create(arena, instance, instance->start, expansion, instance->size, scale);
    struct convex_options options = {
        .tolerance = TOLERANCE, .first_order_limit = 20, .finish = true};
    struct convex_result result = convex_solve(arena, &model.program, options);
    solution->converged = result.residual <= ACCEPTABLE;
    solution->filter = model_step(arena, &model, result.x);
    matrix_add(solution->filter, 1, instance->start);

    struct removed *removed = model_removed(arena, &model);
    solution->removals = arena_take(arena, instance->member_count, sizeof *solution->removals);
    for (size_t m = 0; m < instance->member_count; m++)
        solution->removals[m] = (struct removal){instance->members[m].share.node, removed[m]};
    solution->removal_count = instance->member_count;
}

static bool removes_everything(const struct instance *instance, const struct solution *solution)
{
    for (size_t m = 0; m < solution->removal_count; m++) {
        size_t tiles =
            penalty_tile_count(instance->problem.penalty, instance->members[m].share.penalised.rows,
                               instance->problem.outputs);
        for (size_t t = 0; t < tiles; t++)
            if (!removed_has(solution->removals[m].removed, t))
                return false;
    }
    return solution->removal_count > 0;
}

enum status solve(struct arena *arena, const struct evidence *evidence, struct solution *solution,
                  struct error *error)
{
    struct instance instance;
    TRY(instance_build(arena, evidence, &instance, error));
    const struct kind *kind = instance.problem.kind;
    double scale = kind->scale(arena, &instance);
    *solution = (struct solution){.converged = true,
                                  .stationarity = diagnose_stationarity(arena, &instance, scale)};
    if (instance.problem.penalty)
        solve_penalised(arena, &instance, scale, solution);
    else
        TRY(kind->solve_plain(arena, &instance, &solution->filter, error));

    double before = objective_of(arena, &instance, instance.start);
    solution->objective = objective_of(arena, &instance, solution->filter);
    solution->converged &= matrix_is_finite(solution->filter) && isfinite(solution->objective);
    if (!solution->converged || solution->objective > before + ROUNDING * scale) {
        solution->filter = instance.start;
        solution->objective = before;
        solution->removal_count = 0;
    }
    if (removes_everything(&instance, solution))
        solution->zero_weight = diagnose_zero_weight(arena, &instance);
    return STATUS_OK;
}
