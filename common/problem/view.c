#include "problem/view.h"

#include <math.h>

#include "base/bounds.h"
#include "problem/constraint.h"
#include "problem/kind.h"
#include "problem/penalty.h"

bool share_needs_gamma(const struct problem *problem, struct matrix gamma)
{
    return problem->penalty && !problem->penalty->joins_rows && gamma.cols > gamma.rows;
}

bool share_complete(struct arena *arena, struct share *share, struct matrix gamma)
{
    if (!share->lacks_gamma)
        return true;
    if (gamma.rows != share->penalised.rows)
        return false;
    share->penalised = matrix_inner(arena, gamma, share->penalised);
    share->lacks_gamma = false;
    return true;
}

bool share_is_pooled(const struct problem *problem, size_t width)
{
    return problem->penalty && !problem->penalty->joins_rows && problem->keep == 0 && width == 1;
}

/* In the smallest form that gives the penalty for every G. */
static void add_penalised(struct arena *arena, const struct problem *problem, struct matrix gamma,
                          struct matrix basis, bool pools, struct share *share)
{
    share->lacks_gamma = share_needs_gamma(problem, gamma) && !pools;
    share->penalised = gamma.cols == 0 || share->lacks_gamma ? matrix_clone(arena, basis)
                                                             : matrix_inner(arena, gamma, basis);
    if (problem->penalty->joins_rows && share->penalised.rows > basis.cols)
        share->penalised = triangle_of(arena, share->penalised);
    if (pools)
        share->penalised = matrix_clone(
            arena, matrix_over(&(double){penalty_value(problem->penalty, share->penalised)}, 1, 1));
}

static const struct {
    enum need need;
    enum term term; /* that the basis is multiplied with; TERMS for none */
} summands[SUMMANDS] = {
    [SUMMAND_STEERING] = {NEEDS_STEERING, TERM_STEERING},
    [SUMMAND_LOOK] = {NEEDS_LOOK, TERM_LOOK},
    [SUMMAND_GRAM] = {NEEDS_GRAM, TERMS},
    [SUMMAND_BOUNDED] = {NEEDS_BOUND, TERM_GAMMA},
};

size_t summand_columns(const struct problem *problem, enum summand summand, size_t width)
{
    if (!(problem->kind->needs & summands[summand].need))
        return 0;
    return summand_is_square(summand) ? width : kind_columns(problem, summands[summand].term);
}

static struct matrix summand_of(struct arena *arena, const struct terms *terms, struct matrix basis,
                                enum summand summand)
{
    enum term term = summands[summand].term;
    if (!summand_is_square(summand))
        return matrix_inner(arena, basis, terms->matrices[term]);
    if (term != TERMS && terms->matrices[term].cols > 0)
        basis = matrix_inner(arena, terms->matrices[term], basis);
    return matrix_inner(arena, basis, basis);
}

static void add_terms(struct arena *arena, const struct problem *problem,
                      const struct holding *holding, struct matrix basis, bool pools,
                      struct view *view)
{
    const struct terms *terms = holding->terms;
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        if (problem->kind->needs & summands[summand].need)
            view->summands[summand] = summand_of(arena, terms, basis, summand);
    struct share share = {.node = holding->node, .limit = kind_limit(problem->kind, terms->limit)};
    if (problem->penalty)
        add_penalised(arena, problem, terms->gamma, basis, pools, &share);
    if (share.limit.constraint)
        share.limited = share.limit.constraint->gram(arena, terms, basis, holding->signals);
    view->share_count = problem->penalty || share.limit.constraint;
    view->shares = arena_copy(arena, &share, view->share_count, sizeof share);
}

/* Whether the channels cancel in this column of the basis, on every `stride`th sample. */
static bool cancels(struct samples signals, struct matrix column, size_t stride)
{
    double together = 0, apart = 0;
    for (size_t t = 0; t < signals.rows; t += stride) {
        double sum = 0;
        for (size_t c = 0; c < signals.cols; c++) {
            double term = samples_get(signals, t, c) * AT(column, c, 0);
            sum += term;
            apart += term * term;
        }
        together += sum * sum;
    }
    return together <= RANK_TOLERANCE * apart && isfinite(apart);
}

