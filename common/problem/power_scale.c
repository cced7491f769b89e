/* For `l1` and `channel`, Gamma is the diagonal matrix of the channels' RMS, which makes the
 * penalty the lasso on standardised channels. For `node`, Gamma Gamma' is the node's covariance R,
 * which makes it the standardised group lasso. That needs only C'R C, the covariance of the
 * compressed signals, so R itself is formed only on the updater. */
#include "problem/power_scale.h"

#include <math.h>

#include "base/bounds.h"
#include "math/decompose.h"

/* The share of each channel's power that is added to the diagonal of R. Without it, coefficients
 * that cancel on repeated channels would be free of the penalty, and no weight would remove them.
 */
#define RIDGE 1e-10

/* Samples are converted to doubles this many rows at a time, which stay in the cache. */
#define BLOCK_ROWS 64

static void add_powers(struct arena *arena, struct samples signals, double *restrict powers)
{
    struct arena_mark mark = arena_mark(arena);
    struct matrix block = matrix_zeros(arena, BLOCK_ROWS, signals.cols);
    double share = 1 / (double)max_size(signals.rows, 1);
    for (size_t first = 0; first < signals.rows && signals.cols > 0; first += block.rows) {
        block.rows = min_size(BLOCK_ROWS, signals.rows - first);
        samples_copy(samples_of(block), samples_rows(signals, first, block.rows));
        for (size_t t = 0; t < block.rows; t++)
            for (size_t c = 0; c < block.cols; c++)
                powers[c] += share * AT(block, t, c) * AT(block, t, c);
    }
    arena_rewind(arena, mark);
}

struct levels {
    double *rms;   /* of each channel; above zero */
    bool *is_flat; /* the channel has no power, and its `rms` only stands in */
};

/* A flat channel counts as the node's loudest, so that the penalty removes it like any other that
 * is of no use. */
static struct levels levels_of(struct arena *arena, struct samples signals, struct samples second)
{
    struct levels levels = {arena_take(arena, signals.cols, sizeof(double)),
                            arena_take(arena, signals.cols, sizeof(bool))};
    double most = 0;
    add_powers(arena, signals, levels.rms);
    add_powers(arena, second, levels.rms);
    for (size_t c = 0; c < signals.cols; c++) {
        levels.is_flat[c] = !(levels.rms[c] > 1e-290);
        most = levels.is_flat[c] ? most : fmax(most, levels.rms[c]);
    }
    for (size_t c = 0; c < signals.cols; c++)
        levels.rms[c] = sqrt(!levels.is_flat[c] ? levels.rms[c] : most > 0 ? most : 1);
    return levels;
}

static void add_covariance(struct arena *arena, struct samples signals, struct matrix basis,
                           struct matrix to)
{
    struct arena_mark mark = arena_mark(arena);
    if (signals.rows > 0 && signals.cols > 0)
        matrix_add_gram(to, 1 / (double)signals.rows, samples_product(arena, signals, basis));
    arena_rewind(arena, mark);
}

struct matrix power_scale_penalised(struct arena *arena, const struct penalty *penalty,
                                    struct samples signals, struct samples second,
                                    struct matrix basis)
{
    struct levels levels = levels_of(arena, signals, second);
    struct matrix scaled = matrix_clone(arena, basis);
    for (size_t c = 0; c < basis.rows; c++) {
        bool is_ridge = penalty->joins_rows && !levels.is_flat[c];
        matrix_scale(matrix_rows(scaled, c, 1), levels.rms[c] * (is_ridge ? sqrt(RIDGE) : 1));
    }
    if (!penalty->joins_rows)
        return scaled;
    struct matrix gram = matrix_inner(arena, scaled, scaled);
    add_covariance(arena, signals, basis, gram);
    add_covariance(arena, second, basis, gram);
    /* Only signals that overflow cannot be decomposed, and the updater refuses those. */
    struct range range;
    if (!covariance_range(arena, gram, &range) || range.mixer.cols == 0)
        return matrix_zeros(arena, 1, basis.cols);
    return matrix_transposed(arena, range.mixer);
}

void power_scale_start(struct arena *scratch, struct samples signals, struct samples second,
                       struct matrix weights)
{
    struct levels levels = levels_of(scratch, signals, second);
    for (size_t c = 0; c < weights.rows; c++)
        if (isfinite(levels.rms[c]))
            matrix_scale(matrix_rows(weights, c, 1), 1 / levels.rms[c]);
}
