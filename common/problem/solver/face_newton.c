/* An active-set method: damped Newton steps along the equalities' tangent, on a face (face.h).
 *
 * Under a group penalty, a minimum of a non-convex cost often curves upward only because the norms
 * do. A proximal Newton step must make the cost's quadratic convex without them, and the damping
 * that this takes leaves it converging linearly. On a face the norms are smooth, so their curvature
 * joins the Hessian and convergence is quadratic. A step is also just one Cholesky factorisation,
 * in only the variables that are not held at zero.
 *
 * A step that would carry a group through zero stops there, and that group is closed. */
#include "problem/solver/face_newton.h"

#include <math.h>

#include "problem/solver/face.h"
#include "problem/solver/restore.h"

/* The most steps, apart from one for each group that may be closed. */
#define MAX_STEPS 60
/* A gradient along the tangent that is this small, relative to the scale, ends the search. */
#define STATIONARY 1e-10
/* Below this gradient, rounding in the objective can hide the gain of a step. A step that is
 * refused there ends the search too. */
#define NEARLY_STATIONARY 1e-7
/* The range of the damping. The search gives up at the upper end. */
#define LEAST_DAMPING 1e-9
#define MOST_DAMPING 1e3
/* The longest step, in the instance's metric, for which the quadratic is trusted. */
#define LONGEST_STEP 0.5

struct search {
    const struct instance *instance;
    double scale;   /* of the objective: see point_scale */
    double damping; /* the multiple of the identity that is added to the Hessian */
    struct point point;
    struct face face;
};

/* The Lagrangian's quadratic model, divided by the scale. Its variables are the entries of D, row
 * by row, for a step B'D. */
struct model {
    struct matrix gradient; /* one column */
    struct matrix hessian;
};

bool face_newton_applies(const struct instance *instance)
{
    for (size_t r = 0; r < instance->restrictions.count; r++)
        if (instance->restrictions.list[r].shape == RESTRICT_BALL)
            return false;
    const struct penalty *penalty = instance->problem.penalty;
    return penalty && penalty->joins_outputs && (instance->problem.weight > 0 || instance->held);
}

/* Takes a dense matrix with a row for each entry of W to one with a row for each entry of D. */
static struct matrix onto_face(struct arena *arena, const struct search *search, struct matrix a)
{
    struct matrix basis = search->face.basis;
    size_t outputs = search->point.filter.cols;
    struct matrix product =
        matrix_product(arena, basis, matrix_over(a.data, basis.cols, outputs * a.cols));
    return matrix_over(product.data, basis.rows * outputs, a.cols);
}

static struct matrix as_column(struct matrix dense)
{
    return matrix_over(dense.data, dense.rows * dense.cols, 1);
}

/* The weighted penalty's model. A group P = A D + P0 has the gradient v = A'P / |P|, and the
 * Hessian (A'A - v v') / |P|, where A'A acts on each output alike. */
static struct model penalty_model(struct arena *arena, const struct search *search)
{
    const struct face *face = &search->face;
    size_t rows = face->basis.rows, outputs = search->point.filter.cols, size = rows * outputs;
    double weight = search->instance->problem.weight;
    struct model model = {matrix_zeros(arena, size, 1), matrix_zeros(arena, size, size)};
    struct matrix gram = matrix_zeros(arena, rows, rows);
    struct matrix radial = matrix_zeros(arena, face->group_count, size);
    size_t open = 0;
    for (size_t g = 0; g < face->group_count && weight > 0; g++) {
        if (face->groups[g].is_zero)
            continue;
        struct matrix value = matrix_product(arena, face->groups[g].map, search->point.filter);
        struct matrix map = matrix_outer(arena, face->groups[g].map, face->basis);
        struct matrix slope = matrix_inner(arena, map, value);
        double norm = matrix_norm(value);
        matrix_add(model.gradient, weight / norm, as_column(slope));
        matrix_add(gram, weight / norm, matrix_inner(arena, map, map));
        matrix_add(matrix_rows(radial, open++, 1), sqrt(weight / norm) / norm,
                   matrix_over(slope.data, 1, size));
    }
    radial = matrix_rows(radial, 0, open);
    matrix_add(model.hessian, -1, matrix_inner(arena, radial, radial));
    for (size_t i = 0; i < rows; i++)
        for (size_t j = 0; j < rows; j++)
            for (size_t q = 0; q < outputs; q++)
                AT(model.hessian, i * outputs + q, j * outputs + q) += AT(gram, i, j);
    return model;
}

