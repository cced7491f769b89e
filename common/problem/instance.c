#include "problem/instance.h"

#include <stdint.h>

#include "base/bounds.h"

/* A signal that its own view explains this well is left alone. Steering by the remainder would take
 * a G so large that the rounding of the samples would show in the filter. */
#define REPEATED_F32 1e-9
#define REPEATED_F64 1e-11

static void stack_views(struct arena *arena, const struct evidence *evidence,
                        struct instance *instance)
{
    size_t outputs = evidence->problem.outputs, shares = 0;
    for (size_t v = 0; v < evidence->view_count; v++) {
        instance->size += evidence->views[v].width;
        shares += evidence->views[v].share_count;
    }
    instance->own_size = evidence->views[0].width;
    instance->start = matrix_zeros(arena, instance->size, outputs);
    instance->members = arena_take(arena, shares, sizeof *instance->members);
    matrix_copy(instance->start, evidence->own_filter);
    for (size_t v = 0, first = 0; v < evidence->view_count; first += evidence->views[v++].width) {
        const struct view *view = &evidence->views[v];
        for (size_t q = 0; v > 0 && q < min_size(outputs, view->width); q++)
            AT(instance->start, first + q, q) = 1;
        for (size_t s = 0; s < view->share_count; s++)
            instance->members[instance->member_count++] = (struct member){view->shares[s], first};
    }
}

/* The mean products of all signals, with the reference's last. */
static struct matrix moments_of(struct arena *arena, const struct evidence *evidence)
{
    size_t count = evidence->view_count + 1, rows = SIZE_MAX;
    struct samples *parts = arena_take(arena, count, sizeof *parts);
    for (size_t v = 0; v < count; v++) {
        parts[v] = v < evidence->view_count ? evidence->views[v].signals : evidence->reference;
        if (parts[v].cols > 0)
            rows = min_size(rows, parts[v].rows);
    }
    struct matrix moments = samples_gram(arena, parts, count);
    matrix_scale(moments, 1 / (double)max_size(rows, 1));
    return moments;
}

static void freeze_repeats(struct arena *arena, const struct evidence *evidence,
                           struct instance *instance)
{
    instance->frozen = arena_take(arena, instance->size, sizeof(bool));
    size_t first = instance->own_size;
    for (size_t v = 1; v < evidence->view_count; first += evidence->views[v++].width) {
        const struct view *view = &evidence->views[v];
        bool *frozen = instance->frozen + first;
        covariance_independent(
            arena, matrix_part(instance->covariance, first, first, view->width, view->width),
            view->signals.precision == PRECISION_F32 ? REPEATED_F32 : REPEATED_F64, frozen);
        for (size_t i = 0; i < view->width; i++)
            frozen[i] = !frozen[i];
    }
}

/* Along a flat direction there is only rounding, which a solver would follow without end. */
static void remove_flat_directions(struct arena *arena, struct instance *instance)
{
    struct range range = instance->range;
    if (range.mixer.cols == instance->size)
        return;
    instance->covariance = matrix_outer(arena, range.mixer, range.mixer);
    instance->cross =
        matrix_product(arena, range.mixer, matrix_inner(arena, range.whitener, instance->cross));
}

enum status instance_build(struct arena *arena, const struct evidence *evidence,
                           struct instance *instance, struct error *error)
{
    *instance = (struct instance){.problem = evidence->problem};
    stack_views(arena, evidence, instance);
    size_t size = instance->size, references = evidence->reference.cols;
    struct matrix moments = moments_of(arena, evidence);
    if (!matrix_is_finite(moments))
        return bad_input(error, "the signals are too large to compute with; scale them down, or "
                                "set run.precision to f64");
    instance->covariance = matrix_part(moments, 0, 0, size, size);
    instance->cross = matrix_part(moments, 0, size, size, references);
    instance->reference_power =
        matrix_trace(matrix_part(moments, size, size, references, references));
    freeze_repeats(arena, evidence, instance);
    if (!covariance_range(arena, instance->covariance, &instance->range))
        return failure(error, "the covariance could not be decomposed");
    remove_flat_directions(arena, instance);
    return STATUS_OK;
}

struct matrix member_penalised(struct arena *arena, const struct member *member,
                               struct matrix filter)
{
    struct matrix map = member->share.penalised;
    return matrix_product(arena, map, matrix_rows(filter, member->first, map.cols));
}
