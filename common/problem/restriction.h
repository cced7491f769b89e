/* A constraint of one instance, whether it comes from the kind or from a node. It looks at the
 * variable W through a map, as P = map * (the rows of W from `first` on). */
#pragma once

#include <stdint.h>

#include "math/matrix.h"

#define COUPLING SIZE_MAX

enum restriction_shape {
    RESTRICT_BALL,       /* |P| <= size */
    RESTRICT_EQUAL,      /* P = target, whose norm is `size` unless that is zero */
    RESTRICT_ORTHONORMAL /* P'P = I */
};

struct restriction {
    enum restriction_shape shape;
    size_t node; /* whose constraint it is, or COUPLING for the kind's */
    size_t first;
    struct matrix map;
    struct matrix inverse; /* map * inverse = I, unless it is an equality */
    struct matrix target;
    double size;
};

/* Those that couple nodes come first. */
struct restrictions {
    struct restriction *list;
    size_t count, coupling_count;
};

/* W'A W = I, or with a `radius` above zero, trace(W'A W) <= radius^2. */
struct restriction restriction_quadratic(struct arena *arena, struct matrix gram, double radius);
/* W'B = H */
struct restriction restriction_linear(struct arena *arena, struct matrix b, struct matrix h);
/* Whether some W meets that, given B'B: each row of H must be a combination of the rows of B. */
bool restriction_can_be_met(struct arena *arena, struct matrix response, struct matrix gram);

struct matrix restriction_image(struct arena *arena, const struct restriction *restriction,
                                struct matrix filter); /* P */
/* The norm of all violations, each relative to its restriction's size. */
double restrictions_violation(struct arena *arena, struct restrictions restrictions,
                              struct matrix filter);

/* The equalities among the restrictions, around a filter: residual + jacobian * step = 0. Entry
 * (i, q) of the step is variable i Q + q. */
struct linearised {
    struct matrix jacobian, residual; /* the second is one column */
    size_t coupling_rows;             /* these come first */
};

struct linearised restrictions_linearise(struct arena *arena, struct restrictions restrictions,
                                         struct matrix filter);
/* Adds the second derivatives of those equalities, times their multipliers. */
void restrictions_add_curvature(struct arena *arena, struct restrictions restrictions,
                                const double *multipliers, size_t outputs, struct matrix hessian);
