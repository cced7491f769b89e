/* The minimiser solves (A + mu M) W = B - C nu, where nu meets the equalities, for the least mu >=
 * 0 that makes the matrix positive definite and W small enough. As in More and Sorensen's method,
 * the search is on 1 / |W|, which is nearly linear in mu, so a secant needs few steps. It keeps the
 * wanted mu between one that is too small and one that is large enough. */
#include "math/trust.h"

#include <math.h>

#include "math/decompose.h"

#define MAX_TRIALS 200
/* W counts as on the boundary when its norm is this near the radius, relatively. */
#define ON_THE_BALL 1e-12

/* A^-1 B, from the Cholesky factor of A. */
static struct matrix solve_columns(struct arena *arena, struct matrix factor, struct matrix b)
{
    struct matrix rows = matrix_transposed(arena, b);
    for (size_t j = 0; j < rows.rows; j++)
        cholesky_solve(factor, &AT(rows, j, 0));
    return matrix_transposed(arena, rows);
}

/* Writes the minimiser for one value of mu to `w`. Fails if A + mu M is not positive definite. */
static bool solve_at(struct arena *arena, const struct trust_region *region, double mu,
                     struct matrix w)
{
    struct matrix factor = matrix_clone(arena, region->a);
    struct range range;
    matrix_add(factor, mu, region->m);
    if (!cholesky_factor(factor))
        return false;
    matrix_copy(w, solve_columns(arena, factor, region->b));
    if (region->c.cols == 0)
        return true;
    struct matrix solved_c = solve_columns(arena, factor, region->c),
                  residual = matrix_inner(arena, region->c, w);
    matrix_add(residual, -1, region->h);
    if (!covariance_range(arena, matrix_inner(arena, region->c, solved_c), &range))
        return false;
    struct matrix nu =
        matrix_product(arena, range.whitener, matrix_inner(arena, range.whitener, residual));
    matrix_add(w, -1, matrix_product(arena, solved_c, nu));
    return true;
}

/* Solves for `w` at mu, and returns radius / |W| - 1, where |W|^2 = trace(W'M W). That is negative
 * outside the ellipsoid, and NaN if mu is too small for there to be a minimiser. */
static double slack_at(struct arena *arena, const struct trust_region *region, double mu,
                       struct matrix w)
{
    struct arena_mark mark = arena_mark(arena);
    double slack = NAN;
    if (solve_at(arena, region, mu, w))
        slack = region->radius /
                    sqrt(fmax(matrix_dot(w, matrix_product(arena, region->m, w)), 1e-300)) -
                1;
    arena_rewind(arena, mark);
    return slack;
}

/* Searches for mu, and leaves its minimiser in `w`. mu = 0 is the answer if that W lies inside. */
static bool find_multiplier(struct arena *arena, const struct trust_region *region, struct matrix w)
{
    double low = 0, at_low = slack_at(arena, region, 0, w), high = INFINITY, at_high = NAN;
    double mu = 1e-3 * fmax(matrix_norm(region->a), 1e-150) / matrix_norm(region->m);
    for (int i = 0; i < MAX_TRIALS && !(at_low >= 0) && isfinite(mu); i++) {
        double slack = slack_at(arena, region, mu, w);
        if (fabs(slack) <= ON_THE_BALL)
            return true;
        *(slack > 0 ? &high : &low) = mu;
        *(slack > 0 ? &at_high : &at_low) = slack;
        if (high - low <= 1e-15 * low) /* rounding lets it get no nearer */
            return fabs(slack) <= 1e-9;
        /* Grow mu until it is bracketed. Then take the secant, but split the bracket on every third
         * trial, and whenever the secant falls outside it. */
        double secant = low - at_low * (high - low) / (at_high - at_low);
        mu = isinf(high)                                   ? 10 * low
             : secant > low && secant < high && i % 3 != 2 ? secant
             : low == 0                                    ? high / 10
                                                           : sqrt(low * high);
    }
    return at_low >= 0;
}

bool trust_solve(struct arena *arena, struct trust_region region, struct matrix *w)
{
    struct range range;
    if (!covariance_range(arena, region.span, &range))
        return false;
    /* Solve in a whitened basis of the span, which leaves out its flat directions. */
    struct matrix basis = range.whitener, small = matrix_zeros(arena, basis.cols, region.b.cols);
    region.a = matrix_congruence(arena, region.a, basis);
    region.m = matrix_congruence(arena, region.m, basis);
    region.b = matrix_inner(arena, basis, region.b);
    if (region.c.cols > 0)
        region.c = matrix_inner(arena, basis, region.c);
    bool found = find_multiplier(arena, &region, small);
    *w = matrix_product(arena, basis, small);
    return found;
}
