/* Minimises  cost(W) + weight * penalty(W)  under an instance's restrictions. Every point that is
 * accepted is feasible, and no worse than the one before beyond rounding. That is what keeps the
 * network's objective from rising on one batch.
 *
 * A plain instance may have a closed form, and a convex one is one convex program. Any other takes
 * proximal Newton steps, as in sequential quadratic programming. Each minimises the Lagrangian's
 * quadratic model plus the penalty, inside the balls and along the equalities' tangent, and is then
 * restored to the constraints with its zeros held. Damping in the manner of Levenberg and Marquardt
 * makes the quadratic convex, and grows until the objective falls.
 *
 * Under a `channel` or `node` penalty those steps converge slowly. There face_newton.c does the
 * minimising where it can, and a proximal step only lets groups in, or shows that none should. */
#include "problem/solver/descend.h"

#include <math.h>

#include "problem/quadratic.h"
#include "problem/solver/align.h"
#include "problem/solver/face_newton.h"
#include "problem/solver/restore.h"
#include "problem/solver/subproblem.h"

#define MAX_STEPS 40
/* The range of the damping. The search gives up at the upper end. */
#define LEAST_DAMPING 1e-8
#define MOST_DAMPING 1e8
/* Steps shorter than this, in the instance's metric, end the search. */
#define SETTLED 1e-7
/* The most faces that one search visits. */
#define MAX_FACES 12
/* Curvature that is added to directions that leave the tangent or move a zero group, relative to
 * the metric's. */
#define STIFFNESS 30

struct search {
    const struct instance *instance;
    double scale;              /* of the objective: see point_scale */
    double damping;            /* the multiple of the metric that is added to the Hessian */
    struct point *point;       /* the best so far */
    struct matrix multipliers; /* one row, with an entry for each equation of the equalities */
};

/* The undamped subproblem at the search's point. Its first groups are the tangent's equations, in
 * the order of the multipliers. */
static struct subproblem subproblem_at(struct arena *arena, const struct search *search)
{
    const struct instance *instance = search->instance;
    struct matrix filter = search->point->filter;
    struct expansion expansion = instance->problem.kind->expand(arena, instance, filter);
    restrictions_add_curvature(arena, instance->restrictions, search->multipliers.data, filter.cols,
                               expansion.hessian);
    struct subproblem subproblem =
        subproblem_create(arena, instance, filter, expansion, instance->size, search->scale);
    subproblem_add_tangent(arena, &subproblem,
                           restrictions_linearise(arena, instance->restrictions, filter).jacobian,
                           search->multipliers.data);
    subproblem_add_penalty(arena, &subproblem);
    subproblem_add_balls(arena, &subproblem);
    return subproblem;
}

/* Restores the step's filter to the constraints, and makes it the search's point if it is then
 * feasible and lowers the objective by at least `gain`. Returns whether it did. */
static bool accept_step(struct arena *arena, struct search *search, struct subproblem_result found,
                        double gain)
{
    if (!found.converged ||
        restore(arena, search->instance, found.removed, found.filter) > FEASIBLE)
        return false;
    struct point trial = point_at(arena, search->instance, found.filter);
    if (!(trial.objective <= search->point->objective - gain + ROUNDING * search->scale))
        return false;
    *search->point = trial;
    search->point->removed = found.removed;
    return true;
}

/* Adds a multiple of the group's L'L to the Hessian, sized to be about `stiffness` times the
 * metric. */
static void stiffen(const struct convex_group *group, double stiffness, struct matrix metric,
                    struct matrix hessian)
{
    double reach = 0;
    for (const struct affine *row = group->rows; row < group->rows + group->count; row++)
        for (size_t k = 0; k < row->count; k++)
            if (AT(metric, row->index[k], row->index[k]) > 0)
                reach += pow(row->value[k], 2) / AT(metric, row->index[k], row->index[k]);
    if (reach > 1e-200)
        convex_add_gram(group, stiffness * (double)group->count / reach, hessian);
}

/* A minimum needs upward curvature only along the tangent, and with the zero groups held. Adding
 * curvature across those changes no step that keeps to them, and spares the damping that would slow
 * every direction. */