/* Replaces H with P H P + N N', where N has orthonormal columns and P = I - N N'. The solution for
 * a gradient along the tangent is then along the tangent too. */
static void confine_to_tangent(struct arena *arena, struct matrix normals, struct matrix hessian)
{
    struct matrix across = matrix_product(arena, hessian, normals);
    struct matrix corner = matrix_inner(arena, normals, across);
    matrix_add(corner, 1, matrix_identity(arena, corner.rows, corner.cols));
    matrix_add(across, -0.5, matrix_product(arena, normals, corner));
    matrix_add(hessian, -1, matrix_outer(arena, across, normals));
    matrix_add(hessian, -1, matrix_outer(arena, normals, across));
}

/* Builds the model at the search's point, with the multipliers that leave the least gradient. Its
 * Hessian is left out if the point is stationary. Fails if the equalities cannot be decomposed. */
static bool build_model(struct arena *arena, const struct search *search, struct matrix multipliers,
                        struct model *model)
{
    const struct instance *instance = search->instance;
    struct matrix filter = search->point.filter;
    struct expansion cost = instance->problem.kind->expand(arena, instance, filter);
    *model = penalty_model(arena, search);
    matrix_add(model->gradient, 1,
               as_column(matrix_product(arena, search->face.basis, cost.gradient)));

    struct matrix jacobian = restrictions_linearise(arena, instance->restrictions, filter).jacobian;
    struct matrix slopes = onto_face(arena, search, matrix_transposed(arena, jacobian));
    struct range range;
    if (!covariance_range(arena, matrix_inner(arena, slopes, slopes), &range))
        return false;
    struct matrix normals = matrix_product(arena, slopes, range.whitener);
    struct matrix across = matrix_inner(arena, normals, model->gradient);
    matrix_scale(across, -1);
    matrix_multiply(as_column(multipliers), range.whitener, across);
    matrix_add(model->gradient, 1, matrix_product(arena, normals, across));
    matrix_scale(model->gradient, 1 / search->scale);
    if (matrix_norm(model->gradient) <= STATIONARY)
        return true;

    restrictions_add_curvature(arena, instance->restrictions, multipliers.data, filter.cols,
                               cost.hessian);
    struct matrix half = matrix_transposed(arena, onto_face(arena, search, cost.hessian));
    matrix_add(model->hessian, 1, onto_face(arena, search, half));
    matrix_scale(model->hessian, 1 / search->scale);
    confine_to_tangent(arena, normals, model->hessian);
    return matrix_is_finite(model->gradient);
}

/* The damped Newton step D, as one column. Fails if the damping is too small to make the model
 * convex, or to keep the step short. */
static bool find_step(struct arena *arena, struct model model, double damping, struct matrix *step)
{
    struct matrix factor = matrix_clone(arena, model.hessian);
    for (size_t i = 0; i < factor.rows; i++)
        AT(factor, i, i) += damping;
    if (!cholesky_factor(factor))
        return false;
    *step = matrix_clone(arena, model.gradient);
    matrix_scale(*step, -1);
    cholesky_solve(factor, step->data);
    return matrix_norm(*step) <= LONGEST_STEP;
}

/* The share of a change of W, at most 1, after which the first group has passed zero along its own
 * direction. `first` gets that group, or SIZE_MAX if there is none. */
static double share_until_zero(struct arena *arena, const struct search *search,
                               struct matrix change, size_t *first)
{
    double share = 1;
    *first = SIZE_MAX;
    for (size_t g = 0; g < search->face.group_count && search->instance->problem.weight > 0; g++) {
        const struct face_group *group = &search->face.groups[g];
        if (group->is_zero)
            continue;
        struct matrix value = matrix_product(arena, group->map, search->point.filter);
        double square = matrix_dot(value, value);
        double fall = -matrix_dot(value, matrix_product(arena, group->map, change));
        if (share * fall > square) {
            share = square / fall;
            *first = g;
        }
    }
    return share;
}

/* Restores a filter on a face to the constraints. If it is then feasible and lowers the objective
 * by at least `gain`, both are copied into the search, and the result is true. */
