/* Minimises a convex quadratic plus simple non-smooth terms:
 *
 *     x'H x / 2 + c'x + sum over groups of h(L x + o)
 *
 * where h is a multiple of the Euclidean norm, or keeps its argument inside a ball. Every penalty
 * and convex constraint of the product is made of such groups. The search starts at x = 0, so
 * callers pose their problem as a step from the point that they have. */
#pragma once

#include "math/convex_program.h"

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
