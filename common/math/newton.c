/* Finishes a convex solve to full accuracy, by Rockafellar's proximal method of multipliers with
 * semi-smooth Newton steps. Each pass minimises the augmented Lagrangian over x. Its gradient is
 *
 *     H x + c + L'y+(x) + ridge (x - anchor),    y+(x) = prox of sigma h* at y + sigma (L x + o)
 *
 * The pass then sets y to y+, so after every pass y is a valid multiplier for each group. Once the
 * groups at zero are known, a pass takes one step, and gains about a factor of sigma. The ridge
 * keeps x where it is along directions that do not matter. */
#include "math/newton.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "math/decompose.h"
#include "math/vector.h"

#define MAX_PASSES 40
#define MAX_STEPS_IN_PASS 60
#define LARGEST_SIGMA 1e10

struct newton {
    struct saddle *saddle;
    double sigma; /* the augmented Lagrangian's penalty parameter */
    double ridge; /* the weight of the proximal term */
    /* These have an entry for each variable. */
    double *anchor;    /* x at the start of the pass */
    double *gradient;  /* of the augmented Lagrangian at x */
    double *direction; /* the Newton step */
    /* These have an entry for each row of L. */
    double *argument;         /* y + sigma (L x + o) */
    double *next_y;           /* y+, the prox of `argument` */
    double *mapped_direction; /* L times `direction` */
    double *trial;            /* y+ at a trial point of the line search */
};

/* Brings `argument`, `next_y` and `gradient` up to date with the saddle's x. */
static void evaluate(struct newton *newton)
{
    const struct saddle *saddle = newton->saddle;
    saddle_map(saddle, saddle->x, true, newton->argument);
    for (size_t i = 0; i < saddle->row_count; i++)
        newton->next_y[i] = newton->argument[i] =
            saddle->y[i] + newton->sigma * newton->argument[i];
    saddle_dual_prox(saddle, newton->sigma, newton->next_y);
    saddle_gradient(saddle, saddle->x, newton->next_y, newton->gradient);
    for (size_t i = 0; i < saddle->size; i++)
        newton->gradient[i] += newton->ridge * (saddle->x[i] - newton->anchor[i]);
}

/* to += factor (L'v)(L'v)'. `adjoint` is zeroed room for L'v, and is left zeroed. Only the span of
 * variables that the group uses is visited. */
static void add_radial(const struct convex_group *group, const double *v, double factor,
                       double *adjoint, struct matrix to)
{
    size_t low = to.rows, high = 0;
    for (size_t i = 0; i < group->count; i++) {
        const struct affine *row = &group->rows[i];
        for (size_t k = 0; k < row->count; k++) {
            adjoint[row->index[k]] += row->value[k] * v[i];
            low = row->index[k] < low ? row->index[k] : low;
            high = row->index[k] >= high ? row->index[k] + 1 : high;
        }
    }
    for (size_t a = low; a < high; a++)
        for (size_t b = low; b < high; b++)
            AT(to, a, b) += factor * adjoint[a] * adjoint[b];
    for (size_t a = low; a < high; a++)
        adjoint[a] = 0;
}

/* Adds a group's part of the generalised Hessian, sigma L'J L, to `to`. J is the derivative of the
 * group's dual prox at v, which has the form  even I + radial v v' / |v|^2. */
static void add_curvature(const struct convex_group *group, const double *v, double sigma,
                          double *adjoint, struct matrix to)
{
    double norm = sqrt(vector_dot(v, v, group->count)), even = 1, radial = 0;
    if (group->shape == GROUP_NORM && norm > group->size) {
        even = group->size / norm;
        radial = -even;
    } else if (group->shape == GROUP_BALL && group->size > 0) {
        if (norm <= sigma * group->size)
            return;
        radial = sigma * group->size / norm;
        even = 1 - radial;
    }
    /* In one dimension, v v' / |v|^2 is the identity. */
    if (group->count == 1) {
        even += radial;
        radial = 0;
    }
    if (even != 0)
        convex_add_gram(group, sigma * even, to);
    if (radial != 0)
        add_radial(group, v, sigma * radial / (norm * norm), adjoint, to);
}

/* Solves for the Newton step. Fails if the generalised Hessian cannot be factored. */
static bool find_direction(struct arena *arena, struct newton *newton)
{
    const struct saddle *saddle = newton->saddle;
    struct matrix curvature = matrix_clone(arena, saddle->hessian);
    struct matrix factor = matrix_zeros(arena, saddle->size, saddle->size);
    double *adjoint = vector_zeros(arena, saddle->size);
    const double *v = newton->argument;
    for (size_t g = 0; g < saddle->group_count; v += saddle->groups[g++].count)
        add_curvature(&saddle->groups[g], v, newton->sigma, adjoint, curvature);
    if (!saddle_factor(curvature, newton->ridge, factor))
        return false;
    for (size_t i = 0; i < saddle->size; i++)
        newton->direction[i] = -newton->gradient[i];
    cholesky_solve(factor, newton->direction);
    return true;
}

