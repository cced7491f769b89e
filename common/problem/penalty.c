#include "problem/penalty.h"

#include <assert.h>

#include "math/decompose.h"

static const struct penalty l1 = {.name = "l1", .groups = "entries"};
static const struct penalty channel = {
    .name = "channel", .groups = "channels", .joins_outputs = true};
const struct penalty penalty_node = {
    .name = "node", .groups = "nodes", .joins_rows = true, .joins_outputs = true};

const struct penalty *const penalties[] = {&l1, &channel, &penalty_node, NULL};

size_t penalty_group_count(const struct penalty *penalty, size_t rows, size_t cols)
{
    if (rows == 0)
        return 0;
    return (penalty->joins_rows ? 1 : rows) * (penalty->joins_outputs ? 1 : cols);
}

struct penalty_group penalty_group(const struct penalty *penalty, size_t rows, size_t cols,
                                   size_t index)
{
    size_t across = penalty->joins_outputs ? 1 : cols;
    return (struct penalty_group){.row = index / across,
                                  .col = index % across,
                                  .rows = penalty->joins_rows ? rows : 1,
                                  .cols = penalty->joins_outputs ? cols : 1};
}

struct matrix penalty_part(const struct penalty *penalty, struct matrix whole, size_t index)
{
    struct penalty_group group = penalty_group(penalty, whole.rows, whole.cols, index);
    return matrix_part(whole, group.row, group.col, group.rows, group.cols);
}

double penalty_value(const struct penalty *penalty, struct matrix penalised)
{
    double sum = 0;
    for (size_t g = 0; g < penalty_group_count(penalty, penalised.rows, penalised.cols); g++)
        sum += matrix_norm(penalty_part(penalty, penalised, g));
    return sum;
}

struct removed removed_none(struct arena *arena, size_t groups)
{
    return (struct removed){arena_take(arena, (groups + 7) / 8, 1), (groups + 7) / 8};
}

void removed_add(struct removed removed, size_t group)
{
    assert(group / 8 < removed.bytes);
    removed.bits[group / 8] |= (uint8_t)(1U << group % 8);
}

void removed_drop(struct removed removed, size_t group)
{
    assert(group / 8 < removed.bytes);
    removed.bits[group / 8] &= (uint8_t) ~(1U << group % 8);
}

bool removed_has(struct removed removed, size_t group)
{
    return group / 8 < removed.bytes && (removed.bits[group / 8] >> group % 8 & 1);
}

static bool entry_is_removed(const struct penalty *penalty, struct removed removed, size_t outputs,
                             size_t row, size_t output)
{
    size_t across = penalty->joins_outputs ? 1 : outputs;
    return removed_has(removed, (penalty->joins_rows ? 0 : row) * across + output % across);
}

/* Given that weights'coefficients is zero: if just one term of that sum is not zero, its
 * coefficient must be zero too, and is cleared. Returns whether one was. */
static bool clear_lone_coefficient(struct matrix weights, struct matrix coefficients)
{
    size_t used = 0, last = 0;
    for (size_t i = 0; i < weights.rows && used < 2; i++) {
        if (AT(weights, i, 0) != 0 && AT(coefficients, i, 0) != 0) {
            used++;
            last = i;
        }
    }
    if (used == 1)
        AT(coefficients, last, 0) = 0;
    return used == 1;
}

/* If so, Gamma'x = 0 only for x = 0. */
static bool has_full_row_rank(struct arena *arena, struct matrix gamma)
{
    struct range range;
    return covariance_range(arena, matrix_outer(arena, gamma, gamma), &range) &&
           range.mixer.cols == gamma.rows;
}

/* `penalty_zero_removed` for one output, under a Gamma that is not the identity. Each coefficient
 * that is cleared may leave another alone in its sum, so it repeats until nothing changes. */
static void snap_through(struct arena *arena, const struct penalty *penalty, struct removed removed,
                         struct matrix gamma, struct matrix filter, size_t output)
{
    struct matrix column = matrix_cols(filter, output, 1);
    bool all = true;
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t l = 0; l < gamma.cols; l++) {
            bool gone = entry_is_removed(penalty, removed, filter.cols, l, output);
            changed |= gone && clear_lone_coefficient(matrix_cols(gamma, l, 1), column);
            all &= gone;
        }
    }
    if (all && !matrix_is_zero(column) && has_full_row_rank(arena, gamma))
        matrix_clear(column);
}

void penalty_zero_removed(struct arena *scratch, const struct penalty *penalty,
                          struct removed removed, struct matrix gamma, struct matrix filter)
{
    for (size_t q = 0; q < filter.cols; q++) {
        if (gamma.cols > 0)
            snap_through(scratch, penalty, removed, gamma, filter, q);
        for (size_t i = 0; i < filter.rows && gamma.cols == 0; i++)
            if (entry_is_removed(penalty, removed, filter.cols, i, q))
                AT(filter, i, q) = 0;
    }
}
