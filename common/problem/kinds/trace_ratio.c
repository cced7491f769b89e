/* The trace-ratio problem, which compares the power of two signals with orthonormal filters:
 *
 *     maximise  E|X'y|^2 / E|X'v|^2  subject to  X'X = I
 *
 * Plain, it is solved by Dinkelbach's method: each pass takes the Q strongest eigenvectors of E[y
 * y'] - ratio * E[v v'], and no pass makes the ratio worse. The outputs can be rotated at no
 * cost. */
#include <math.h>

#include "problem/quadratic.h"

#define MAX_PASSES 50

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    double noise = quadratic_value(arena, instance->second_covariance, filter);
    return noise > 0 ? negative_power(arena, instance, filter) / noise : 0;
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    double noise = quadratic_value(arena, instance->second_covariance, filter);
    if (!(noise > 0))
        return quadratic_expand(arena, 0, instance->second_covariance, filter);
    return quotient_expand(arena, negative_power(arena, instance, filter),
                           negative_power_expand(arena, instance, filter), noise,
                           quadratic_expand(arena, 1, instance->second_covariance, filter));
}

static double scale(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    double ratio = -cost(arena, instance, filter);
    return ratio > 0 ? ratio : 1;
}

/* The directions in which y or v varies. Both are scaled to unit power first, so that neither hides
 * the other. */
static struct range varying_range(struct arena *arena, const struct instance *instance)
{
    struct matrix both = matrix_zeros(arena, instance->size, instance->size);
    struct range range = {0};
    matrix_add(both, 1 / fmax(matrix_trace(instance->covariance), 1e-300), instance->covariance);
    matrix_add(both, 1 / fmax(matrix_trace(instance->second_covariance), 1e-300),
               instance->second_covariance);
    covariance_range(arena, both, &range);
    return range;
}

/* The ratio has no maximum if fewer than Q directions vary at all, or if all Q outputs fit where v
 * is flat while y varies somewhere there. */
static const char *why_unbounded(struct arena *arena, const struct instance *instance)
{
    size_t varying = varying_range(arena, instance).mixer.cols, outputs = instance->problem.outputs;
    struct range noise;
    if (covariance_range(arena, instance->second_covariance, &noise) && varying >= outputs &&
        (varying <= noise.mixer.cols ||
         instance->restrictions.list[0].map.rows < noise.mixer.cols + outputs))
        return NULL;
    return "the ratio has no maximum, because the second signal (or class 2) is flat in as many "
           "directions as there are outputs; use longer batches, or leave out its flat or repeated "
           "channels";
}

/* Orthonormal filters that span all but the flat directions, whose ratio would be 0 / 0. */
static bool varying_basis(struct arena *arena, const struct instance *instance,
                          struct matrix *basis)
{
    struct matrix whitener = instance->restrictions.list[0].inverse,
                  varying = varying_range(arena, instance).mixer;
    struct singular parts;
    *basis = whitener;
    if (varying.cols >= whitener.cols)
        return true;
    bool done = singular_decompose(arena, matrix_inner(arena, whitener, varying), &parts);
    *basis = matrix_product(arena, whitener, parts.left);
    return done;
}

static bool solve_plain(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter)
{
    struct matrix basis;
    if (!varying_basis(arena, instance, &basis))
        return false;
    struct matrix signal = matrix_congruence(arena, instance->covariance, basis);
    struct matrix noise = matrix_congruence(arena, instance->second_covariance, basis);
    /* The present filter in the coordinates of the basis, to break ties with. */
    struct matrix now = matrix_inner(
        arena, matrix_product(arena, instance->summands[SUMMAND_GRAM], present), basis);
    double ratio = -cost(arena, instance, present);
    for (int pass = 0; pass < MAX_PASSES; pass++) {
        struct matrix gain = matrix_clone(arena, signal);
        struct eigen eigen;
        matrix_add(gain, -ratio, noise);
        matrix_add_gram(
            gain, TIE_BREAK * fmax(quadratic_value(arena, instance->covariance, present), 1e-300),
            now);
        if (!eigen_symmetric(arena, gain, &eigen))
            return false;
        *filter = matrix_product(arena, basis, matrix_cols(eigen.vectors, 0, present.cols));
        double before = ratio;
        ratio = -cost(arena, instance, *filter);
        if (pass > 0 && ratio <= before * (1 + 1e-13))
            break;
    }
    return true;
}

static double quality(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return 10 * log10(-cost(arena, instance, filter));
}

/* One output's own ratio. */
static double strength(struct arena *arena, const struct instance *instance, struct matrix filter,
                       size_t output)
{
    return -cost(arena, instance, matrix_cols(filter, output, 1));
}

const struct kind kind_trace_ratio = {
    .name = "trace-ratio",
    .needs = NEEDS_SECOND | NEEDS_GRAM,
    .quality_name = "power ratio",
    .quality_unit = "dB",
    .quality_phrase = "reaches a power ratio of {} dB",
    .quality = quality,
    .cost = cost,
    .expand = expand,
    .scale = scale,
    .couple = couple_orthonormal,
    .why_unbounded = why_unbounded,
    .solve_plain = solve_plain,
    .interchangeable = all_outputs_interchange,
    .check_terms = check_orthonormal,
    .strength = strength,
};
