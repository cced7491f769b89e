/* A point is stationary exactly when a proximal gradient step from it has zero length, so that
 * length serves as the measure. The step is a convex subproblem with the cost's gradient and a
 * diagonal Hessian. Coupling equalities enter it through an augmented Lagrangian, as in Hestenes
 * and Powell's method of multipliers, whose update gives the next node its multipliers. Nothing
 * here changes the filter. */
#include "problem/solver/diagnose.h"

#include <math.h>

#include "problem/quadratic.h"
#include "problem/solver/subproblem.h"

/* How much dearer a step across a coupling constraint is than one along it. */
#define STIFFNESS 1e4

/* Replaces the Hessian with a diagonal one, under which a step of one unit in any variable costs
 * the same. Returns the variables' units. */
static double *make_isotropic(struct arena *arena, struct convex_program *program)
{
    double *unit = convex_units(arena, program);
    matrix_clear(program->hessian);
    for (size_t i = 0; i < program->hessian.rows; i++)
        AT(program->hessian, i, i) = program->scale / (unit[i] * unit[i]);
    return unit;
}

/* Adds  multiplier * (J step) + stiffness * (J step)^2 / 2  to the program, for each row J of the
 * coupling equalities' Jacobian. Returns each row's stiffness. */
static double *relax(struct arena *arena, struct convex_program *program, struct matrix jacobian,
                     const double *unit, struct matrix multipliers)
{
    double *stiffness = arena_take(arena, jacobian.rows, sizeof *stiffness);
    for (size_t r = 0; r < jacobian.rows; r++) {
        double reach = 0;
        for (size_t j = 0; j < jacobian.cols; j++) {
            reach += pow(AT(jacobian, r, j) * unit[j], 2);
            program->gradient[j] += multipliers.data[r] * AT(jacobian, r, j);
        }
        stiffness[r] = reach > 1e-20 ? STIFFNESS * program->scale / reach : 0;
        matrix_add_gram(program->hessian, stiffness[r], matrix_rows(jacobian, r, 1));
    }
    return stiffness;
}

double diagnose_stationarity(struct arena *arena, const struct instance *instance,
                             struct matrix filter, double scale, struct matrix *multipliers)
{
    struct linearised equalities = restrictions_linearise(arena, instance->restrictions, filter);
    size_t coupling = equalities.coupling_rows;
    *multipliers = multipliers->rows == 1 && multipliers->cols == coupling
                       ? matrix_clone(arena, *multipliers)
                       : matrix_zeros(arena, 1, coupling);
    struct arena_mark mark = arena_mark(arena);
    struct matrix metric = instance_metric(arena, instance, filter);
    const struct kind *kind = instance->problem.kind;
    struct expansion expansion = {kind->gradient ? kind->gradient(arena, instance, filter)
                                                 : kind->expand(arena, instance, filter).gradient,
                                  quadratic_expand(arena, scale, metric, filter).hessian};
    /* Without coupling, the updater's own rows suffice: every other node tests its own in turn. */
    size_t rows = instance->restrictions.coupling_count > 0 ? instance->size : instance->own_size;
    struct subproblem subproblem =
        subproblem_create(arena, instance, filter, expansion, rows, scale);
    subproblem_add_penalty(arena, &subproblem);
    subproblem_add_balls(arena, &subproblem);
    subproblem_add_tangent(
        arena, &subproblem,
        matrix_rows(equalities.jacobian, coupling, equalities.jacobian.rows - coupling), NULL);
    double *unit = make_isotropic(arena, &subproblem.program);
    struct matrix jacobian =
        subproblem_columns(arena, &subproblem, matrix_rows(equalities.jacobian, 0, coupling));
    double *stiffness = relax(arena, &subproblem.program, jacobian, unit, *multipliers);

    struct matrix step = subproblem_solve(arena, &subproblem).step;
    struct matrix change = matrix_product(arena, jacobian, step);
    /* The method of multipliers' update. `change` becomes the change of each multiplier. */
    for (size_t r = 0; r < coupling; r++)
        multipliers->data[r] += change.data[r] *= stiffness[r];
    struct matrix gradient_change = matrix_inner(arena, jacobian, change);
    struct matrix restored = matrix_clone(arena, filter);
    matrix_add(restored, -1, instance->start);
    double sum = fmax(quadratic_value(arena, metric, restored), 0);
    for (size_t i = 0; i < step.rows; i++)
        sum += pow(step.data[i] / unit[i], 2) + pow(gradient_change.data[i] * unit[i] / scale, 2);
    arena_rewind(arena, mark);
    if (!matrix_is_finite(*multipliers))
        matrix_clear(*multipliers);
    return sqrt(sum);
}

/* Each penalty group suggests a direction away from zero. For a weight below the ratio of the
 * cost's fall to the penalty's rise along any direction, zero is no minimum. The bound is exact
 * where Gamma has an inverse. */
double diagnose_zero_weight(struct arena *arena, const struct instance *instance)
{
    const struct penalty *penalty = instance->problem.penalty;
    struct range range;
    if (instance->node_count == 0 || instance->own_size == 0)
        return 0;
    struct matrix map = instance->nodes[0].terms.penalised;
    if (!covariance_range(arena, matrix_inner(arena, map, map), &range))
        return 0;
    size_t outputs = instance->problem.outputs;
    struct matrix zero = matrix_zeros(arena, instance->size, outputs);
    struct matrix gradient =
        matrix_rows(instance->problem.kind->expand(arena, instance, zero).gradient, 0, map.cols);
    struct matrix inverse =
        matrix_outer(arena, range.whitener, matrix_product(arena, map, range.whitener));
    struct matrix slopes = matrix_inner(arena, inverse, gradient);
    double weight = 0;
    for (size_t g = 0; g < penalty_group_count(penalty, map.rows, outputs); g++) {
        struct arena_mark mark = arena_mark(arena);
        struct matrix alone = matrix_zeros(arena, map.rows, outputs);
        matrix_copy(penalty_part(penalty, alone, g), penalty_part(penalty, slopes, g));
        struct matrix direction = matrix_product(arena, inverse, alone);
        double rise = penalty_value(penalty, matrix_product(arena, map, direction));
        weight = rise > 0 ? fmax(weight, matrix_dot(gradient, direction) / rise) : weight;
        arena_rewind(arena, mark);
    }
    return weight;
}
