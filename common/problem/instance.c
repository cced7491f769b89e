#include "problem/instance.h"

#include <assert.h>
#include <math.h>

#include "base/bounds.h"
#include "math/quantise.h"
#include "problem/constraint.h"
#include "problem/penalty.h"

/* A compressed signal is frozen if the others of its block explain all but this share of its power.
 * Using the remainder would take a G so large that the rounding of the samples would show in the
 * filter. */
#define REPEATED_F32 1e-9
#define REPEATED_F64 1e-11

/* The most restrictions that a kind may add. */
#define MAX_COUPLINGS 4

/* Places entry `index` of the input's compressed data at the rows of W from `first` on. A branch
 * starts at G = [I; 0], which picks its present filter out of its basis. */
static void place_block(struct arena *arena, const struct solver_input *input, size_t index,
                        size_t first, struct instance *instance)
{
    const struct compressed *compressed = &input->compressed[index];
    size_t width = compressed->width, outputs = input->problem.outputs;
    if (index < SIDES) {
        matrix_copy(matrix_rows(instance->start, first, width), input->own_filter[index]);
        instance->own_size += width;
    }
    for (size_t i = 0; i < width; i++) {
        instance->side[first + i] = (enum side)(index % SIDES);
        if (index >= SIDES && i < outputs)
            AT(instance->start, first + i, i) = 1;
    }
    for (size_t i = 0; i < width && compressed->signals.step_codes; i++) {
        if (!instance->rounding_power)
            instance->rounding_power = arena_take(arena, instance->size, sizeof(double));
        instance->rounding_power[first + i] =
            (double)compressed->roundings *
            pow(step_of_code(compressed->signals.step_codes[i]), 2) / 12;
    }
    for (enum summand summand = 0; summand < SUMMANDS; summand++) {
        struct matrix part = compressed->summands[summand];
        matrix_copy(matrix_part(instance->summands[summand], first,
                                summand_is_square(summand) ? first : 0, part.rows, part.cols),
                    part);
    }
    for (size_t s = 0; s < compressed->term_count; s++)
        instance->nodes[instance->node_count++] =
            (struct instance_node){compressed->node_terms[s], first};
}

static void stack_blocks(struct arena *arena, const struct solver_input *input,
                         struct instance *instance)
{
    size_t size = 0, term_count = 0;
    for (size_t b = 0; b < input->compressed_count; b++) {
        size += input->compressed[b].width;
        term_count += input->compressed[b].term_count;
    }
    instance->size = size;
    instance->start = matrix_zeros(arena, size, input->problem.outputs);
    instance->side = arena_take(arena, size, sizeof *instance->side);
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        instance->summands[summand] =
            matrix_zeros(arena, size, summand_columns(&input->problem, summand, size));
    instance->nodes = arena_take(arena, term_count, sizeof *instance->nodes);
    instance->restrictions.list =
        arena_take(arena, MAX_COUPLINGS + term_count, sizeof(struct restriction));
    for (size_t b = 0, first = 0; b < input->compressed_count;
         first += input->compressed[b++].width)
        place_block(arena, input, b, first, instance);
}

/* With an anchor e, the sketch of the reference is one of d - e. This adds the exact products with
 * e.
 */
static void add_anchors(const struct solver_input *input, struct instance *instance)
{
    for (size_t b = 0, first = 0; b < input->compressed_count;
         first += input->compressed[b++].width)
        if (input->compressed[b].anchor.cols > 0)
            matrix_add(matrix_rows(instance->cross, first, input->compressed[b].width), 1,
                       input->compressed[b].anchor);
    if (input->reference_offset.cols > 0)
        matrix_add(instance->reference_powers, 1, input->reference_offset);
}

/* Computes the second-order statistics. Returns whether they are finite. */
static bool take_moments(struct arena *arena, const struct solver_input *input,
                         struct instance *instance)
{
    size_t count = input->compressed_count, size = instance->size;
    size_t references = input->reference.cols;
    struct samples *parts = arena_take(arena, count + 1, sizeof *parts);
    for (size_t b = 0; b < count; b++)
        parts[b] = input->compressed[b].second;
    instance->second_covariance = samples_moments(arena, parts, count);
    for (size_t b = 0; b < count; b++)
        parts[b] = input->compressed[b].signals;
    parts[count] = input->reference;
    bool keeps_samples = input->problem.kind->needs & NEEDS_SAMPLES;
    assert(!keeps_samples || references == 0);
    if (keeps_samples) /* they are whitened once the covariance is known */
        instance->white = tiles_join(arena, parts, count);
    struct matrix moments = keeps_samples ? tiles_moments(arena, instance->white)
                                          : samples_moments(arena, parts, count + 1);
    instance->covariance = matrix_part(moments, 0, 0, size, size);
    instance->cross = matrix_part(moments, 0, size, size, references);
    instance->reference_powers = matrix_zeros(arena, 1, references);
    for (size_t q = 0; q < references; q++)
        AT(instance->reference_powers, 0, q) = AT(moments, size + q, size + q);
    if (references > 0)
        add_anchors(input, instance);
    for (size_t q = 0; q < references; q++)
        instance->reference_power += AT(instance->reference_powers, 0, q);
    return matrix_is_finite(moments) && matrix_is_finite(instance->second_covariance);
}