/* Where repeated channels cancel, only rounding is left. The updater could not tell that from a
 * faint signal, and would amplify it without bound, so it is sent as silence. */
static struct samples compress(struct arena *arena, struct sight sight, struct samples signals,
                               struct matrix basis, enum precision precision)
{
    struct matrix audible = matrix_clone(arena, basis);
    for (size_t j = 0; j < basis.cols; j++) {
        struct matrix column = matrix_cols(audible, j, 1);
        if (!matrix_is_zero(column) && cancels(signals, column, signals.rows / 8 + 1) &&
            cancels(signals, column, 1))
            matrix_clear(column);
    }
    return samples_from(arena, sight_product(arena, sight, signals, audible), precision);
}

struct view view_compressed(struct arena *arena, const struct problem *problem,
                            const struct holding *holding, struct matrix basis,
                            enum precision precision)
{
    struct view view = {.width = basis.cols};
    if (view.width == 0)
        return view;
    view.signals = compress(arena, holding->sight, holding->signals, basis, precision);
    if (holding->contrast.cols > 0)
        view.contrast = compress(arena, (struct sight){0}, holding->contrast, basis, precision);
    if (holding->terms)
        add_terms(arena, problem, holding, basis, share_is_pooled(problem, view.width), &view);
    return view;
}

struct view view_whole(struct arena *arena, const struct problem *problem,
                       const struct holding *holding)
{
    struct view view = {.width = holding->signals.cols};
    view.signals = samples_clone(arena, holding->signals, holding->signals.precision);
    view.contrast = samples_clone(arena, holding->contrast, holding->contrast.precision);
    if (holding->terms && view.width > 0)
        add_terms(arena, problem, holding, matrix_identity(arena, view.width, view.width), false,
                  &view);
    if (view.share_count > 0)
        share_complete(arena, view.shares, holding->terms->gamma);
    return view;
}

static struct matrix sum_of(struct arena *arena, const struct view *views, size_t count,
                            enum summand summand)
{
    size_t rows = 0, cols = 0;
    for (size_t i = 0; i < count; i++) {
        rows = max_size(rows, views[i].summands[summand].rows);
        cols = max_size(cols, views[i].summands[summand].cols);
    }
    struct matrix sum = matrix_zeros(arena, rows, cols);
    for (size_t i = 0; i < count; i++)
        matrix_add(sum, 1, views[i].summands[summand]);
    return sum;
}

struct view view_sum(struct arena *arena, const struct view *views, size_t count)
{
    if (count == 1)
        return views[0];
    struct view sum = {0};
    struct samples *parts = arena_take(arena, 2 * count, sizeof *parts);
    size_t shares = 0;
    for (size_t i = 0; i < count; i++) {
        sum.width = max_size(sum.width, views[i].width);
        shares += views[i].share_count;
        parts[i] = views[i].signals;
        parts[count + i] = views[i].contrast;
    }
    sum.signals = samples_sum(arena, parts, count);
    sum.contrast = samples_sum(arena, parts + count, count);
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        sum.summands[summand] = sum_of(arena, views, count, summand);
    sum.shares = arena_take(arena, shares, sizeof *sum.shares);
    for (size_t i = 0; i < count; i++)
        for (size_t s = 0; s < views[i].share_count; s++)
            sum.shares[sum.share_count++] = views[i].shares[s];
    return sum;
}

bool view_fits(const struct problem *problem, const struct view *view)
{
    size_t width = view->width;
    for (size_t i = 0; i < view->share_count; i++) {
        const struct share *share = &view->shares[i];
        if (share->penalised.cols > width || share->limited.cols > width ||
            share->limited.rows != share->limited.cols)
            return false;
    }
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        if (view->summands[summand].rows > width ||
            view->summands[summand].cols > summand_columns(problem, summand, width))
            return false;
    return view->signals.cols == width &&
           view->contrast.cols == ((problem->kind->needs & NEEDS_CONTRAST) ? width : 0);
}
