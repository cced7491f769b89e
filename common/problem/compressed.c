#include "problem/compressed.h"

#include <math.h>

#include "base/bounds.h"
#include "math/decompose.h"
#include "problem/constraint.h"
#include "problem/kind.h"
#include "problem/penalty.h"
#include "problem/power_scale.h"

/* An entry of Gamma'C is only rounding if its terms cancel to this share of their magnitudes. */
#define CANCELLED 1e-8

/* Gamma'C. A refit tells the removed groups by their exact zeros, which under a Gamma such as a
 * difference come about only by cancelling. So for a refit the rounding is cleared. */
static struct matrix through_gamma(struct arena *arena, const struct problem *problem,
                                   struct matrix gamma, struct matrix basis)
{
    struct matrix product = matrix_inner(arena, gamma, basis);
    for (size_t l = 0; l < product.rows && problem->refit; l++) {
        for (size_t j = 0; j < product.cols; j++) {
            double size = 0;
            for (size_t i = 0; i < basis.rows; i++)
                size += fabs(AT(gamma, i, l) * AT(basis, i, j));
            if (fabs(AT(product, l, j)) <= CANCELLED * size)
                AT(product, l, j) = 0;
        }
    }
    return product;
}

bool node_terms_need_gamma(const struct problem *problem, struct matrix gamma)
{
    if (problem->kind->is_external)
        return gamma.cols > 0;
    return problem->penalty && !problem->penalty->joins_rows && gamma.cols > gamma.rows;
}

bool node_terms_complete(struct arena *arena, const struct problem *problem,
                         struct node_terms *node_terms, struct matrix gamma)
{
    if (!node_terms->lacks_gamma)
        return true;
    if (gamma.rows != node_terms->penalised.rows)
        return false;
    node_terms->penalised = through_gamma(arena, problem, gamma, node_terms->penalised);
    node_terms->lacks_gamma = false;
    return true;
}

bool node_terms_are_pooled(const struct problem *problem, size_t width)
{
    return problem->penalty && !problem->penalty->joins_rows && problem->keep == 0 && width == 1;
}

/* Sets `penalised` to the smallest matrix that still gives the node's penalty for every G. */
static void add_penalised(struct arena *arena, const struct problem *problem,
                          const struct node_data *data, struct matrix basis, bool pools,
                          struct node_terms *node_terms)
{
    struct matrix gamma = data->terms->gamma;
    node_terms->lacks_gamma = node_terms_need_gamma(problem, gamma) && !pools;
    if (problem->scales_by_power && gamma.cols == 0)
        node_terms->penalised =
            power_scale_penalised(arena, problem->penalty, data->signals, data->second, basis);
    else if (gamma.cols == 0 || node_terms->lacks_gamma)
        node_terms->penalised = matrix_clone(arena, basis);
    else
        node_terms->penalised = through_gamma(arena, problem, gamma, basis);
    /* A penalty on the whole block needs only |Gamma'C G|, which the triangular factor keeps. */
    if (problem->penalty->joins_rows && node_terms->penalised.rows > basis.cols)
        node_terms->penalised = qr_triangle(arena, node_terms->penalised);
    if (pools)
        node_terms->penalised = matrix_clone(
            arena,
            matrix_over(&(double){penalty_value(problem->penalty, node_terms->penalised)}, 1, 1));
}

