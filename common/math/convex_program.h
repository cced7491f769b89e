/* A convex program: a convex quadratic plus simple non-smooth terms,
 *
 *     minimise  x'H x / 2 + c'x + sum over groups of h(L x + o)
 *
 * Each group has its own sparse L and offset o. Its h is a multiple of the Euclidean norm, or keeps
 * its argument inside a ball. Every penalty and convex constraint of dasf is made of such groups.
 * math/convex.h solves the program. */
#pragma once

#include "math/matrix.h"

/* One row of L x + o, with only the entries of L that are not zero. */
struct affine {
    size_t count;  /* entries in `index` and `value` */
    size_t *index; /* the variable that each entry multiplies, ascending */
    double *value;
    double offset; /* this row's entry of o */
};

enum group_shape {
    GROUP_NORM, /* adds size * |L x + o| to the objective */
    GROUP_BALL  /* requires |L x + o| <= size; an equality when size is 0 */
};

struct convex_group {
    enum group_shape shape;
    double size; /* the weight of a norm, or the radius of a ball */
    size_t count;
    struct affine *rows; /* `count` of them */
    double *dual;        /* a multiplier for each row: a guess going in, the answer coming out */
    bool at_zero;        /* coming out, for a GROUP_NORM: L x + o is zero at the solution */
};

struct convex_program {
    struct matrix hessian; /* H, positive semi-definite */
    double *gradient;      /* c, with an entry for each variable */
    double scale;          /* the objective's natural size; tolerances are relative to it */
    struct convex_group *groups;
    size_t group_count, group_capacity;
};

/* Appends a group of `count` zeroed rows for the caller to fill. The pointer is valid until the
 * next group is added. */
struct convex_group *convex_add_group(struct arena *arena, struct convex_program *program,
                                      enum group_shape shape, double size, size_t count);

/* to += factor L'L, for the rows of one group */
void convex_add_gram(const struct convex_group *group, double factor, struct matrix to);

/* A natural unit for each variable: the step that changes the objective by about its scale, through
 * its curvature, or through a penalty where that is steeper. A variable with neither is sized by
 * the balls that hold it, or else gets 1. */
double *convex_units(struct arena *arena, const struct convex_program *program);