/* How much the groups add to the directional derivative between x and x + length * direction. */
static double derivative_change(struct newton *newton, double length)
{
    const struct saddle *saddle = newton->saddle;
    for (size_t i = 0; i < saddle->row_count; i++)
        newton->trial[i] =
            newton->argument[i] + length * newton->sigma * newton->mapped_direction[i];
    saddle_dual_prox(saddle, newton->sigma, newton->trial);
    double sum = 0;
    for (size_t i = 0; i < saddle->row_count; i++)
        sum += newton->mapped_direction[i] * (newton->trial[i] - newton->next_y[i]);
    return sum;
}

/* The line search: a length of at most 1, at which the directional derivative has shrunk to a
 * thousandth or is still negative. It uses derivatives because, near a solution, changes of the
 * function itself are lost in rounding much sooner. */
static double step_length(struct arena *arena, struct newton *newton)
{
    const struct saddle *saddle = newton->saddle;
    struct matrix direction = matrix_over(newton->direction, saddle->size, 1);
    double curvature = matrix_dot(direction, matrix_product(arena, saddle->hessian, direction)) +
                       newton->ridge * matrix_dot(direction, direction);
    double start = vector_dot(newton->gradient, newton->direction, saddle->size);
    saddle_map(saddle, newton->direction, false, newton->mapped_direction);
    double low = 0, at_low = start, high = 1,
           at_high = start + curvature + derivative_change(newton, 1);
    if (at_high <= -1e-3 * start)
        return 1;
    for (int i = 0; i < 80; i++) {
        double secant = low - at_low * (high - low) / (at_high - at_low);
        /* Every second trial bisects, because the secant can stall at a kink. */
        double length = i % 2 == 0 ? secant : (low + high) / 2;
        double at = start + length * curvature + derivative_change(newton, length);
        if (fabs(at) <= -1e-3 * start)
            return length;
        *(at < 0 ? &low : &high) = length;
        *(at < 0 ? &at_low : &at_high) = at;
    }
    return low;
}

/* One pass: minimises the augmented Lagrangian over x. Returns the number of Newton steps. */
static size_t minimise(struct arena *arena, struct newton *newton, double tolerance)
{
    struct saddle *saddle = newton->saddle;
    size_t taken = 0;
    memcpy(newton->anchor, saddle->x, saddle->size * sizeof(double));
    for (evaluate(newton); taken < MAX_STEPS_IN_PASS; evaluate(newton)) {
        double x_norm = vector_max_norm(saddle->x, saddle->size);
        /* The gradient holds sigma times the rounding of x, so it cannot fall below this. */
        double rounding = 8 * DBL_EPSILON * newton->sigma * x_norm;
        double gradient_norm = vector_max_norm(newton->gradient, saddle->size);
        if (gradient_norm <= tolerance * fmax(1, x_norm) + (taken > 0 ? rounding : 0))
            break;
        struct arena_mark mark = arena_mark(arena);
        double length = find_direction(arena, newton) ? step_length(arena, newton) : 0;
        arena_rewind(arena, mark);
        for (size_t i = 0; i < saddle->size && length > 0; i++)
            saddle->x[i] += length * newton->direction[i];
        taken++;
        if (!(length * vector_max_norm(newton->direction, saddle->size) > DBL_EPSILON * x_norm))
            break;
    }
    return taken;
}

size_t newton_finish(struct arena *arena, struct saddle *saddle, double tolerance)
{
    size_t size = saddle->size, rows = saddle->row_count, taken = 0;
    struct newton newton = {
        .saddle = saddle,
        .sigma = 100,
        .ridge = 1e-7,
        .anchor = vector_zeros(arena, size),
        .gradient = vector_zeros(arena, size),
        .direction = vector_zeros(arena, size),
        .argument = vector_zeros(arena, rows),
        .next_y = vector_zeros(arena, rows),
        .mapped_direction = vector_zeros(arena, rows),
        .trial = vector_zeros(arena, rows),
    };
    struct residuals last = {INFINITY, INFINITY};
    for (size_t i = 0; i < MAX_PASSES; i++) {
        taken += minimise(arena, &newton, tolerance / 2);
        memcpy(saddle->y, newton.next_y, rows * sizeof(double));
        struct residuals now = saddle_residuals(arena, saddle);
        if (fmax(now.primal, now.dual) <= tolerance)
            break;
        /* A large sigma speeds the primal residual, but multiplies the rounding in the dual one. */
        if (now.primal <= tolerance)
            newton.sigma = fmax(newton.sigma / 100, 1);
        else if (newton.sigma < 1e4 || now.primal > last.primal / 10)
            newton.sigma = fmin(newton.sigma * 10, LARGEST_SIGMA);
        newton.ridge = fmax(newton.ridge / 10, 1e-13);
        last = now;
    }
    return taken;
}
