#include "math/projection.h"

#include <math.h>

#include "math/decompose.h"

/* The relative error, entry by entry, within which a mix of the weights counts as the basis. */
#define ROUNDING 1e-13

static void set_weights(struct projection *projection, struct matrix weights)
{
    projection->weights =
        samples_as_matrix(samples_in(&projection->room, weights.rows, weights.cols, PRECISION_F64));
    matrix_copy(projection->weights, weights);
    projection->version++;
}

void projection_copy(struct projection *to, const struct projection *from)
{
    if (to->version != from->version)
        set_weights(to, from->weights);
    to->version = from->version;
}

void projection_clear(struct projection *projection)
{
    set_weights(projection, (struct matrix){0});
}

/* Whether basis = weights' mix, to within rounding. A mix whose terms cancel to a thousandth is
 * refused, because it would magnify the rounding of the projected samples. */
static bool is_mix(struct matrix weights, struct matrix mix, struct matrix basis)
{
    for (size_t c = 0; c < basis.rows; c++) {
        for (size_t j = 0; j < basis.cols; j++) {
            double sum = 0, size = 0;
            for (size_t i = 0; i < weights.rows; i++) {
                sum += AT(weights, i, c) * AT(mix, i, j);
                size += fabs(AT(weights, i, c) * AT(mix, i, j));
            }
            if (!(fabs(sum - AT(basis, c, j)) <= ROUNDING * size) || size > 1e3 * fabs(sum))
                return false;
        }
    }
    return true;
}

struct matrix projection_cover(struct arena *arena, struct projection *projection,
                               struct matrix basis)
{
    struct matrix weights = projection->weights, gram = matrix_outer(arena, weights, weights);
    /* Fit the mix by least squares, and then see whether the fit is exact. */
    if (weights.rows > 0 && weights.cols == basis.rows && cholesky_factor(gram)) {
        struct matrix mix = matrix_transposed(arena, matrix_product(arena, weights, basis));
        for (size_t j = 0; j < mix.rows; j++)
            cholesky_solve(gram, &AT(mix, j, 0));
        mix = matrix_transposed(arena, mix);
        if (is_mix(weights, mix, basis))
            return mix;
    }
    set_weights(projection, matrix_transposed(arena, basis));
    return matrix_identity(arena, basis.cols, basis.cols);
}

bool cached_projection_fill(struct cached_projection *projected, struct samples signals)
{
    struct matrix weights = projected->projection.weights;
    size_t count = weights.cols == signals.cols ? weights.rows : 0;
    struct samples room = samples_in(&projected->room, signals.rows, count, PRECISION_F64);
    projected->values = samples_as_matrix(room);
    if (count > 0)
        samples_project(projected->values, signals, weights);
    return count > 0 && samples_are_finite(room);
}

void cached_projection_free(struct cached_projection *projected)
{
    buffer_free(&projected->projection.room);
    buffer_free(&projected->room);
}

struct matrix projection_cache_product(struct arena *arena, struct projection_cache cache,
                                       struct samples signals, struct matrix basis)
{
    if (!cache.projection || basis.cols > FEW_PROJECTIONS || matrix_is_zero(basis))
        return samples_product(arena, signals, basis);
    struct matrix mix = projection_cover(arena, cache.projection, basis),
                  values = cache.projected->values;
    /* A stale cache is computed again in the same two stages, so that the bits are the same. */
    if (cache.projected->projection.version != cache.projection->version ||
        values.cols != mix.rows) {
        values = samples_as_matrix(samples_unset(arena, signals.rows, mix.rows, PRECISION_F64));
        samples_project(values, signals, cache.projection->weights);
    }
    struct matrix product =
        samples_as_matrix(samples_unset(arena, signals.rows, mix.cols, PRECISION_F64));
    /* The mix is not done by BLAS, whose bits depend on alignment. */
    samples_project(product, samples_rows(samples_of(values), 0, signals.rows),
                    matrix_transposed(arena, mix));
    return product;
}
