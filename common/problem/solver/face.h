/* A face is the set of filters W that keep some penalty groups at zero. The penalty is smooth on
 * it, as long as no other group reaches zero. It serves penalties whose groups span all outputs,
 * under which every output may move within the same subspace. */
#pragma once

#include "problem/instance.h"
#include "problem/penalty.h"

struct face_group {
    size_t node, index; /* among the instance's nodes, and among that node's groups */
    struct matrix map;  /* the group is map * W */
    double *reach;      /* for each row of `map`: the most that a step of unit length changes it */
    bool is_zero;
};

struct face {
    /* B, with a column for each row of W. Steps on the face are B'D. B is orthonormal in the
     * instance's metric, so the length of a step is the norm of D. */
    struct matrix basis;
    struct face_group *groups;
    size_t group_count;
};

/* The face on which no group is held at zero. Fails if the metric at `filter` has flat directions,
 * along which no basis can be orthonormal. */
bool face_whole(struct arena *arena, const struct instance *instance, struct matrix filter,
                struct face *face);
/* A copy that can be narrowed without changing the original. */
struct face face_clone(struct arena *arena, const struct face *face);

/* Holds one more group at zero, and moves `filter` onto the narrower face by the shortest step.
 * Returns false if no step on the face can make that group zero. */
bool face_close(struct arena *arena, struct face *face, size_t group, struct matrix filter);
/* Closes each group that is only rounding at `filter`. In a branch with more groups than signals,
 * closing some groups makes others zero too. */
void face_close_negligible(struct arena *arena, struct face *face, struct matrix filter);

/* The zero groups, as a set for each of the instance's nodes. */
struct removed *face_removed(struct arena *arena, const struct instance *instance,
                             const struct face *face);
