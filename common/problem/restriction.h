/* A restriction is a constraint on the variable W of one instance, in the one form that the solver
 * knows, whether it comes from the kind or from a node's limit. It constrains an image of W,
 *
 *     P = map * (the rows of W from `first` on) */
#pragma once

#include <stdint.h>

#include "math/matrix.h"

/* In place of a node's index: the kind's own restriction, which involves all nodes. */
#define COUPLING SIZE_MAX

enum restriction_shape {
    RESTRICT_BALL,       /* |P| <= size */
    RESTRICT_EQUAL,      /* P = target, whose norm is `size` unless that is zero */
    RESTRICT_ORTHONORMAL /* P'P = I */
};

struct restriction {
    enum restriction_shape shape;
    size_t node;           /* whose constraint it is, or COUPLING for the kind's */
    size_t first;          /* the first row of W that it involves */
    struct matrix map;     /* rows of P x rows of W involved */
    struct matrix inverse; /* map * inverse = I; empty for RESTRICT_EQUAL */
    struct matrix target;  /* rows of P x Q; only for RESTRICT_EQUAL */
    double size;           /* the ball's radius, or what a violation is relative to */
};

/* All restrictions of an instance. The `coupling_count` that couple the nodes come first. */
struct restrictions {
    struct restriction *list;
    size_t count, coupling_count;
};

/* The restriction W'A W = I, where A is `gram`. With a `radius` above zero it is instead the ball
 * trace(W'A W) <= radius^2. Its map has as many rows as A has rank. */
struct restriction restriction_quadratic(struct arena *arena, struct matrix gram, double radius);
/* The restriction W'B = H. */
struct restriction restriction_linear(struct arena *arena, struct matrix b, struct matrix h);
/* Whether any W has W'B = H, given H as `response` and B'B as `gram`. Each row of H must be a
 * combination of the rows of B. */
bool restriction_can_be_met(struct arena *arena, struct matrix response, struct matrix gram);

/* The image P of a filter W. */
struct matrix restriction_image(struct arena *arena, const struct restriction *restriction,
                                struct matrix filter);
/* The norm of all violations, each relative to its restriction's size. It is infinite for a filter
 * that is not finite. */
double restrictions_violation(struct arena *arena, struct restrictions restrictions,
                              struct matrix filter);

/* The equalities among the restrictions, to first order around a filter. They ask of a step that
 * residual + jacobian * step = 0. Entry (i, q) of the step is variable i Q + q. */
struct linearised {
    struct matrix jacobian, residual; /* equations x variables, and equations x 1 */
    size_t coupling_rows;             /* equations of coupling restrictions, which come first */
};

struct linearised restrictions_linearise(struct arena *arena, struct restrictions restrictions,
                                         struct matrix filter);
/* Adds the equalities' second derivatives, times their multipliers, to a cost's Hessian, which
 * makes it the Lagrangian's. `multipliers` has an entry for each equation of
 * `restrictions_linearise`. */
void restrictions_add_curvature(struct arena *arena, struct restrictions restrictions,
                                const double *multipliers, size_t outputs, struct matrix hessian);
