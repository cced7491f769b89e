/* The scaled form of a convex program, and a primal-dual point in it. Private to the two methods
 * behind math/convex.h. Each variable has at most unit curvature, and each group's longest row has
 * unit length. */
#pragma once

#include "math/convex.h"

struct saddle {
    size_t size, row_count, group_count;
    struct matrix hessian;
    double *gradient;
    struct affine *rows;  /* of all groups, in order */
    struct group *groups; /* point into `rows` and `y` */
    double *x, *y;
};

double *vector_zeros(struct arena *arena, size_t size);
double vector_dot(const double *a, const double *b, size_t size);
double vector_largest(const double *a, size_t size);

/* out = L x, plus o if asked */
void saddle_map(const struct saddle *saddle, const double *x, bool offset, double *out);
/* out = H x + c + L'y */
void saddle_slope(const struct saddle *saddle, const double *x, const double *y, double *out);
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

/* Each improves the saddle's point, and returns the steps that it took. */
size_t chambolle_pock(struct arena *arena, struct saddle *saddle, double tolerance, size_t limit);
size_t newton_finish(struct arena *arena, struct saddle *saddle, double tolerance);
