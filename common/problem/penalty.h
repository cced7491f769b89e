/* The table of penalties. Each cuts a node's penalised matrix Gamma'X, which has a column for each
 * output, into groups, and sums the groups' Euclidean norms. A group is one entry for `l1`, one row
 * for `channel`, and the whole matrix for `node`. Groups are numbered row by row. */
#pragma once

#include <stdint.h>

#include "math/matrix.h"

struct penalty {
    const char *name;
    const char *groups;             /* what a message calls the groups, such as "channels" */
    bool joins_rows, joins_outputs; /* whether a group spans all rows, and all outputs, or one */
};

/* Ends with NULL. */
extern const struct penalty *const penalties[];
extern const struct penalty penalty_node;

/* Where a group lies in the penalised matrix: its top left entry, and its size. */
struct penalty_group {
    size_t row, col, rows, cols;
};

/* The number of groups in a penalised matrix of rows x cols, and the place of one of them. */
size_t penalty_group_count(const struct penalty *penalty, size_t rows, size_t cols);
struct penalty_group penalty_group(const struct penalty *penalty, size_t rows, size_t cols,
                                   size_t index);
/* The entries of group `index`, sharing the numbers of `whole`. */
struct matrix penalty_part(const struct penalty *penalty, struct matrix whole, size_t index);
/* The sum of the groups' norms, without the weight. */
double penalty_value(const struct penalty *penalty, struct matrix penalised);

/* The set of one node's penalty groups that a solve found to be zero, as a bit for each. */
struct removed {
    uint8_t *bits;
    size_t bytes;
};

/* An empty set with room for `groups`. */
struct removed removed_none(struct arena *arena, size_t groups);
void removed_drop(struct removed removed, size_t group);
void removed_add(struct removed removed, size_t group);
/* Whether a group is in the set. One beyond the set's room is not. */
bool removed_has(struct removed removed, size_t group);

/* Writes exact zeros to the coefficients of a node's block that its removed groups force to zero.
 * The product C G only comes near them. `gamma` has no columns if it is the identity. */
void penalty_zero_removed(struct arena *scratch, const struct penalty *penalty,
                          struct removed removed, struct matrix gamma, struct matrix filter);