static void stiffen_closed_directions(const struct search *search, struct subproblem *subproblem,
                                      struct matrix metric)
{
    const struct convex_group *groups = subproblem->program.groups;
    const struct removed *removed = search->point->removed;
    for (size_t g = 0; g < search->multipliers.cols; g++)
        stiffen(&groups[g], STIFFNESS, metric, subproblem->program.hessian);
    for (size_t m = 0; m < search->instance->node_count && removed; m++)
        for (size_t g = 0; g < 8 * removed[m].bytes; g++)
            if (removed_has(removed[m], g))
                stiffen(&groups[subproblem->first_group[m] + g], STIFFNESS, metric,
                        subproblem->program.hessian);
}

/* Whether  hessian + damping * metric  is positive semi-definite, to within rounding. */
static bool is_convex(struct arena *arena, struct matrix hessian, double damping,
                      struct matrix metric)
{
    struct arena_mark mark = arena_mark(arena);
    struct matrix sum = matrix_clone(arena, hessian);
    matrix_add(sum, damping, metric);
    for (size_t i = 0; i < sum.rows; i++) /* flat directions are convex enough */
        AT(sum, i, i) += 1e-12 * fabs(AT(sum, i, i)) + 1e-200;
    bool convex = cholesky_factor(sum);
    arena_rewind(arena, mark);
    return convex;
}

struct step {
    double length; /* in the metric; infinite if the subproblem was not solved */
    bool accepted;
};

/* One damped proximal step. */
static struct step try_step(struct arena *arena, struct search *search)
{
    struct matrix filter = search->point->filter;
    struct subproblem subproblem = subproblem_at(arena, search);
    struct matrix hessian = subproblem.program.hessian,
                  metric = subproblem_submatrix(
                      arena, &subproblem,
                      quadratic_expand(arena, search->scale,
                                       instance_metric(arena, search->instance, filter), filter)
                          .hessian);
    stiffen_closed_directions(search, &subproblem, metric);
    /* No step ever leaves the tangent, so much more curvature across it is better than damping. */
    if (search->multipliers.cols > 0 && !is_convex(arena, hessian, search->damping / 2, metric))
        for (size_t g = 0; g < search->multipliers.cols; g++)
            stiffen(&subproblem.program.groups[g], STIFFNESS * STIFFNESS * 10, metric, hessian);
    /* Half of the damping must make it convex, so that the other half makes it strictly so. */
    while (search->damping < MOST_DAMPING &&
           !is_convex(arena, hessian, search->damping / 2, metric))
        search->damping *= 4;
    matrix_add(hessian, search->damping, metric);
    struct subproblem_result found = subproblem_solve(arena, &subproblem);
    double length = sqrt(fmax(quadratic_value(arena, metric, found.step), 0) / search->scale);
    /* Armijo's rule: the objective must fall by a small share of what the quadratic promises. */
    bool accepted =
        accept_step(arena, search, found, 1e-4 * quadratic_value(arena, hessian, found.step));
    for (size_t g = 0; g < search->multipliers.cols && accepted; g++)
        search->multipliers.data[g] = subproblem.program.groups[g].dual[0];
    return (struct step){found.converged ? length : INFINITY, accepted};
}

/* Tries the other sign for each output of each white block, because no path of feasible points need
 * lead to it. Under a coupling restriction the mirror image might not be feasible. */
static void try_mirrors(struct arena *arena, const struct instance *instance, double scale,
                        struct point *point)
{
    struct restrictions all = instance->restrictions;
    for (size_t r = 0; r < all.count && all.coupling_count == 0; r++) {
        const struct restriction *white = &all.list[r];
        for (size_t q = 0; q < point->filter.cols && white->shape == RESTRICT_ORTHONORMAL; q++) {
            struct matrix mirrored = matrix_clone(arena, point->filter);
            matrix_scale(matrix_part(mirrored, white->first, q, white->map.cols, 1), -1);
            struct point trial = point_at(arena, instance, mirrored);
            if (trial.objective < point->objective - 1e-6 * scale)
                *point = trial;
        }
    }
}

