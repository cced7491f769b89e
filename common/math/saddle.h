/* A convex program as the saddle-point problem that Chambolle-Pock and Newton's method share:
 *
 *     min over x, max over y  of  x'H x / 2 + c'x + y'(L x + o) - h*(y)
 *
 * L, o and h stack those of all groups, and h* is the convex conjugate of h. The program is scaled:
 * each variable has at most unit curvature, and each group's longest row has unit length. */
#pragma once

#include "math/convex_program.h"

struct saddle {
    size_t size, row_count, group_count; /* variables, rows of L, and groups */
    struct matrix hessian;               /* H, size x size and dense */
    double *gradient;                    /* c */
    struct affine *rows;                 /* of all groups, in order */
    struct convex_group *groups;         /* point into `rows` and `y` */
    double *x, *y; /* the present point: `size` variables, and a multiplier for each row */
};

/* out = L x, plus o if `offset` is set. `out` has an entry for each row. */
void saddle_map(const struct saddle *saddle, const double *x, bool offset, double *out);
/* out = H x + c + L'y, the Lagrangian's gradient in x. `out` has an entry for each variable. */
void saddle_gradient(const struct saddle *saddle, const double *x, const double *y, double *out);
/* Replaces v, which has an entry for each row, with the proximal step of sigma h* at v. For a norm
 * that projects onto the ball of its weight; for a ball it shortens v by sigma times the radius. */
void saddle_dual_prox(const struct saddle *saddle, double sigma, double *v);
/* Writes the Cholesky factor of A + ridge I to `factor`. If rounding makes that fail, it raises the
 * diagonal by up to a thousandth of itself before it gives up. */
bool saddle_factor(struct matrix a, double ridge, struct matrix factor);

/* How far a point is from the optimality conditions, as the largest entry of each. */
struct residuals {
    double primal; /* of prox(y + L x + o) - y */
    double dual;   /* of H x + c + L'y */
};

/* The residuals of the saddle's point. Both are zero exactly at a solution. They are relative to
 * the largest entry of x where that is above one. */
struct residuals saddle_residuals(struct arena *arena, const struct saddle *saddle);
