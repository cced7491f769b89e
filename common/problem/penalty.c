#include "problem/penalty.h"

static const struct penalty l1 = {.name = "l1"};

const struct penalty *const penalties[] = {&l1, NULL};

size_t penalty_tile_count(const struct penalty *penalty, size_t rows, size_t cols)
{
    if (rows == 0)
        return 0;
    return (penalty->joins_rows ? 1 : rows) * (penalty->joins_outputs ? 1 : cols);
}

struct tile penalty_tile(const struct penalty *penalty, size_t rows, size_t cols, size_t index)
{
    size_t across = penalty->joins_outputs ? 1 : cols;
    return (struct tile){.row = index / across,
                         .col = index % across,
                         .rows = penalty->joins_rows ? rows : 1,
                         .cols = penalty->joins_outputs ? cols : 1};
}

static struct matrix tile_of(const struct penalty *penalty, struct matrix whole, size_t index)
{
    struct tile tile = penalty_tile(penalty, whole.rows, whole.cols, index);
    return matrix_part(whole, tile.row, tile.col, tile.rows, tile.cols);
}

double penalty_value(const struct penalty *penalty, struct matrix penalised)
{
    double sum = 0;
    for (size_t t = 0; t < penalty_tile_count(penalty, penalised.rows, penalised.cols); t++)
        sum += matrix_norm(tile_of(penalty, penalised, t));
    return sum;
}

struct removed removed_none(struct arena *arena, size_t tiles)
{
    return (struct removed){arena_take(arena, (tiles + 7) / 8, 1), (tiles + 7) / 8};
}

void removed_add(struct removed removed, size_t tile)
{
    removed.bits[tile / 8] |= (uint8_t)(1U << tile % 8);
}

bool removed_has(struct removed removed, size_t tile)
{
    return tile / 8 < removed.bytes && (removed.bits[tile / 8] >> tile % 8 & 1);
}

void penalty_snap(const struct penalty *penalty, struct removed removed, struct matrix filter)
{
    for (size_t t = 0; t < penalty_tile_count(penalty, filter.rows, filter.cols); t++)
        if (removed_has(removed, t))
            matrix_clear(tile_of(penalty, filter, t));
}