/* Freezes the rows of each branch's G whose signals add nothing to the others of that branch. */
static void freeze_repeats(struct arena *arena, const struct solver_input *input,
                           struct instance *instance)
{
    struct matrix both = matrix_clone(arena, instance->covariance);
    matrix_add(both, 1, instance->second_covariance);
    instance->frozen = arena_take(arena, instance->size, sizeof(bool));
    size_t first = instance->own_size;
    for (size_t b = SIDES; b < input->compressed_count; first += input->compressed[b++].width) {
        const struct compressed *compressed = &input->compressed[b];
        bool *frozen = instance->frozen + first;
        covariance_independent(
            arena, matrix_part(both, first, first, compressed->width, compressed->width),
            compressed->signals.precision == PRECISION_F32 ? REPEATED_F32 : REPEATED_F64, frozen);
        for (size_t i = 0; i < compressed->width; i++)
            frozen[i] = !frozen[i];
    }
}

/* Projects the statistics onto the covariance's range. Along a flat direction there is only
 * rounding, which a solver would follow without end. */
static void remove_flat_directions(struct arena *arena, struct instance *instance)
{
    struct range range = instance->range;
    if (range.mixer.cols == instance->size)
        return;
    instance->covariance = matrix_outer(arena, range.mixer, range.mixer);
    instance->cross =
        matrix_product(arena, range.mixer, matrix_inner(arena, range.whitener, instance->cross));
}

enum status instance_build(struct arena *arena, const struct solver_input *input,
                           struct instance *instance, struct error *error)
{
    assert(input->compressed_count >= SIDES && input->compressed_count % SIDES == 0);
    *instance = (struct instance){.problem = input->problem, .total_power = input->total_power};
    stack_blocks(arena, input, instance);
    if (!take_moments(arena, input, instance))
        return bad_input(error, "the signals are too large to compute with; scale them down, or "
                                "set run.precision to f64");
    freeze_repeats(arena, input, instance);
    if (!covariance_range(arena, instance->covariance, &instance->range))
        return failure(error, "the covariance could not be decomposed");
    remove_flat_directions(arena, instance);
    if (input->problem.kind->needs & NEEDS_SAMPLES)
        tiles_whiten(arena, &instance->white, instance->range.whitener);
    return STATUS_OK;
}

void instance_couple(struct instance *instance, struct restriction restriction)
{
    assert(instance->restrictions.count == instance->restrictions.coupling_count);
    assert(instance->restrictions.count < MAX_COUPLINGS);
    instance->restrictions.list[instance->restrictions.count++] = restriction;
    instance->restrictions.coupling_count++;
}

void instance_limit(struct arena *arena, struct instance *instance)
{
    size_t whitened = SIZE_MAX; /* the first row of the latest block that was made white */
    for (size_t m = 0; m < instance->node_count; m++) {
        const struct node_terms *node_terms = &instance->nodes[m].terms;
        const struct constraint *constraint = node_terms->limit.constraint;
        if (!constraint)
            continue;
        struct restriction restriction = restriction_quadratic(
            arena, node_terms->limit_gram,
            constraint->radius ? constraint->radius(node_terms->limit.max) : 0);
        /* White nodes that share a G have each whitened their own block, so their restrictions are
         * the same, and only the first is kept. One that cannot be met stays, to be reported. */
        if (restriction.shape == RESTRICT_ORTHONORMAL &&
            restriction.map.rows >= instance->problem.outputs) {
            if (whitened == instance->nodes[m].first)
                continue;
            whitened = instance->nodes[m].first;
        }
        restriction.node = node_terms->node;
        restriction.first = instance->nodes[m].first;
        instance->restrictions.list[instance->restrictions.count++] = restriction;
    }
}

struct matrix instance_node_penalised(struct arena *arena, const struct instance_node *node,
                                      struct matrix filter)
{
    struct matrix map = node->terms.penalised;
    return matrix_product(arena, map, matrix_rows(filter, node->first, map.cols));
}

double instance_penalty(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    const struct problem *problem = &instance->problem;
    double sum = 0;
    for (size_t m = 0; m < instance->node_count && problem->penalty; m++)
        sum += penalty_value(problem->penalty,
                             instance_node_penalised(arena, &instance->nodes[m], filter));
    return problem->weight * sum;
}

double instance_power(struct arena *arena, const struct instance *instance, struct matrix filter)
{
    struct matrix covariance = instance->covariance;
    double apart = 0; /* the outputs' power if no channels cancelled */
    for (size_t i = 0; i < filter.rows; i++)
        apart += AT(covariance, i, i) * pow(matrix_norm(matrix_rows(filter, i, 1)), 2);
    double power = fmax(matrix_dot(filter, matrix_product(arena, covariance, filter)),
                        fmax(instance->reference_power, 1e-6 * apart));
    return power > 0 ? power : matrix_trace(covariance) > 0 ? matrix_trace(covariance) : 1;
}

struct matrix instance_metric(struct arena *arena, const struct instance *instance,
                              struct matrix filter)
{
    struct matrix metric = matrix_clone(arena, instance->covariance);
    matrix_scale(metric, 1 / instance_power(arena, instance, filter));
    for (size_t r = 0; r < instance->restrictions.count; r++) {
        const struct restriction *restriction = &instance->restrictions.list[r];
        size_t first = restriction->first, size = restriction->map.cols;
        double extent = restriction->shape == RESTRICT_ORTHONORMAL ? (double)filter.cols
                                                                   : pow(restriction->size, 2);
        if (extent > 0)
            matrix_add_gram(matrix_part(metric, first, first, size, size), 1 / extent,
                            restriction->map);
    }
    return metric;
}
