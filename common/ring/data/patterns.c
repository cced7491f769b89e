#include "ring/data/patterns.h"

#include <assert.h>
#include <math.h>

#include "base/bounds.h"
#include "math/decompose.h"

/* Without `run.memory`, the sums fade in a round of the token, or in this many batches if that is
 * longer. */
#define FEWEST_BATCHES_REMEMBERED 10

void patterns_reset(struct patterns *patterns)
{
    *patterns = (struct patterns){.env = patterns->env, .run = patterns->run};
}

static void store(struct patterns *patterns, enum side side, struct matrix given)
{
    struct matrix *kept = &patterns->of[side];
    if (given.rows == 0 || given.cols == 0 || !matrix_is_finite(given))
        return;
    if (kept->cols == 0)
        *kept = matrix_zeros(patterns->env->run_arena, given.rows, given.cols);
    assert(kept->rows == given.rows && kept->cols == given.cols);
    matrix_copy(*kept, given);
}

void patterns_take(struct patterns *patterns, enum side side, struct matrix given)
{
    if (side != SIDE_MAIN || patterns->gram.cols == 0)
        store(patterns, side, given);
}

/* The factor by which the sums fade over so many rows. */
static double fading(const struct patterns *patterns, size_t rows)
{
    const struct settings *settings = &patterns->run->settings;
    size_t batches = max_size(patterns->env->config->node_count, FEWEST_BATCHES_REMEMBERED);
    double remembered = settings->memory > 0
                            ? settings->memory * settings->rate
                            : (double)batches * (double)max_size(settings->batch, 1);
    return exp(-(double)rows / remembered);
}

void patterns_add_rows(struct patterns *patterns, struct samples signals, struct matrix fused,
                       const uint8_t *gaps)
{
    struct arena *scratch = patterns->env->scratch;
    bool frozen = run_is_frozen(patterns->run);
    patterns->sums_while_frozen =
        frozen && (patterns->sums_while_frozen || patterns->of[SIDE_MAIN].cols == 0);
    if (frozen && !patterns->sums_while_frozen)
        return;
    assert(signals.rows == fused.rows);
    struct matrix used = matrix_clone(scratch, fused);
    for (size_t t = 0; t < used.rows; t++)
        if (!matrix_is_finite(matrix_rows(used, t, 1)) ||
            (gaps && (gaps[t] & (GAP_BIT_MISSING(ROLE_INPUT) | GAP_BIT_SETTLING(ROLE_INPUT)))))
            matrix_clear(matrix_rows(used, t, 1));
    if (patterns->gram.cols == 0) {
        patterns->cross = matrix_zeros(patterns->env->run_arena, signals.cols, fused.cols);
        patterns->gram = matrix_zeros(patterns->env->run_arena, fused.cols, fused.cols);
    }
    double kept = fading(patterns, used.rows);
    struct matrix own = samples_as_matrix(samples_clone(scratch, signals, PRECISION_F64));
    matrix_scale(patterns->cross, kept);
    matrix_scale(patterns->gram, kept);
    matrix_add(patterns->cross, 1, matrix_inner(scratch, own, used));
    matrix_add_gram(patterns->gram, 1, used);
    /* T T' is the inverse of the sum of s s', over the directions in which s varies. */
    struct range range;
    if (covariance_range(scratch, patterns->gram, &range) && range.whitener.cols > 0)
        store(patterns, SIDE_MAIN,
              matrix_outer(scratch, matrix_product(scratch, patterns->cross, range.whitener),
                           range.whitener));
}

struct matrix patterns_clean(const struct patterns *patterns, struct samples signals,
                             struct matrix fused)
{
    struct matrix known = patterns->of[SIDE_MAIN];
    size_t taps = patterns->run->settings.problem.taps;
    struct matrix cleaned = matrix_zeros(patterns->env->scratch, signals.rows, signals.cols / taps);
    assert(signals.rows == fused.rows && (known.cols == 0 || known.cols == fused.cols));
    for (size_t t = 0; t < cleaned.rows; t++) {
        for (size_t c = 0; c < cleaned.cols; c++) {
            double value = samples_get(signals, t, c * taps); /* the tap without delay */
            for (size_t q = 0; q < known.cols; q++)
                value -= AT(known, c * taps, q) * AT(fused, t, q);
            AT(cleaned, t, c) = value;
        }
    }
    return cleaned;
}
