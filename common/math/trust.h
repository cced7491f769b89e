/* The trust-region subproblem: the minimum of a quadratic, which need not be convex, inside one
 * ellipsoid and under linear equalities.
 *
 *     minimise  trace(W'A W) / 2 - trace(W'B)    with  trace(W'M W) <= radius^2,  C'W = H */
#pragma once

#include "math/matrix.h"

/* For a W of size x Q. */
struct trust_region {
    struct matrix a, b, m; /* A and M are symmetric, size x size; B is size x Q */
    double radius;
    struct matrix c, h; /* size x D, and D x Q; empty if there are no equalities */
    struct matrix span; /* positive semi-definite: W is sought in its range */
};

/* Sets `w` to the minimiser, in the arena. Fails if there is no feasible point or no minimum, or if
 * the minimum is not unique. */
bool trust_solve(struct arena *arena, struct trust_region region, struct matrix *w);
