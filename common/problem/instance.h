/* One problem to solve: the statistics of some views side by side. Its variable W stacks a block of
 * rows for each view: the updater's own filter, and a G for each of the others. */
#pragma once

#include "base/error.h"
#include "math/decompose.h"
#include "problem/view.h"

/* What an instance is made from. The first view is the updater's own. */
struct evidence {
    struct problem problem;
    struct view *views;
    size_t view_count;
    struct matrix own_filter;
    struct samples reference;
};

/* A share, with the first row of W that it applies to. */
struct member {
    struct share share;
    size_t first;
};

struct instance {
    struct problem problem;
    size_t size, own_size; /* rows of W; the updater's come first */
    struct matrix start;   /* the present filter: [X_q; I; ...; I] */
    bool *frozen;          /* rows that stay: their signal repeats others of the same view */

    struct matrix covariance; /* without its flat directions */
    struct range range;
    struct matrix cross; /* with the reference */
    double reference_power;

    struct member *members;
    size_t member_count;
};

enum status instance_build(struct arena *arena, const struct evidence *evidence,
                           struct instance *instance, struct error *error);

/* The member's penalised matrix under a filter W. */
struct matrix member_penalised(struct arena *arena, const struct member *member,
                               struct matrix filter);
