/* Matrix factorisations over LAPACKE, and the whitening of covariances that may be singular. */
#pragma once

#include "math/matrix.h"

/* Replaces the upper triangle of a symmetric `a` with U, where A = U'U. Fails if `a` is not
 * positive definite. Success is no proof of full rank: see `covariance_range` for that. */
bool cholesky_factor(struct matrix a);
/* Replaces the right-hand side b, given in `x`, with the solution of A x = b. `factor` is A after
 * `cholesky_factor`. */
void cholesky_solve(struct matrix factor, double *x);

struct eigen {
    double *values;        /* descending */
    struct matrix vectors; /* one in each column */
};

/* The eigenvalues and unit eigenvectors of a symmetric matrix. Fails if `a` is not finite, or if
 * LAPACK does not converge. */
bool eigen_symmetric(struct arena *arena, struct matrix a, struct eigen *eigen);

/* With every signal scaled to unit power, so that units do not matter, a combination whose power is
 * below this is "flat": it counts as no signal at all. The rounding of single-precision samples is
 * well below it, near 1e-15. */
#define RANK_TOLERANCE 1e-12

/* The directions in which signals with a covariance R vary: all but the flat ones. */
struct range {
    struct matrix whitener; /* T, size x rank: T'R T = I */
    struct matrix mixer;    /* A, size x rank: R = A A' without its flat directions, T'A = I */
};

/* Finds the range of a covariance, or of any positive semi-definite matrix. Its rank is the number
 * of columns of either result. Fails if the matrix cannot be decomposed. */
bool covariance_range(struct arena *arena, struct matrix covariance, struct range *range);

/* Sets chosen[i] for a largest set of independent signals, by Cholesky factorisation with pivoting.
 * A signal is left out if those chosen explain all but `tolerance` of its power. */
void covariance_independent(struct arena *arena, struct matrix covariance, double tolerance,
                            bool *chosen);

/* A thin singular value decomposition: A = left diag(values) right', with as many values as the
 * shorter side of A, descending. */
struct singular {
    struct matrix left, right;
    double *values;
};

/* Fails if `a` is not finite, or if LAPACK does not converge. */
bool singular_decompose(struct arena *arena, struct matrix a, struct singular *singular);
/* The matrix with orthonormal columns that is nearest to `a` in the Frobenius norm: its polar
 * factor. `a` must be at least as tall as it is wide. */
bool nearest_orthonormal(struct arena *arena, struct matrix a, struct matrix *nearest);

/* The square factor R of A = Q R, for which |R x| = |A x| for every x. `a` must be at least as tall
 * as it is wide. */
struct matrix qr_triangle(struct arena *arena, struct matrix a);
