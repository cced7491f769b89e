/* Independent component analysis, by Hyvarinen's approximation of negentropy:
 *
 *     maximise  sum over the outputs s of (E G(s) - E G(nu))^2  subject to  E[X'y y'X] = I
 *
 * G is the contrast function, and nu a standard Gaussian. The square lets an output be more or less
 * peaked than a Gaussian. There is no closed form, so the general search climbs from the present
 * filter, and `guess` offers the weakest output a better start. Outputs can change places and
 * signs, but a rotation would mix the sources. */
#include <math.h>

#include "base/bounds.h"
#include "problem/quadratic.h"

/* The starts that `guess` tries beyond one for each other output, and the most steps from each. */
#define GUESSES 4
#define GUESS_STEPS 12
/* An output is given up only for one whose term of the sum is this many times as large, so that the
 * noise of one batch swaps none. */
#define WORTH_A_CHANGE 1.5

/* A contrast function G at one point, with its first two derivatives. */
struct derivatives {
    double value, first, second;
};

/* Written with exp(-2 |s|), which cannot overflow. */
static struct derivatives log_cosh(double s)
{
    double tail = exp(-2 * fabs(s)), slope = (1 - tail) / (1 + tail);
    return (struct derivatives){fabs(s) + log(1 + tail) - M_LN2, copysign(slope, s),
                                1 - slope * slope};
}

static struct derivatives negative_gaussian(double s)
{
    double height = exp(-s * s / 2);
    return (struct derivatives){-height, s * height, (1 - s * s) * height};
}

static struct derivatives fourth_power(double s)
{
    return (struct derivatives){s * s * s * s, 4 * s * s * s, 12 * s * s};
}

/* In the order of `contrasts`. */
static const char *const names[] = {"logcosh", "exp", "kurtosis", NULL};

static const struct {
    struct derivatives (*at)(double s);
    double gaussian; /* E G(nu) */
} contrasts[] = {{log_cosh, 0.374567207491438}, {negative_gaussian, -M_SQRT1_2}, {fourth_power, 3}};

/* E G(s) - E G(nu), for one output s given as a column. */
static double non_gaussianity(const struct instance *instance, struct matrix output)
{
    double sum = 0;
    for (size_t t = 0; t < output.rows; t++)
        sum += contrasts[instance->problem.contrast].at(AT(output, t, 0)).value;
    return sum / (double)max_size(output.rows, 1) - contrasts[instance->problem.contrast].gaussian;
}

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    struct arena_mark mark = arena_mark(arena);
    struct matrix outputs = matrix_product(arena, instance->samples, filter);
    double sum = 0;
    for (size_t q = 0; q < filter.cols; q++)
        sum -= pow(non_gaussianity(instance, matrix_cols(outputs, q, 1)), 2);
    arena_rewind(arena, mark);
    return sum;
}

/* Writes the derivatives of -m^2 for output q, where m is its non-Gaussianity. m has the gradient
 * E[G'(s) y] and the Hessian E[G''(s) y y'], and no term joins two outputs. */
static void expand_output(struct arena *arena, const struct instance *instance,
                          struct matrix filter, size_t q, struct expansion to)
{
    struct matrix y = instance->samples, weighted = matrix_clone(arena, y);
    struct matrix slopes = matrix_product(arena, y, matrix_cols(filter, q, 1));
    double share = 1 / (double)y.rows, mean = -contrasts[instance->problem.contrast].gaussian;
    for (size_t t = 0; t < y.rows; t++) {
        struct derivatives g = contrasts[instance->problem.contrast].at(slopes.data[t]);
        mean += share * g.value;
        slopes.data[t] = share * g.first;
        matrix_scale(matrix_rows(weighted, t, 1), share * g.second);
    }
    struct matrix mean_gradient = matrix_inner(arena, y, slopes),
                  mean_hessian = matrix_inner(arena, y, weighted);
    matrix_add(matrix_cols(to.gradient, q, 1), -2 * mean, mean_gradient);
    for (size_t i = 0; i < y.cols; i++)
        for (size_t j = 0; j < y.cols; j++)
            AT(to.hessian, i * filter.cols + q, j * filter.cols + q) =
                -2 *
                (mean * AT(mean_hessian, i, j) + mean_gradient.data[i] * mean_gradient.data[j]);
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    struct expansion expansion = quadratic_expand(arena, 0, instance->covariance, filter);
    struct arena_mark mark = arena_mark(arena);
    for (size_t q = 0; q < filter.cols; q++) {
        expand_output(arena, instance, filter, q, expansion);
        arena_rewind(arena, mark);
    }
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
}

/* Makes `direction` a unit vector at right angles to the orthonormal columns of `others`. If
 * nothing is left of it, it becomes zero and the result is false. */
static bool orthonormalise(struct arena *arena, struct matrix direction, struct matrix others)
{
    matrix_add(direction, -1,
               matrix_product(arena, others, matrix_inner(arena, others, direction)));
    double norm = matrix_norm(direction);
    matrix_scale(direction, norm > 1e-9 ? 1 / norm : 0);
    return norm > 1e-9;
}

