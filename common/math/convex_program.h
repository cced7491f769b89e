#pragma once

#include "math/matrix.h"

/* One row of L x + o. */
struct affine {
    size_t count;
    size_t *index; /* ascending */
    double *value;
    double offset;
};

enum group_shape {
    GROUP_NORM, /* adds size * |L x + o| to the objective */
    GROUP_BALL  /* requires |L x + o| <= size; an equality when size is 0 */
};

struct convex_group {
    enum group_shape shape;
    double size;
    size_t count;
    struct affine *rows;
    double *dual; /* a multiplier for each row: a guess going in, the answer coming out */
    bool at_zero; /* coming out: the proximal variable of a GROUP_NORM is exactly zero */
};

struct convex_program {
    struct matrix hessian; /* H, positive semi-definite */
    double *gradient;      /* c */
    double scale;          /* the objective's natural size; tolerances are relative to it */
    struct convex_group *groups;
    size_t group_count, group_capacity;
};

/* The caller fills the rows. The pointer lasts until the next call. */
struct convex_group *convex_add_group(struct arena *arena, struct convex_program *program,
                                      enum group_shape shape, double size, size_t count);

/* to += factor L'L, for the rows of one group */
void convex_add_gram(const struct convex_group *group, double factor, struct matrix to);

/* For each variable, the step that changes the objective by about its scale: through its curvature,
 * or through a penalty where that is steeper. A variable with neither is sized by its balls. */
double *convex_units(struct arena *arena, const struct convex_program *program);