static const struct {
    enum need need; /* the kinds with this need use the summand */
    enum term term; /* the matrix that C is multiplied with; TERMS for none */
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

/* Adds all but the signals: the summands that the kind needs, and the node's own terms. */
static void add_terms(struct arena *arena, const struct problem *problem,
                      const struct node_data *data, struct matrix basis, bool pools,
                      struct compressed *compressed)
{
    const struct terms *terms = data->terms;
    if (problem->kind->is_external) {
        compressed->node = data->node;
        compressed->basis = matrix_clone(arena, basis);
        if (terms->steering.cols > 0)
            compressed->steering = matrix_inner(arena, basis, terms->steering);
    }
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        if (problem->kind->needs & summands[summand].need)
            compressed->summands[summand] = summand_of(arena, terms, basis, summand);
    struct node_terms node_terms = {.node = data->node,
                                    .limit = kind_limit(problem->kind, terms->limit)};
    if (problem->penalty)
        add_penalised(arena, problem, data, basis, pools, &node_terms);
    if (node_terms.limit.constraint)
        node_terms.limit_gram =
            node_terms.limit.constraint->gram(arena, terms, basis, data->signals);
    compressed->term_count = problem->penalty || node_terms.limit.constraint;
    compressed->node_terms =
        arena_copy(arena, &node_terms, compressed->term_count, sizeof node_terms);
}

/* Whether the channels cancel under this column of the basis, judged on every `stride`th instant:
 * the power of their sum is negligible beside the sum of their powers. */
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

/* Computes the compressed signals C'y. Where repeated channels cancel, only rounding is left. The
 * updater could not tell that from a faint signal, and would amplify it without bound, so it is
 * sent as silence. */
static struct samples compress(struct arena *arena, struct projection_cache cache,
                               struct samples signals, struct matrix basis,
                               enum precision precision)
{
    struct matrix cleaned = matrix_clone(arena, basis);
    for (size_t j = 0; j < basis.cols; j++) {
        struct matrix column = matrix_cols(cleaned, j, 1);
        /* One instant, or else about eight, rule out nearly every column. That spares it a pass
         * over the batch, which has left the cache. */
        if (!matrix_is_zero(column) && cancels(signals, column, signals.rows + 1) &&
            cancels(signals, column, signals.rows / 8 + 1) && cancels(signals, column, 1))
            matrix_clear(column);
    }
    return samples_from(arena, projection_cache_product(arena, cache, signals, cleaned), precision);
}

struct compressed compress_node(struct arena *arena, const struct problem *problem,
                                const struct node_data *data, struct matrix basis,
                                enum precision precision)
{
    struct compressed compressed = {.width = basis.cols};
    if (compressed.width == 0)
        return compressed;
    compressed.signals = compress(arena, data->cache, data->signals, basis, precision);
    if (data->second.cols > 0)
        compressed.second =
            compress(arena, (struct projection_cache){0}, data->second, basis, precision);
    if (data->anchor.cols > 0)
        compressed.anchor = matrix_inner(arena, basis, data->anchor);
    if (data->terms)
        add_terms(arena, problem, data, basis, node_terms_are_pooled(problem, compressed.width),
                  &compressed);
    return compressed;
}

struct compressed compressed_identity(struct arena *arena, const struct problem *problem,
                                      const struct node_data *data)
{
    struct compressed compressed = {.width = data->signals.cols};
    compressed.signals = samples_clone(arena, data->signals, data->signals.precision);
    compressed.second = samples_clone(arena, data->second, data->second.precision);
    compressed.anchor = matrix_clone(arena, data->anchor);
    if (data->terms && compressed.width > 0)
        add_terms(arena, problem, data, matrix_identity(arena, compressed.width, compressed.width),
                  false, &compressed);
    if (compressed.term_count > 0)
        node_terms_complete(arena, problem, compressed.node_terms, data->terms->gamma);
    return compressed;
}

static struct matrix sum_of(struct arena *arena, const struct compressed *parts, size_t count,
                            enum summand summand)
{
    size_t rows = 0, cols = 0;
    for (size_t i = 0; i < count; i++) {
        rows = max_size(rows, parts[i].summands[summand].rows);
        cols = max_size(cols, parts[i].summands[summand].cols);
    }
    struct matrix sum = matrix_zeros(arena, rows, cols);
    for (size_t i = 0; i < count; i++)
        matrix_add(sum, 1, parts[i].summands[summand]);
    return sum;
}

struct compressed compressed_sum(struct arena *arena, const struct compressed *parts, size_t count)
{
    if (count == 1)
        return parts[0];
    struct compressed sum = {0};
    struct samples *signals = arena_take(arena, 2 * count, sizeof *signals);
    size_t term_count = 0;
    for (size_t i = 0; i < count; i++) {
        sum.width = max_size(sum.width, parts[i].width);
        term_count += parts[i].term_count;
        signals[i] = parts[i].signals;
        signals[count + i] = parts[i].second;
    }
    sum.signals = samples_sum(arena, signals, count);
    sum.second = samples_sum(arena, signals + count, count);
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        sum.summands[summand] = sum_of(arena, parts, count, summand);
    for (size_t i = 0; i < count; i++) {
        if (sum.anchor.cols == 0 && parts[i].anchor.cols > 0)
            sum.anchor = matrix_zeros(arena, sum.width, parts[i].anchor.cols);
        matrix_add(sum.anchor, 1, parts[i].anchor);
    }
    sum.node_terms = arena_take(arena, term_count, sizeof *sum.node_terms);
    for (size_t i = 0; i < count; i++)
        for (size_t s = 0; s < parts[i].term_count; s++)
            sum.node_terms[sum.term_count++] = parts[i].node_terms[s];
    return sum;
}

bool compressed_fits(const struct problem *problem, const struct compressed *compressed)
{
    size_t width = compressed->width;
    for (size_t i = 0; i < compressed->term_count; i++) {
        const struct node_terms *node_terms = &compressed->node_terms[i];
        if (node_terms->penalised.cols > width || node_terms->limit_gram.cols > width ||
            node_terms->limit_gram.rows != node_terms->limit_gram.cols)
            return false;
    }
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        if (compressed->summands[summand].rows > width ||
            compressed->summands[summand].cols > summand_columns(problem, summand, width))
            return false;
    if (problem->kind->is_external && width > 0 &&
        (width < problem->outputs || compressed->basis.cols != width ||
         (compressed->steering.cols > 0 && compressed->steering.rows != width)))
        return false;
    if (compressed->anchor.cols > 0 &&
        (compressed->anchor.cols != problem->outputs || compressed->anchor.rows != width))
        return false;
    return compressed->signals.cols == width &&
           compressed->second.cols == ((problem_needs(problem) & NEEDS_SECOND) ? width : 0);
}
