/* The exact finish: the proximal method of multipliers, with semi-smooth Newton steps. Each round
 * minimises the augmented Lagrangian, whose gradient is
 *
 *     H x + c + L'y+(x) + ridge (x - anchor),    y+(x) = prox of sigma h* at y + sigma (L x + o)
 *
 * and then sets y to y+. Once the groups at zero are known, a round takes one step, and gains
 * about a factor of sigma. The ridge keeps x where it is along directions that do not matter. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "math/decompose.h"
#include "math/saddle.h"

#define MAX_ROUNDS 40
#define MAX_STEPS_IN_ROUND 60
#define LARGEST_SIGMA 1e10

struct round {
    struct saddle *saddle;
    double sigma, ridge;
    double *anchor, *slope, *direction;        /* one for each variable */
    double *argument, *next_y, *moved, *trial; /* one for each row */
};

static void evaluate(struct round *round)
{
    const struct saddle *saddle = round->saddle;
    saddle_map(saddle, saddle->x, true, round->argument);
    for (size_t i = 0; i < saddle->row_count; i++)
        round->next_y[i] = round->argument[i] = saddle->y[i] + round->sigma * round->argument[i];
    saddle_dual_prox(saddle, round->sigma, round->next_y);
    saddle_slope(saddle, saddle->x, round->next_y, round->slope);
    for (size_t i = 0; i < saddle->size; i++)
        round->slope[i] += round->ridge * (saddle->x[i] - round->anchor[i]);
}

/* to += factor (L'v)(L'v)', where `pulled` is zeroed room for L'v. */
static void add_radial(const struct group *group, const double *v, double factor, double *pulled,
                       struct matrix to)
{
    size_t low = to.rows, high = 0;
    for (size_t i = 0; i < group->count; i++) {
        const struct affine *row = &group->rows[i];
        for (size_t k = 0; k < row->count; k++) {
            pulled[row->index[k]] += row->value[k] * v[i];
            low = row->index[k] < low ? row->index[k] : low;
            high = row->index[k] >= high ? row->index[k] + 1 : high;
        }
    }
    for (size_t a = low; a < high; a++)
        for (size_t b = low; b < high; b++)
            AT(to, a, b) += factor * pulled[a] * pulled[b];
    for (size_t a = low; a < high; a++)
        pulled[a] = 0;
}

/* The derivative of a group's dual prox at v is  even I + radial v v' / |v|^2. */
static void add_curvature(const struct group *group, const double *v, double sigma, double *pulled,
                          struct matrix to)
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
    if (group->count == 1) {
        even += radial;
        radial = 0;
    }
    if (even != 0)
        convex_add_gram(group, sigma * even, to);
    if (radial != 0)
        add_radial(group, v, sigma * radial / (norm * norm), pulled, to);
}

static bool find_direction(struct arena *arena, struct round *round)
{
    const struct saddle *saddle = round->saddle;
    struct matrix curvature = matrix_clone(arena, saddle->hessian);
    struct matrix factor = matrix_zeros(arena, saddle->size, saddle->size);
    double *pulled = vector_zeros(arena, saddle->size);
    const double *v = round->argument;
    for (size_t g = 0; g < saddle->group_count; v += saddle->groups[g++].count)
        add_curvature(&saddle->groups[g], v, round->sigma, pulled, curvature);
    if (!saddle_factor(curvature, round->ridge, factor))
        return false;
    for (size_t i = 0; i < saddle->size; i++)
        round->direction[i] = -round->slope[i];
    cholesky_solve(factor, round->direction);
    return true;
}

/* How much the groups have added to the derivative along the direction, `length` along it. */
static double bend_at(struct round *round, double length)
{
    const struct saddle *saddle = round->saddle;
    for (size_t i = 0; i < saddle->row_count; i++)
        round->trial[i] = round->argument[i] + length * round->sigma * round->moved[i];
    saddle_dual_prox(saddle, round->sigma, round->trial);
    double sum = 0;
    for (size_t i = 0; i < saddle->row_count; i++)
        sum += round->moved[i] * (round->trial[i] - round->next_y[i]);
    return sum;
}