static bool is_convex_instance(const struct instance *instance)
{
    for (size_t r = 0; r < instance->restrictions.count; r++)
        if (instance->restrictions.list[r].shape == RESTRICT_ORTHONORMAL)
            return false;
    return instance->problem.kind->convex;
}

static bool have_same_zeros(const struct instance *instance, struct point a, struct point b)
{
    for (size_t m = 0; m < instance->node_count; m++)
        for (size_t g = 0; g < 8 * a.removed[m].bytes; g++)
            if (removed_has(a.removed[m], g) != removed_has(b.removed[m], g))
                return false;
    return true;
}

/* Newton's method minimises on the face of the present zeros, and a proximal step then lets in the
 * groups that should not be zero, until there are none. Returns whether it got that far. */
static bool search_by_faces(struct arena *arena, struct search *search)
{
    const struct instance *instance = search->instance;
    for (size_t i = 0; i < MAX_FACES; i++) {
        bool is_minimum =
            face_newton(arena, instance, search->scale, search->point, search->multipliers);
        if (is_minimum && instance->problem.weight == 0) /* then only the held groups are zero */
            return true;
        struct point on_face = *search->point;
        struct step step = try_step(arena, search);
        if (is_minimum && step.length < SETTLED) {
            *search->point = on_face;
            return true;
        }
        /* With the same zeros, Newton's method would only undo the step. That happens where the
         * zero groups are so nearly dependent that the two methods disagree on what keeps them
         * zero. */
        if (!step.accepted || (is_minimum && have_same_zeros(instance, on_face, *search->point)))
            return false;
    }
    return false;
}

/* The general search. Returns false if it could neither take a step nor show that none is
 * needed. */
static bool search_from(struct arena *arena, const struct instance *instance, double scale,
                        struct point *point)
{
    size_t equations =
        restrictions_linearise(arena, instance->restrictions, point->filter).residual.rows;
    struct search search = {instance, scale, 2, point, matrix_zeros(arena, 1, equations)};
    if (is_convex_instance(instance)) {
        struct subproblem subproblem = subproblem_at(arena, &search);
        subproblem.accuracy = instance->problem.accuracy;
        struct subproblem_result found = subproblem_solve(arena, &subproblem);
        return accept_step(arena, &search, found, 0) || found.converged;
    }
    try_mirrors(arena, instance, scale, point);
    if (face_newton_applies(instance) && search_by_faces(arena, &search))
        return true;
    size_t taken = 0;
    for (size_t i = 0; i < MAX_STEPS && search.damping < MOST_DAMPING; i++) {
        struct step step = try_step(arena, &search);
        double length = step.accepted ? step.length : INFINITY;
        /* A step that is short only because of heavy damping does not count as settled. */
        if (length * fmax(1, 1e3 * search.damping) < SETTLED)
            return true;
        if (isinf(length))
            search.damping = fmax(10 * search.damping, 1e-3);
        else /* the first step only finds the multipliers and the zeros */
            search.damping = fmax(search.damping / (taken++ == 0 ? 1e4 : 10), LEAST_DAMPING);
    }
    return taken > 0;
}

static bool is_plain(const struct instance *instance)
{
    return (!instance->problem.penalty || instance->problem.weight == 0) &&
           instance->restrictions.count == instance->restrictions.coupling_count;
}

/* The closed form is the answer to a plain instance. For a non-convex instance with a penalty or
 * limits it may still be a better start, and is taken if it is clearly so. It knows nothing of
 * zeros that are held. */
bool descend(struct arena *arena, const struct instance *instance, double scale,
             struct point *point)
{
    const struct kind *kind = instance->problem.kind;
    bool plain = kind->solve_plain && is_plain(instance);
    struct matrix filter;
    if (!instance->held && (kind->solve_plain || kind->guess) && (plain || !kind->convex) &&
        (kind->guess ? kind->guess : kind->solve_plain)(arena, instance, point->filter, &filter) &&
        restore(arena, instance, NULL, filter) <= FEASIBLE) {
        align_rotation(arena, instance, filter);
        struct point closed = point_at(arena, instance, filter);
        if (closed.objective <= point->objective + (plain ? ROUNDING : -1e-6) * scale)
            *point = closed;
        if (plain)
            return true;
    }
    return search_from(arena, instance, scale, point);
}
