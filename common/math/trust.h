/* The least of a quadratic, which need not be convex, inside one ball and on a plane:
 *
 *     minimise  trace(W'A W) / 2 - trace(W'B)    with  trace(W'M W) <= radius^2,  C'W = H */
#pragma once

#include "math/matrix.h"

struct trust_region {
    struct matrix a, b, m;
    double radius;
    struct matrix c, h; /* without columns and rows if there is no plane */
    struct matrix span; /* positive semi-definite: W is sought in its range */
};

/* Fails if there is no feasible point or no minimum, or if the minimum is not unique. */
bool trust_solve(struct arena *arena, struct trust_region region, struct matrix *w);
