/* Regularised total least squares, which estimates a reference d from channels that are noisy
 * themselves:
 *
 *     minimise  E|X'y - d|^2 / (1 + |X|^2)  subject to  |X'Gamma| <= max
 *
 * The cost is a ratio of quadratics, and is not convex. Plain, it is solved by Dinkelbach's method:
 * each pass minimises  numerator - ratio * divisor  inside the bound, which is a trust-region
 * subproblem (math/trust.h). No pass makes the ratio worse. */
#include "math/trust.h"
#include "problem/kinds/wiener.h"
#include "problem/quadratic.h"

#define MAX_PASSES 50

static double divisor(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return 1 + quadratic_value(arena, instance->summands[SUMMAND_GRAM], filter);
}

static double cost(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return kind_wiener.cost(arena, instance, filter) / divisor(arena, instance, filter);
}

static struct expansion expand(struct arena *arena, const struct instance *instance,
                               struct matrix filter)
{
    return quotient_expand(arena, kind_wiener.cost(arena, instance, filter),
                           kind_wiener.expand(arena, instance, filter),
                           divisor(arena, instance, filter),
                           quadratic_expand(arena, 1, instance->summands[SUMMAND_GRAM], filter));
}

static double scale(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return instance_power(arena, instance, filter) / divisor(arena, instance, filter);
}

static void couple(struct arena *arena, struct instance *instance)
{
    instance_couple(instance, restriction_quadratic(arena, instance->summands[SUMMAND_BOUNDED],
                                                    instance->problem.max));
}

static bool solve_plain(struct arena *arena, const struct instance *instance, struct matrix present,
                        struct matrix *filter)
{
    struct trust_region region = {.b = instance->cross,
                                  .m = instance->summands[SUMMAND_BOUNDED],
                                  .radius = instance->problem.max,
                                  .span = instance->summands[SUMMAND_GRAM]};
    double ratio = cost(arena, instance, present);
    for (int pass = 0; pass < MAX_PASSES; pass++) {
        region.a = matrix_clone(arena, instance->covariance);
        matrix_add(region.a, -ratio, region.span);
        if (!trust_solve(arena, region, filter))
            return false;
        double before = ratio;
        ratio = cost(arena, instance, *filter);
        if (ratio >= before * (1 - 1e-12))
            break;
    }
    return true;
}

static double quality(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    return kind_wiener.quality(arena, instance, filter);
}

const struct kind kind_rtls = {
    .name = "rtls",
    .needs = NEEDS_REFERENCE | NEEDS_GRAM | NEEDS_BOUND,
    .quality_name = "variance explained",
    .quality_unit = "%",
    .quality_phrase = "explains {}% of the reference's variance",
    .quality = quality,
    .cost = cost,
    .expand = expand,
    .scale = scale,
    .couple = couple,
    .solve_plain = solve_plain,
};
