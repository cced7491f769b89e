/* Factorisations, over LAPACKE. */
#pragma once

#include "math/matrix.h"

/* In place. Succeeding is no proof of full rank: see `covariance_range` for that. */
bool cholesky_factor(struct matrix a);
/* Replaces x with the solution of A x = x. */
void cholesky_solve(struct matrix factor, double *x);

struct eigen {
    double *values;        /* descending */
    struct matrix vectors; /* one in each column */
};

/* Fails if `a` is not finite. */
bool eigen_symmetric(struct arena *arena, struct matrix a, struct eigen *eigen);

/* The directions in which signals vary. Every signal is first scaled to unit power, so units do
 * not matter, and a combination whose power is then below RANK_TOLERANCE counts as flat. That is
 * well above the rounding of single-precision samples, which is near 1e-15. */
#define RANK_TOLERANCE 1e-12

struct range {
    struct matrix whitener; /* T, size x rank: T'R T = I */
    struct matrix mixer;    /* A, size x rank: R = A A' without its flat directions, T'A = I */
};

bool covariance_range(struct arena *arena, struct matrix covariance, struct range *range);

/* Marks a largest set of signals, none of which the others explain to within `tolerance` of its
 * power. */
void covariance_independent(struct arena *arena, struct matrix covariance, double tolerance,
                            bool *chosen);

/* A = left diag(values) right', with as many values as the shorter side, descending. */
struct singular {
    struct matrix left, right;
    double *values;
};

/* Fails if `a` is not finite. */
bool singular_decompose(struct arena *arena, struct matrix a, struct singular *singular);
/* The nearest matrix with orthonormal columns, for an `a` that is at least as tall as it is wide.
 */
bool nearest_orthonormal(struct arena *arena, struct matrix a, struct matrix *nearest);

/* A square R with |R x| = |A x| for every x, for an `a` that is at least as tall as it is wide. */
struct matrix qr_triangle(struct arena *arena, struct matrix a);
