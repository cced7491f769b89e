/* Poses a step from a filter W as a convex program: a quadratic for the smooth part, to which the
 * penalty and the constraints are added. Only some rows of W may move. */
#pragma once

#include "math/convex.h"
#include "problem/instance.h"
#include "problem/penalty.h"

struct subproblem {
    struct convex_program program;
    const struct instance *instance;
    struct matrix filter; /* W */
    size_t rows;
    double accuracy;     /* full, unless it is set higher */
    size_t *slot;        /* each row's place among those that move, or SIZE_MAX */
    size_t *variable;    /* for each of the program's variables, its entry of W */
    size_t *first_group; /* each member's first group in the program, or SIZE_MAX */
};

/* The first `rows` rows move, unless they are frozen. */
struct subproblem subproblem_create(struct arena *arena, const struct instance *instance,
                                    struct matrix filter, struct expansion expansion, size_t rows,
                                    double scale);
/* From all entries of W to the program's variables: a matrix's columns; or its rows too. */
struct matrix subproblem_columns(struct arena *arena, const struct subproblem *subproblem,
                                 struct matrix all);
struct matrix subproblem_submatrix(struct arena *arena, const struct subproblem *subproblem,
                                   struct matrix all);

void subproblem_add_penalty(struct arena *arena, struct subproblem *subproblem);
/* Holds tiles where they are. `removed` has an entry for each member. */
void subproblem_add_zeros(struct arena *arena, struct subproblem *subproblem,
                          const struct removed *removed);
/* A ball that W is just outside of grows to hold it. */
void subproblem_add_balls(struct arena *arena, struct subproblem *subproblem);
/* jacobian * step = 0, a group for each row. `multipliers` is a guess, or NULL. */
void subproblem_add_tangent(struct arena *arena, struct subproblem *subproblem,
                            struct matrix jacobian, const double *multipliers);

struct subproblem_result {
    struct matrix filter;    /* W plus the step */
    struct matrix step;      /* one column, in the program's variables */
    struct removed *removed; /* for each member: the tiles that ended at zero */
    bool converged;
};

struct subproblem_result subproblem_solve(struct arena *arena, struct subproblem *subproblem);