/* Finds where the derivative along the direction is zero. Near a solution, values of the function
 * itself are lost in rounding long before its derivative is. */
static double step_length(struct arena *arena, struct round *round)
{
    const struct saddle *saddle = round->saddle;
    struct matrix direction = matrix_over(round->direction, saddle->size, 1);
    double curve = matrix_dot(direction, matrix_product(arena, saddle->hessian, direction)) +
                   round->ridge * matrix_dot(direction, direction);
    double start = vector_dot(round->slope, round->direction, saddle->size);
    saddle_map(saddle, round->direction, false, round->moved);
    double low = 0, at_low = start, high = 1, at_high = start + curve + bend_at(round, 1);
    if (at_high <= -1e-3 * start)
        return 1;
    for (int i = 0; i < 80; i++) {
        double secant = low - at_low * (high - low) / (at_high - at_low);
        double length = i % 2 == 0 ? secant : (low + high) / 2;
        double at = start + length * curve + bend_at(round, length);
        if (fabs(at) <= -1e-3 * start)
            return length;
        *(at < 0 ? &low : &high) = length;
        *(at < 0 ? &at_low : &at_high) = at;
    }
    return low;
}

static size_t minimise(struct arena *arena, struct round *round, double tolerance)
{
    struct saddle *saddle = round->saddle;
    size_t taken = 0;
    memcpy(round->anchor, saddle->x, saddle->size * sizeof(double));
    for (evaluate(round); taken < MAX_STEPS_IN_ROUND; evaluate(round)) {
        double reach = vector_largest(saddle->x, saddle->size);
        double rounding = 8 * DBL_EPSILON * round->sigma * reach;
        double slope = vector_largest(round->slope, saddle->size);
        if (slope <= tolerance * fmax(1, reach) + (taken > 0 ? rounding : 0))
            break;
        struct arena_mark mark = arena_mark(arena);
        double length = find_direction(arena, round) ? step_length(arena, round) : 0;
        arena_rewind(arena, mark);
        for (size_t i = 0; i < saddle->size && length > 0; i++)
            saddle->x[i] += length * round->direction[i];
        taken++;
        if (!(length * vector_largest(round->direction, saddle->size) > DBL_EPSILON * reach))
            break;
    }
    return taken;
}

size_t newton_finish(struct arena *arena, struct saddle *saddle, double tolerance)
{
    size_t size = saddle->size, rows = saddle->row_count, taken = 0;
    struct round round = {
        .saddle = saddle,
        .sigma = 100,
        .ridge = 1e-7,
        .anchor = vector_zeros(arena, size),
        .slope = vector_zeros(arena, size),
        .direction = vector_zeros(arena, size),
        .argument = vector_zeros(arena, rows),
        .next_y = vector_zeros(arena, rows),
        .moved = vector_zeros(arena, rows),
        .trial = vector_zeros(arena, rows),
    };
    struct residuals last = {INFINITY, INFINITY};
    for (size_t i = 0; i < MAX_ROUNDS; i++) {
        taken += minimise(arena, &round, tolerance / 2);
        memcpy(saddle->y, round.next_y, rows * sizeof(double));
        struct residuals now = saddle_residuals(arena, saddle);
        if (fmax(now.primal, now.dual) <= tolerance)
            break;
        /* A large sigma speeds the primal residual, but multiplies the rounding in the dual one. */
        if (now.primal <= tolerance)
            round.sigma = fmax(round.sigma / 100, 1);
        else if (round.sigma < 1e4 || now.primal > last.primal / 10)
            round.sigma = fmin(round.sigma * 10, LARGEST_SIGMA);
        round.ridge = fmax(round.ridge / 10, 1e-13);
        last = now;
    }
    return taken;
}
