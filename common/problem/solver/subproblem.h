/* Poses a step from a filter W as a convex program:
 *
 *     minimise  gradient'step + step'Hessian step / 2 + weight * penalty(W + step)
 *
 * Create one from the quadratic, add the penalty and the constraints that are wanted, and solve it.
 * The program's variables are the entries of the step in those rows of W that may move. */
#pragma once

#include "math/convex.h"
#include "problem/instance.h"
#include "problem/penalty.h"

struct subproblem {
    struct convex_program program;
    const struct instance *instance;
    struct matrix filter; /* W */
    size_t rows;          /* only this many rows of W, the first, may move */
    double accuracy;      /* a residual that is good enough; 0 for full accuracy */
    size_t *slot;         /* for each row of W: its place among those that move, or SIZE_MAX */
    size_t *variable;     /* for each variable: its entry of W, as row * Q + output */
    size_t *first_group;  /* for each node: its first penalty group in the program, or SIZE_MAX */
};

/* A subproblem with only the quadratic, which `expansion` gives for all of W. The first `rows` rows
 * move, unless they are frozen. `scale` is the objective's natural size. */
struct subproblem subproblem_create(struct arena *arena, const struct instance *instance,
                                    struct matrix filter, struct expansion expansion, size_t rows,
                                    double scale);
/* Of a matrix with a column for each entry of W, the columns of the program's variables. */
struct matrix subproblem_columns(struct arena *arena, const struct subproblem *subproblem,
                                 struct matrix all);
/* Of a matrix with a row and a column for each entry of W, those of the program's variables. */
struct matrix subproblem_submatrix(struct arena *arena, const struct subproblem *subproblem,
                                   struct matrix all);

/* Adds the instance's penalty, as a norm for each penalty group of the nodes that move. A group
 * that the instance holds at zero becomes an equality instead. */
void subproblem_add_penalty(struct arena *arena, struct subproblem *subproblem);
/* Requires the step to leave the removed penalty groups as they are. `removed` has a set for each
 * of the instance's nodes. */
void subproblem_add_zeros(struct arena *arena, struct subproblem *subproblem,
                          const struct removed *removed);
/* Adds the instance's balls. One that W is just outside of grows to hold it, so that a zero step is
 * always feasible. */
void subproblem_add_balls(struct arena *arena, struct subproblem *subproblem);
/* Requires jacobian * step = 0, with a group for each row. `multipliers` has a guess for each row,
 * or is NULL. */
void subproblem_add_tangent(struct arena *arena, struct subproblem *subproblem,
                            struct matrix jacobian, const double *multipliers);

struct subproblem_result {
    struct matrix filter;    /* W plus the step */
    struct matrix step;      /* one column, in the program's variables */
    struct removed *removed; /* for each node: the penalty groups that ended at zero */
    bool converged;
};

/* Solves for the step. The program's groups then hold their multipliers. */
struct subproblem_result subproblem_solve(struct arena *arena, struct subproblem *subproblem);
