/* One problem to solve: the statistics of some views side by side. Its variable W stacks a block of
 * rows for each view: the updater's own filter, and a G for each of the others. */
#pragma once

#include "base/error.h"
#include "math/decompose.h"
#include "problem/compressed.h"
#include "problem/kind.h"
#include "problem/restriction.h"

/* What an instance is made from. */
struct solver_input {
    struct problem problem;
    struct compressed *compressed; /* one for each side: of the updater, and then of each branch */
    size_t compressed_count;
    struct matrix own_filter[SIDES];
    struct samples reference;
    struct matrix multipliers; /* from the solution before, if there was one */
    double cap_precision;      /* see steer_precision */
};

/* A share, with the first row of W that it applies to. */
struct instance_node {
    struct node_terms terms;
    size_t first;
};

struct instance {
    struct problem problem;
    size_t size, own_size; /* rows of W; the updater's come first */
    struct matrix start;   /* the present filter: [X_q; I; ...; I] */
    enum side *side;       /* of each row */
    bool *frozen;          /* rows that stay: their signal repeats others of the same view */

    struct matrix covariance; /* without its flat directions */
    struct range range;
    struct matrix cross; /* with the reference */
    double reference_power;
    struct matrix second_covariance;  /* the covariance of v */
    struct matrix summands[SUMMANDS]; /* of W as a whole: X'B is W' times that of B, and so on */
    struct matrix samples;            /* a column for each row of W, if the kind needs them */

    struct instance_node *nodes;
    size_t node_count;
    struct restrictions restrictions;
};

/* Leaves room for the kind's own restrictions, and `instance_limit` adds the nodes' after those. */
enum status instance_build(struct arena *arena, const struct solver_input *input,
                           struct instance *instance, struct error *error);
void instance_couple(struct instance *instance, struct restriction restriction);
void instance_limit(struct arena *arena, struct instance *instance);

/* The member's penalised matrix under a filter W. */
struct matrix instance_node_penalised(struct arena *arena, const struct instance_node *node,
                                      struct matrix filter);
/* The penalty, times its weight. */
double instance_penalty(struct arena *arena, const struct instance *instance, struct matrix filter);

/* The power against which a change to the outputs is large or small. It is above zero. */
double instance_power(struct arena *arena, const struct instance *instance, struct matrix filter);
/* M, for which trace(D'M D) is near one when a step D changes the outputs, or what a restriction
 * sees, by about their own size. It does not depend on the data's scale. */
struct matrix instance_metric(struct arena *arena, const struct instance *instance,
                              struct matrix filter);