/* Improves a direction in the whitened signals z by Hyvarinen and Oja's FastICA iteration for the
 * kurtosis, w <- E[z (w'z)^3] - 3 w, keeping it at right angles to `others`. These steps are cheap
 * and converge from far away, so they serve for every contrast function. */
static void fastica_kurtosis(struct arena *arena, struct matrix white, struct matrix others,
                             struct matrix direction)
{
    struct arena_mark mark = arena_mark(arena);
    double turned = orthonormalise(arena, direction, others);
    for (int step = 0; step < GUESS_STEPS && turned > 1e-3; step++) {
        struct matrix cubes = matrix_product(arena, white, direction);
        for (size_t t = 0; t < cubes.rows; t++)
            cubes.data[t] *= cubes.data[t] * cubes.data[t] / (double)cubes.rows;
        struct matrix next = matrix_inner(arena, white, cubes);
        matrix_add(next, -3, direction);
        if (!orthonormalise(arena, next, others))
            break;
        turned = 1 - fabs(matrix_dot(next, direction));
        matrix_copy(direction, next);
        arena_rewind(arena, mark);
    }
    arena_rewind(arena, mark);
}

/* Cardoso's FOBI: for whitened signals z, the eigenvectors of E[|z|^2 z z'] lean toward the
 * sources. The most peaked come first, and the flattest last. */
static bool fobi_directions(struct arena *arena, struct matrix white, struct eigen *candidates)
{
    struct matrix weighted = matrix_clone(arena, white),
                  moments = matrix_zeros(arena, white.cols, white.cols);
    for (size_t t = 0; t < white.rows; t++)
        matrix_scale(matrix_rows(weighted, t, 1), matrix_norm(matrix_rows(white, t, 1)));
    matrix_add_gram(moments, 1 / (double)white.rows, weighted);
    return eigen_symmetric(arena, moments, candidates);
}

/* An output that lies among Gaussian sources has no slope to climb. So this looks for a direction
 * that is clearly less Gaussian than the weakest output, and puts it in that output's place. */
static bool guess(struct arena *arena, const struct instance *instance, struct matrix present,
                  struct matrix *filter)
{
    const struct restriction *whiteness = &instance->restrictions.list[0];
    struct matrix white = matrix_product(arena, instance->samples, whiteness->inverse);
    struct matrix others = restriction_image(arena, whiteness, present);
    struct matrix outputs = matrix_product(arena, white, others), best = {0};
    struct eigen candidates;
    size_t weakest = 0;
    double needed = INFINITY;
    for (size_t q = 0; q < present.cols; q++) {
        double merit =
            WORTH_A_CHANGE * pow(non_gaussianity(instance, matrix_cols(outputs, q, 1)), 2);
        weakest = merit < needed ? q : weakest;
        needed = fmin(needed, merit);
    }
    matrix_clear(matrix_cols(others, weakest, 1));
    if (!fobi_directions(arena, white, &candidates))
        return false;
    /* Take the candidates from the peaked and the flat end in turn. As many of them as there are
     * other outputs may be those very outputs. */
    for (size_t i = 0; i < min_size(GUESSES + present.cols - 1, white.cols); i++) {
        struct matrix direction = matrix_clone(
            arena, matrix_cols(candidates.vectors, i % 2 ? white.cols - 1 - i / 2 : i / 2, 1));
        fastica_kurtosis(arena, white, others, direction);
        double merit = pow(non_gaussianity(instance, matrix_product(arena, white, direction)), 2);
        if (merit > needed && !matrix_is_zero(direction)) {
            needed = merit;
            best = direction;
        }
    }
    *filter = matrix_clone(arena, present);
    if (best.data)
        matrix_multiply(matrix_cols(*filter, weakest, 1), whiteness->inverse, best);
    return best.data != NULL;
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
    struct matrix outputs = matrix_product(arena, instance->samples, filter);
    double sum = 0;
    for (size_t q = 0; q < outputs.cols; q++) {
        double moment = 0;
        for (size_t t = 0; t < outputs.rows; t++)
            moment += fourth_power(AT(outputs, t, q)).value;
        sum += fabs(moment / (double)outputs.rows - 3);
    }
    return sum / (double)outputs.cols;
}

const struct kind kind_ica = {
    .name = "ica",
    .needs = NEEDS_SAMPLES,
    .plain_only = true,
    .contrasts = names,
    .unit_outputs = true,
    .quality_name = "excess kurtosis",
    .quality_unit = "",
    .quality_phrase = "finds sources with a mean excess kurtosis of {} in magnitude",
    .quality = quality,
    .cost = cost,
    .expand = expand,
    .scale = scale,
    .couple = couple,
    .guess = guess,
    .interchangeable = all_outputs_interchange,
    .only_swaps = true,
    .strength = strength,
};