static bool accept(struct arena *arena, struct search *search, struct face *face,
                   struct matrix filter, double gain)
{
    const struct instance *instance = search->instance;
    if (instance->problem.weight > 0)
        face_close_negligible(arena, face, filter);
    if (restore(arena, instance, face_removed(arena, instance, face), filter) > FEASIBLE)
        return false;
    double objective = point_at(arena, instance, filter).objective;
    if (!(objective <= search->point.objective - gain + ROUNDING * search->scale))
        return false;
    search->point.objective = objective;
    matrix_copy(search->point.filter, filter);
    search->face.basis.rows = face->basis.rows;
    matrix_copy(search->face.basis, face->basis);
    for (size_t g = 0; g < face->group_count; g++)
        search->face.groups[g].is_zero = face->groups[g].is_zero;
    return true;
}

/* Tries one step with the search's damping. Returns whether it was accepted. */
static bool try_step(struct arena *arena, struct search *search, struct model model)
{
    struct matrix step, filter = matrix_clone(arena, search->point.filter);
    if (!find_step(arena, model, search->damping, &step))
        return false;
    struct face face = face_clone(arena, &search->face);
    struct matrix change =
        matrix_inner(arena, face.basis, matrix_over(step.data, face.basis.rows, filter.cols));
    size_t closing;
    double share = share_until_zero(arena, search, change, &closing);
    matrix_add(filter, share, change);
    if (closing != SIZE_MAX && !face_close(arena, &face, closing, filter))
        return false;
    /* Armijo's rule: the objective must fall by a small share of what the gradient promises. */
    double promised = -share * search->scale * matrix_dot(model.gradient, step);
    return accept(arena, search, &face, filter, 1e-4 * promised);
}

/* Raises the damping until a step is accepted. Returns false if none is. */
static bool take_step(struct arena *arena, struct search *search, struct model model)
{
    /* The Hessian is singular at a minimum whose outputs can be rotated. Damping that falls with
     * the gradient keeps the convergence quadratic there. */
    double slope = matrix_norm(model.gradient), last = search->damping;
    search->damping = fmax(fmin(last / 3, fmax(slope, last / 100)), fmax(slope / 2, LEAST_DAMPING));
    double most = slope <= NEARLY_STATIONARY ? 10 * search->damping : MOST_DAMPING;
    while (search->damping < most) {
        struct arena_mark mark = arena_mark(arena);
        bool accepted = try_step(arena, search, model);
        arena_rewind(arena, mark);
        if (accepted)
            return true;
        search->damping *= 4;
    }
    return false;
}

/* Puts the search on the face of the groups that are held, known to be zero, or negligible. */
static bool enter_face(struct arena *arena, struct search *search)
{
    const struct removed *held = search->instance->held, *known = search->point.removed;
    if (!face_whole(arena, search->instance, search->point.filter, &search->face))
        return false;
    struct face face = face_clone(arena, &search->face);
    struct matrix filter = matrix_clone(arena, search->point.filter);
    for (size_t g = 0; g < face.group_count; g++) {
        size_t node = face.groups[g].node, index = face.groups[g].index;
        if ((held && removed_has(held[node], index)) || (known && removed_has(known[node], index)))
            face_close(arena, &face, g, filter);
    }
    return accept(arena, search, &face, filter, 0);
}

bool face_newton(struct arena *arena, const struct instance *instance, double scale,
                 struct point *point, struct matrix multipliers)
{
    struct search search = {.instance = instance, .scale = scale, .damping = 0.3, .point = *point};
    search.point.filter = matrix_clone(arena, point->filter);
    if (!enter_face(arena, &search))
        return false;
    double slope = INFINITY;
    bool moved = true;
    for (size_t i = 0; i < MAX_STEPS + search.face.group_count && moved; i++) {
        struct arena_mark mark = arena_mark(arena);
        struct model model;
        bool built = build_model(arena, &search, multipliers, &model);
        slope = built ? matrix_norm(model.gradient) : INFINITY;
        moved = built && slope > STATIONARY && take_step(arena, &search, model);
        arena_rewind(arena, mark);
    }
    *point = search.point;
    point->removed = face_removed(arena, instance, &search.face);
    return slope <= NEARLY_STATIONARY;
}
