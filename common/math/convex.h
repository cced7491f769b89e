/* Solves a convex program (math/convex_program.h). The search starts at x = 0, so callers pose
 * their problem as a step from the point that they have. */
#pragma once

#include "math/convex_program.h"

struct convex_options {
    double tolerance;         /* on the optimality conditions, once everything is scaled */
    size_t first_order_limit; /* the most Chambolle-Pock iterations */
    bool finish;              /* go on with Newton's method if those were not enough */
};

struct convex_result {
    double *x;        /* an entry for each variable, in the arena */
    double residual;  /* of the optimality conditions, scaled like the tolerance */
    double violation; /* how far x is outside any ball, scaled the same way */
    size_t first_order_steps, newton_steps; /* iterations that each method took */
};

/* Returns the last point reached, which is a solution if its `residual` is small enough. Of the
 * program, only each group's `dual` and `at_zero` change. */
struct convex_result convex_solve(struct arena *arena, struct convex_program *program,
                                  struct convex_options options);
