/* Poses a step from a filter W as a convex program: the smooth cost by its expansion, and the
 * penalty as it is. Only some rows of W may move. */
#pragma once

#include "math/convex.h"
#include "problem/kind.h"
#include "problem/penalty.h"

struct model {
    struct convex_program program;
    const struct instance *instance;
    struct matrix filter; /* W */
    size_t *slot;         /* each row's place among those that move, or SIZE_MAX */
    size_t *first_tile;   /* each member's first group in the program, or SIZE_MAX */
};

/* The first `rows` rows move, unless they are frozen. */
struct model model_create(struct arena *arena, const struct instance *instance,
                          struct matrix filter, struct expansion expansion, size_t rows,
                          double scale);

/* A solution of the program, in the shape of W. */
struct matrix model_step(struct arena *arena, const struct model *model, const double *x);
/* After solving: the tiles that ended at zero, for each member. */
struct removed *model_removed(struct arena *arena, const struct model *model);
