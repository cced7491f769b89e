/* Independent components: maximise the sum over the outputs s of (E G(s) - E G(Gaussian))^2,
 * subject to E[X'y y'X] = I. The square lets an output be more or less peaked than a Gaussian. */
#include <math.h>

#include "base/bounds.h"
#include "problem/quadratic.h"

#define GUESSES 4
#define GUESS_STEPS 12
/* An output is given up only for one that is this much better, so that a batch's noise swaps none.
 */
#define WORTH_A_CHANGE 1.5

/* G and its two derivatives. */
struct derivatives {
    double value, first, second;
};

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

static const char *const names[] = {"logcosh", "exp", "kurtosis", NULL};

static const struct {
    struct derivatives (*at)(double s);
    double gaussian;
} contrasts[] = {{log_cosh, 0.374567207491438}, {negative_gaussian, -M_SQRT1_2}, {fourth_power, 3}};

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

/* The cost itself sets the scale, unless it is nothing. */
static double scale(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    (void)arena, (void)instance, (void)filter;
    return 1e-8;
}

static void couple(struct arena *arena, struct instance *instance)
{
    instance_couple(instance, restriction_quadratic(arena, instance->covariance, 0));
}

/* Makes it a unit vector at right angles to the orthonormal `others`. Returns whether it could. */
static bool orthonormalise(struct arena *arena, struct matrix direction, struct matrix others)
{
    matrix_add(direction, -1,
               matrix_product(arena, others, matrix_inner(arena, others, direction)));
    double norm = matrix_norm(direction);
    matrix_scale(direction, norm > 1e-9 ? 1 / norm : 0);
    return norm > 1e-9;
}

/* FastICA's steps for the kurtosis, which are cheap and reach far. */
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

/* The eigenvectors of E[|z|^2 z z'] lean toward the sources: the most peaked come first. */
static bool fobi_directions(struct arena *arena, struct matrix white, struct eigen *candidates)
{
    struct matrix weighted = matrix_clone(arena, white),
                  moments = matrix_zeros(arena, white.cols, white.cols);
    for (size_t t = 0; t < white.rows; t++)
        matrix_scale(matrix_rows(weighted, t, 1), matrix_norm(matrix_rows(white, t, 1)));
    matrix_add_gram(moments, 1 / (double)white.rows, weighted);
    return eigen_symmetric(arena, moments, candidates);
}

/* An output among Gaussians has nowhere to climb, so the weakest is offered other places. */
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
    /* As many of the leads as there are other outputs may be those very outputs. */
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

const struct kind kind_ica = {
    .name = "ica",
    .needs = NEEDS_SAMPLES,
    .plain_only = true,
    .contrasts = names,
    .cost = cost,
    .expand = expand,
    .scale = scale,
    .couple = couple,
    .guess = guess,
    .interchangeable = all_outputs_interchange,
    .only_swaps = true,
};
