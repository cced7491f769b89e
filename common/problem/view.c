#include "problem/view.h"

#include <stdint.h>

#include "base/bounds.h"

static void add_share(struct arena *arena, const struct problem *problem,
                      const struct holding *holding, struct matrix basis, struct view *view)
{
    if (!problem->penalty || view->width == 0)
        return;
    struct share share = {.node = holding->node, .penalised = matrix_clone(arena, basis)};
    view->shares = arena_copy(arena, &share, 1, sizeof share);
    view->share_count = 1;
}

struct view view_compressed(struct arena *arena, const struct problem *problem,
                            const struct holding *holding, struct matrix basis,
                            enum precision precision)
{
    struct view view = {.width = basis.cols};
    view.signals = samples_filtered(arena, holding->signals, basis, precision);
    add_share(arena, problem, holding, basis, &view);
    return view;
}

struct view view_whole(struct arena *arena, const struct problem *problem,
                       const struct holding *holding)
{
    struct view view = {.width = holding->signals.cols};
    view.signals = samples_from(arena, holding->signals, PRECISION_F64);
    size_t basis_size = problem->penalty ? view.width : 0;
    add_share(arena, problem, holding, matrix_identity(arena, basis_size, basis_size), &view);
    return view;
}

static struct samples sum_signals(struct arena *arena, const struct view *views, size_t count,
                                  size_t width)
{
    size_t rows = SIZE_MAX;
    enum precision precision = PRECISION_F32;
    for (size_t i = 0; i < count; i++) {
        if (views[i].width > 0) {
            rows = min_size(rows, views[i].signals.rows);
            precision = views[i].signals.precision;
        }
    }
    struct matrix sum = matrix_zeros(arena, width > 0 ? rows : 0, width);
    for (size_t i = 0; i < count; i++)
        samples_add_to(sum, views[i].signals, 0);
    return samples_from(arena, sum, precision);
}

struct view view_sum(struct arena *arena, const struct view *views, size_t count)
{
    if (count == 1)
        return views[0];
    struct view sum = {0};
    size_t shares = 0;
    for (size_t i = 0; i < count; i++) {
        sum.width = max_size(sum.width, views[i].width);
        shares += views[i].share_count;
    }
    sum.signals = sum_signals(arena, views, count, sum.width);
    sum.shares = arena_take(arena, shares, sizeof *sum.shares);
    for (size_t i = 0; i < count; i++)
        for (size_t s = 0; s < views[i].share_count; s++)
            sum.shares[sum.share_count++] = views[i].shares[s];
    return sum;
}
