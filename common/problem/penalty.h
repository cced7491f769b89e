/* The table of penalties. Each cuts a node's penalised matrix Gamma'X (a column for each
 * output) into tiles, and sums the tiles' Euclidean norms. */
#pragma once

#include <stdint.h>

#include "math/matrix.h"

struct penalty {
    const char *name;
    const char *groups;             /* what a user would call them */
    bool joins_rows, joins_outputs; /* whether a tile spans them all, or only one */
};

/* Ends with NULL. */
extern const struct penalty *const penalties[];
extern const struct penalty penalty_node;

struct penalty_group {
    size_t row, col, rows, cols;
};

size_t penalty_group_count(const struct penalty *penalty, size_t rows, size_t cols);
struct penalty_group penalty_group(const struct penalty *penalty, size_t rows, size_t cols,
                                   size_t index);
struct matrix penalty_part(const struct penalty *penalty, struct matrix whole, size_t index);
double penalty_value(const struct penalty *penalty, struct matrix penalised);

/* The tiles that a solver found to be zero, a bit for each. */
struct removed {
    uint8_t *bits;
    size_t bytes;
};

struct removed removed_none(struct arena *arena, size_t groups);
void removed_add(struct removed removed, size_t group);
bool removed_has(struct removed removed, size_t group);

/* Makes exact the zeros that a product of matrices only comes near. `gamma` may be absent. */
void penalty_snap(struct arena *scratch, const struct penalty *penalty, struct removed removed,
                  struct matrix gamma, struct matrix filter);
