/* The scaled form of a convex program, and a primal-dual point in it. Private to the two methods
 * behind math/convex_program.h. Each variable has at most unit curvature, and each group's longest
 * row has unit length. */
#pragma once

#include "math/convex_program.h"

struct saddle {
    size_t size, row_count, group_count;
    struct matrix hessian;
    double *gradient;
    struct affine *rows;         /* of all groups, in order */
    struct convex_group *groups; /* point into `rows` and `y` */
    double *x, *y;
};

/* out = L x, plus o if asked */
void saddle_map(const struct saddle *saddle, const double *x, bool offset, double *out);
/* out = H x + c + L'y */
void saddle_gradient(const struct saddle *saddle, const double *x, const double *y, double *out);
/* The proximal step of the groups' conjugates with step size sigma, in place. */
void saddle_dual_prox(const struct saddle *saddle, double sigma, double *v);
/* Factors `a` plus `ridge` on its diagonal into `factor`, with more ridge if rounding needs it. */
bool saddle_factor(struct matrix a, double ridge, struct matrix factor);

struct residuals {
    double primal, dual;
};

/* Both are zero exactly at a solution. They are relative to the point's size where that is large.
 */
struct residuals saddle_residuals(struct arena *arena, const struct saddle *saddle);
