/* Chambolle and Pock's primal-dual method, in a form that ill-conditioning does not slow:
 *
 *     x+ = argmin  x'H x / 2 + c'x + y'L x + |x - x_now|^2_M / 2,    M = sigma L'L + ridge
 *     y+ = prox of sigma h* at  y + sigma (L (2 x+ - x) + o)
 *
 * The primal step is the exact proximal step of the quadratic, and its metric M meets the method's
 * step-size condition for every sigma. That leaves sigma free to balance the two residuals. */
#include "math/chambolle_pock.h"

#include <math.h>

#include "math/decompose.h"
#include "math/vector.h"

/* Iterations between tests of the residuals, which cost about as much as an iteration. */
#define CHECK_EVERY 5
/* The iteration at which sigma is first adjusted. */
#define FIRST_BALANCE 10

/* Factors H + M, the matrix of the primal step. It changes only when sigma does. */
static bool factor_primal_step(struct arena *arena, const struct saddle *saddle, double sigma,
                               struct matrix factor)
{
    struct arena_mark mark = arena_mark(arena);
    struct matrix sum = matrix_clone(arena, saddle->hessian);
    for (size_t g = 0; g < saddle->group_count; g++)
        convex_add_gram(&saddle->groups[g], sigma, sum);
    bool factored = saddle_factor(sum, 1e-9, factor);
    arena_rewind(arena, mark);
    return factored;
}

size_t chambolle_pock(struct arena *arena, struct saddle *saddle, double tolerance, size_t limit)
{
    struct matrix factor = matrix_zeros(arena, saddle->size, saddle->size);
    double *step = vector_zeros(arena, saddle->size),
           *extrapolated = vector_zeros(arena, saddle->size);
    double *mapped = vector_zeros(arena, saddle->row_count);
    double sigma = 0.2; /* the dual step size */
    size_t taken = 0, next_balance = FIRST_BALANCE;
    for (bool stale = true; taken < limit; taken++) {
        if (taken % CHECK_EVERY == 0) {
            struct residuals residuals = saddle_residuals(arena, saddle);
            if (fmax(residuals.primal, residuals.dual) <= tolerance)
                break;
            /* Raise sigma if the primal residual is the larger, and lower it if not, by at most ten
             * times. That happens ever more rarely, because the method's proof of convergence is
             * for a fixed sigma. */
            if (taken >= next_balance) {
                double ratio = sqrt((residuals.primal + 1e-300) / (residuals.dual + 1e-300));
                sigma = fmin(fmax(sigma * fmin(fmax(ratio, 0.1), 10), 1e-8), 1e8);
                next_balance += next_balance / 2;
                stale = true;
            }
        }
        if (stale && !factor_primal_step(arena, saddle, sigma, factor))
            break;
        stale = false;
        saddle_gradient(saddle, saddle->x, saddle->y, step);
        cholesky_solve(factor, step);
        for (size_t i = 0; i < saddle->size; i++) {
            saddle->x[i] -= step[i];
            extrapolated[i] = saddle->x[i] - step[i];
        }
        saddle_map(saddle, extrapolated, true, mapped);
        for (size_t i = 0; i < saddle->row_count; i++)
            saddle->y[i] += sigma * mapped[i];
        saddle_dual_prox(saddle, sigma, saddle->y);
    }
    return taken;
}
