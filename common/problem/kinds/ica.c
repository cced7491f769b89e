/* Independent component analysis, by Hyvarinen's approximation of negentropy:
 *
 *     maximise  sum over the outputs s of (E G(s) - E G(nu))^2  subject to  E[X'y y'X] = I
 *
 * G is the contrast function, and nu a standard Gaussian. The square lets an output be more or less
 * peaked than a Gaussian. There is no closed form, so the general search climbs from the present
 * filter, and ica_guess.c offers the weakest output a better start. Outputs can change places and
 * signs, but a rotation would mix the sources. */
#include <math.h>

#include "problem/kinds/ica_contrast.h"
#include "problem/kinds/ica_guess.h"
#include "problem/kinds/ica_statistics.h"
#include "problem/quadratic.h"

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    struct arena_mark mark = arena_mark(arena);
    const double *excess = ica_statistics_at(arena, instance, filter).excess;
    double sum = 0;
    for (size_t q = 0; q < filter.cols; q++)
        sum -= excess[q] * excess[q];
    arena_rewind(arena, mark);
    return sum;
}

/* An output's term is -m^2, where m is its non-Gaussianity. The mixer takes the derivatives of m
 * from the whitened signals to the instance's own. */
static struct matrix gradient(struct arena *arena, const struct instance *instance,
                              struct matrix filter)
{
    struct ica_statistics outputs = ica_statistics_at(arena, instance, filter);
    for (size_t q = 0; q < filter.cols; q++)
        matrix_scale(matrix_rows(outputs.gradients, q, 1), -2 * outputs.excess[q]);
    return matrix_outer(arena, instance->range.mixer, outputs.gradients);
}

/* The Hessian of -m^2 is -2 (m m'' + m' m'^T), and no term joins two outputs. */
static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    size_t size = filter.rows * filter.cols, signals = instance->white.signals;
    struct expansion expansion = {gradient(arena, instance, filter),
                                  matrix_zeros(arena, size, size)};
    struct arena_mark mark = arena_mark(arena);
    struct ica_statistics outputs = ica_statistics_at(arena, instance, filter);
    struct matrix mixer = matrix_transposed(arena, instance->range.mixer);
    for (size_t q = 0; q < filter.cols; q++) {
        struct matrix white = matrix_zeros(arena, signals, signals);
        matrix_add(white, -2 * outputs.excess[q],
                   ica_statistics_hessian(arena, instance, outputs.directions, q));
        matrix_add_gram(white, -2, matrix_rows(outputs.gradients, q, 1));
        struct matrix block = matrix_congruence(arena, white, mixer);
        for (size_t i = 0; i < filter.rows; i++)
            for (size_t j = 0; j < filter.rows; j++)
                AT(expansion.hessian, i * filter.cols + q, j * filter.cols + q) = AT(block, i, j);
    }
    arena_rewind(arena, mark);
    return expansion;
}

/* The cost has no unit, so the outputs' power is no guide. `point_scale` takes the larger of this
 * and the cost's own size, so this is only a floor. */
static double scale(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    (void)arena, (void)instance, (void)filter;
    return 1e-8;
}

static void couple(struct arena *arena, struct instance *instance)
{
    instance_couple(instance, restriction_quadratic(arena, instance->covariance, 0));
    ica_statistics_prepare(arena, instance);
}

/* One output's term of the sum: its negentropy, up to a factor that depends on the contrast. */
static double strength(struct arena *arena, const struct instance *instance, struct matrix filter,
                       size_t output)
{
    return -cost(arena, instance, matrix_cols(filter, output, 1));
}

/* The mean of the outputs' |E s^4 - 3|, which unlike the cost means the same for every contrast. */
static double quality(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    const double *excess = ica_statistics_excess(
        arena, instance, CONTRAST_KURTOSIS, matrix_inner(arena, filter, instance->range.mixer));
    double sum = 0;
    for (size_t q = 0; q < filter.cols; q++)
        sum += fabs(excess[q]);
    return sum / (double)filter.cols;
}

const struct kind kind_ica = {
    .name = "ica",
    .needs = NEEDS_SAMPLES,
    .plain_only = true,
    .contrasts = ica_contrast_names,
    .unit_outputs = true,
    .quality_name = "excess kurtosis",
    .quality_unit = "",
    .quality_phrase = "finds sources with a mean excess kurtosis of {} in magnitude",
    .quality = quality,
    .cost = cost,
    .expand = expand,
    .gradient = gradient,
    .scale = scale,
    .couple = couple,
    .guess = ica_guess,
    .interchangeable = all_outputs_interchange,
    .only_swaps = true,
    .strength = strength,
};
