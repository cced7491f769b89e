/* A larger weight usually leaves fewer groups. So the weight is raised by ever larger factors until
 * the cap is met, and the last bracket is then bisected on a logarithmic scale. Every trial starts
 * from the same filter, and the weight never falls below the one that came in.
 *
 * Where that leaves too few groups, forward selection adds the rest: the zeros are held, apart from
 * the best of those that the penalty would let in. */
#include "problem/solver/keep.h"

#include <assert.h>
#include <math.h>

#include "problem/solver/support.h"

/* The range of weights that are tried, as multiples of `matching_weight`. */
#define LEAST_SHARE 1e-9
#define MOST_SHARE 1e4
/* The largest factor from one trial's weight to the next. Far too large a weight presses the filter
 * of a non-convex kind into too few groups to meet its constraints well, where the search is slow.
 */
#define MOST_FACTOR_CONVEX 1e3
#define MOST_FACTOR 10

size_t keep_count(struct arena *arena, const struct instance *instance, struct point point)
{
    const struct penalty *penalty = instance->problem.penalty;
    size_t kept = 0;
    for (size_t m = 0; m < instance->node_count; m++) {
        struct matrix all = instance_node_penalised(arena, &instance->nodes[m], point.filter);
        for (size_t g = 0; g < penalty_group_count(penalty, all.rows, all.cols); g++)
            kept += !(point.removed && removed_has(point.removed[m], g)) &&
                    !matrix_is_zero(penalty_part(penalty, all, g));
    }
    return kept;
}

/* The outcome of a solve with one weight. */
struct trial {
    double weight;
    struct point point;
    size_t kept; /* groups that are not zero; SIZE_MAX if the solver failed */
};

static struct trial try_weight(struct arena *arena, struct instance *instance, struct matrix start,
                               double weight)
{
    instance->problem.weight = weight;
    struct trial trial = {weight, point_at(arena, instance, matrix_clone(arena, start)), SIZE_MAX};
    if (descend(arena, instance, point_scale(arena, instance, trial.point), &trial.point))
        trial.kept = keep_count(arena, instance, trial.point);
    return trial;
}

/* The weight at which this filter's penalty would equal its power; infinite if the penalty is zero.
 * It overwrites the instance's weight. */
static double matching_weight(struct arena *arena, struct instance *instance, struct matrix filter)
{
    instance->problem.weight = 1;
    return instance_power(arena, instance, filter) / instance_penalty(arena, instance, filter);
}

/* The instance's weight, raised if it is too small to tell from none. */
static double first_weight(struct arena *arena, struct instance *instance, struct matrix filter)
{
    double weight = instance->problem.weight, match = matching_weight(arena, instance, filter);
    return fmax(weight, isfinite(match) ? LEAST_SHARE * match : 1e-100);
}

/* Takes out of `zeros` the group that is largest at `wider`, if any is not zero there. */
static void admit_largest(struct arena *arena, const struct instance *instance, struct point wider,
                          struct removed *zeros)
{
    const struct penalty *penalty = instance->problem.penalty;
    const struct removed *still_zero = support_zeros(arena, instance, wider);
    size_t node = 0, group = 0;
    double largest = 0;
    for (size_t m = 0; m < instance->node_count; m++) {
        struct matrix all = instance_node_penalised(arena, &instance->nodes[m], wider.filter);
        for (size_t g = 0; g < penalty_group_count(penalty, all.rows, all.cols); g++) {
            double size = matrix_norm(penalty_part(penalty, all, g));
            if (removed_has(zeros[m], g) && !removed_has(still_zero[m], g) && size > largest) {
                largest = size;
                node = m;
                group = g;
            }
        }
    }
    if (largest > 0)
        removed_drop(zeros[node], group);
}

bool keep_fill(struct arena *arena, struct instance *instance, struct point *point)
{
    struct removed *zeros =
        support_zeros(arena, instance, (struct point){.filter = instance->start});
    double weight = instance->problem.weight = first_weight(arena, instance, point->filter);
    if (support_size(instance, zeros) < instance->problem.keep)
        admit_largest(arena, instance, try_weight(arena, instance, point->filter, weight).point,
                      zeros);
    return support_descend(arena, instance, zeros, instance->start, point);
}

bool keep_descend(struct arena *arena, struct instance *instance, double precision,
                  struct point *point)
{
    assert(precision > 0);
    size_t keep = instance->problem.keep;
    double weight = first_weight(arena, instance, point->filter);
    struct trial best = try_weight(arena, instance, point->filter, weight);
    if (best.kept > keep && best.kept != SIZE_MAX) {
        double most = MOST_SHARE * matching_weight(arena, instance, best.point.filter);
        double too_low = weight, factor = 1 + precision;
        double most_factor = instance->problem.kind->convex ? MOST_FACTOR_CONVEX : MOST_FACTOR;
        while (best.kept > keep && weight < most) {
            double before = weight;
            weight = fmin(weight * factor, most);
            factor = fmin(factor * factor, most_factor);
            struct trial trial = try_weight(arena, instance, point->filter, weight);
            too_low = trial.kept < best.kept ? before : too_low;
            best = trial.kept < best.kept ? trial : best;
        }
        /* If no weight met the cap, look for the least weight that leaves the fewest groups. */
        keep = best.kept > keep ? best.kept : keep;
        while (best.weight > too_low * (1 + 1.5 * precision)) {
            weight = sqrt(too_low) * sqrt(best.weight);
            struct trial trial = try_weight(arena, instance, point->filter, weight);
            too_low = trial.kept > keep ? weight : too_low;
            best = trial.kept > keep ? best : trial;
        }
    }
    instance->problem.weight = best.weight;
    *point = best.point;
    return best.kept != SIZE_MAX;
}
