/* Minimises a convex quadratic plus simple non-smooth terms:
 *
 *     x'H x / 2 + c'x + sum over groups of h(L x + o)
 *
 * where h is a multiple of the Euclidean norm, or keeps its argument inside a ball. Every penalty
 * and convex constraint of the product is made of such groups. The search starts at x = 0, so
 * callers pose their problem as a step from the point that they have. */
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

struct group {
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
    struct group *groups;
    size_t group_count, group_capacity;
};

/* The caller fills the rows. The pointer lasts until the next call. */
struct group *convex_add_group(struct arena *arena, struct convex_program *program,
                               enum group_shape shape, double size, size_t count);

/* to += factor L'L, for the rows of one group */
void convex_add_gram(const struct group *group, double factor, struct matrix to);

/* For each variable, the step that changes the objective by about its scale: through its curvature,
 * or through a penalty where that is steeper. A variable with neither is sized by its balls. */
double *convex_units(struct arena *arena, const struct convex_program *program);

struct convex_options {
    double tolerance;         /* on the optimality conditions, once everything is scaled */
    size_t first_order_limit; /* Chambolle-Pock iterations */
    bool finish;              /* go on with Newton's method if those were not enough */
};

struct convex_result {
    double *x;
    double residual;  /* of the optimality conditions, scaled like the tolerance */
    double violation; /* the part of it that comes from leaving a ball */
    size_t first_order_steps, newton_steps;
};

/* Leaves the program's numbers as they were, apart from each group's `dual` and `at_zero`. */
struct convex_result convex_solve(struct arena *arena, struct convex_program *program,
                                  struct convex_options options);
