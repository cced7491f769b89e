/* Feasibility restoration. A filter leaves its constraints when a new batch changes the statistics,
 * or when a step follows their tangent. First each restriction is met on its own: by the polar
 * factor if it is orthonormal, and by scaling if it is a ball. If a violation is left,
 * Levenberg-Marquardt steps minimise the equalities' squared residual inside the balls. A step is
 * kept only if it lowers the violation. */
#include "problem/solver/restore.h"

#include <assert.h>
#include <math.h>

#include "problem/quadratic.h"
#include "problem/solver/subproblem.h"

/* A violation that is not worth correcting. */
#define EXACT 1e-13
#define MAX_CORRECTIONS 40

const struct restriction *restore_find_rank_deficient(const struct instance *instance)
{
    for (size_t r = 0; r < instance->restrictions.count; r++) {
        const struct restriction *restriction = &instance->restrictions.list[r];
        if (restriction->shape == RESTRICT_ORTHONORMAL &&
            restriction->map.rows < instance->problem.outputs)
            return restriction;
    }
    return NULL;
}

/* Moves the filter's image to its polar factor, the nearest with P'P = I. That is done by mixing
 * the outputs, which keeps zero rows at zero. Only outputs that repeat each other need new
 * directions. */
static void orthonormalise(struct arena *arena, const struct instance *instance,
                           const struct restriction *restriction, struct matrix filter)
{
    struct matrix image = restriction_image(arena, restriction, filter);
    struct matrix block = matrix_rows(filter, restriction->first, restriction->map.cols);
    struct singular parts;
    assert(image.rows >= filter.cols);
    if (!singular_decompose(arena, image, &parts))
        return;
    if (parts.values[filter.cols - 1] <= 1e-7 * parts.values[0]) {
        struct matrix missing = matrix_outer(arena, parts.left, parts.right);
        matrix_add(missing, -1, image);
        matrix_add(block, 1, matrix_product(arena, restriction->inverse, missing));
        return;
    }
    struct matrix scaled = matrix_clone(arena, parts.right);
    for (size_t q = 0; q < filter.cols; q++)
        matrix_scale(matrix_cols(scaled, q, 1), 1 / parts.values[q]);
    struct matrix mixed = matrix_product(arena, block, matrix_outer(arena, scaled, parts.right));
    /* CCA's restrictions each span the rows of both sides, but only one side may be mixed. The
     * first row that the map uses tells which. */
    size_t used = 0;
    while (matrix_is_zero(matrix_cols(restriction->map, used, 1)))
        used++;
    const enum side *side = instance->side + restriction->first;
    for (size_t i = 0; i < block.rows; i++)
        if (side[i] == side[used])
            matrix_copy(matrix_rows(block, i, 1), matrix_rows(mixed, i, 1));
}

/* Meets each ball and each orthonormal restriction on its own, which is all it takes unless they
 * overlap. `may_mix` is false if mixing the outputs would spoil zeros that must stay. */
static void normalise(struct arena *arena, const struct instance *instance, bool may_mix,
                      struct matrix filter)
{
    struct restrictions all = instance->restrictions;
    for (size_t r = 0; r < all.count && may_mix; r++)
        if (all.list[r].shape == RESTRICT_ORTHONORMAL)
            orthonormalise(arena, instance, &all.list[r], filter);
    for (const struct restriction *ball = all.list; ball < all.list + all.count; ball++) {
        double norm = matrix_norm(restriction_image(arena, ball, filter));
        if (ball->shape == RESTRICT_BALL && norm > ball->size)
            matrix_scale(matrix_rows(filter, ball->first, ball->map.cols), ball->size / norm);
    }
}

/* The filter after one damped Gauss-Newton step on the equalities. They are fitted, not imposed, so
 * the subproblem has a solution even when they contradict each other. */
static struct matrix correction(struct arena *arena, const struct instance *instance,
                                const struct removed *removed, struct matrix filter, double damping)
{
    struct linearised equalities = restrictions_linearise(arena, instance->restrictions, filter);
    struct expansion fit =
        quadratic_expand(arena, damping, instance_metric(arena, instance, filter), filter);
    matrix_add_gram(fit.hessian, 1, equalities.jacobian);
    fit.gradient.data = matrix_inner(arena, equalities.jacobian, equalities.residual).data;
    struct subproblem subproblem =
        subproblem_create(arena, instance, filter, fit, instance->size, 1);
    subproblem_add_balls(arena, &subproblem);
    if (removed)
        subproblem_add_zeros(arena, &subproblem, removed);
    return subproblem_solve(arena, &subproblem).filter;
}

double restore(struct arena *arena, const struct instance *instance, const struct removed *removed,
               struct matrix filter)
{
    const struct penalty *penalty = instance->problem.penalty;
    double violation = restrictions_violation(arena, instance->restrictions, filter);
    if (violation <= EXACT)
        return violation;
    struct arena_mark mark = arena_mark(arena);
    normalise(arena, instance, !removed || !penalty || penalty->joins_outputs || filter.cols == 1,
              filter);
    violation = restrictions_violation(arena, instance->restrictions, filter);
    double damping = 1e-6;
    for (int i = 0; i < MAX_CORRECTIONS && violation > 10 * EXACT && damping < 1e4; i++) {
        struct matrix trial = correction(arena, instance, removed, filter, damping);
        double before = violation,
               after = restrictions_violation(arena, instance->restrictions, trial);
        if (after < before) {
            matrix_copy(filter, trial);
            violation = after;
        }
        arena_rewind(arena, mark);
        damping = after < before ? fmax(damping / 100, 1e-12) : damping * 1000;
        /* Stop once it is feasible and no longer halves, or is infeasible and no longer changes. */
        if (violation <= FEASIBLE ? after > before / 2 : fabs(after - before) < 1e-6 * before)
            break;
    }
    arena_rewind(arena, mark);
    return violation;
}
