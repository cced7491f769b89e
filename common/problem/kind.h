/* The table of problem kinds. A kind says which signals it needs and what its smooth cost is. It
 * knows nothing of the network: the same code serves the global problem and every local one. */
#pragma once

#include "base/error.h"
#include "problem/instance.h"

/* The smooth cost around a filter W (size x Q). Entry (i, q) of W is variable i Q + q. */
struct expansion {
    struct matrix gradient; /* size x Q */
    struct matrix hessian;  /* size Q x size Q */
};

struct kind {
    const char *name;
    bool needs_reference;

    double (*cost)(struct arena *arena, const struct instance *instance, struct matrix filter);
    struct expansion (*expand)(struct arena *arena, const struct instance *instance,
                               struct matrix filter);
    /* A positive number in the cost's units, against which changes are large or small. */
    double (*scale)(struct arena *arena, const struct instance *instance);
    /* Without a penalty: the minimiser that is nearest to the instance's start. */
    enum status (*solve_plain)(struct arena *arena, const struct instance *instance,
                               struct matrix *filter, struct error *error);
};

/* Ends with NULL. */
extern const struct kind *const kinds[];

extern const struct kind kind_wiener;

/* The Hessian of  factor * trace(W'A W) / 2. */
struct matrix hessian_of_trace(struct arena *arena, double factor, struct matrix a, size_t outputs);
