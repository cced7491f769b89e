#include "ring/data/compress.h"

#include <assert.h>

#include "math/power.h"
#include "problem/kind.h"
#include "ring/data/coding.h"

void compressor_reset(struct compressor *compressor)
{
    projection_clear(&compressor->projection);
}

void compressor_free(struct compressor *compressor)
{
    buffer_free(&compressor->projection.room);
}

void compressor_update_projection(struct compressor *compressor)
{
    const struct environment *env = compressor->env;
    struct matrix weights = filter_weights(compressor->filter);
    if (!compressor->cursor->schedule.projects_ahead || weights.cols > FEW_PROJECTIONS ||
        matrix_is_zero(weights))
        return;
    projection_cover(env->scratch, &compressor->projection, weights);
    env->host.set_projection(env->host.context, &compressor->projection);
}

struct training_data compressor_batch_rows(struct compressor *compressor, const struct batch *batch)
{
    const struct cursor *cursor = compressor->cursor;
    struct training_data rows = input_rows(compressor->input, batch, cursor->step.rows);
    rows.cache = (struct projection_cache){
        cursor->schedule.projects_ahead ? &compressor->projection : NULL, &batch->projected};
    return rows;
}

/* A dead channel would seem to pass the steered signal with no noise at all. */
static const struct terms *terms_without(const struct compressor *compressor, const bool *left_out)
{
    struct arena *scratch = compressor->env->scratch;
    if (!left_out)
        return &compressor->run->terms;
    struct terms *terms = arena_copy(scratch, &compressor->run->terms, 1, sizeof *terms);
    terms->steering = matrix_without_rows(scratch, terms->steering, left_out);
    terms->look = matrix_without_rows(scratch, terms->look, left_out);
    return terms;
}

struct node_data compressor_node_data(const struct compressor *compressor,
                                      struct training_data training, enum side side)
{
    unsigned needs = compressor->run->settings.problem.kind->needs;
    struct node_data data = {.node = compressor->env->self};
    if (side == SIDE_MAIN) {
        data.signals = training.signals;
        data.cache = training.cache;
        data.terms = terms_without(compressor, training.left_out[0]);
        data.anchor = training.anchor;
    }
    if (side == SIDE_MAIN && (needs & NEEDS_SECOND))
        data.second = training.second;
    if (side == SIDE_PARTNER && (needs & NEEDS_PARTNER))
        data.signals = training.second;
    return data;
}

double compressor_sum_power(const struct compressor *compressor, const struct step_data *data,
                            struct training_data training)
{
    bool needed = compressor->run->settings.problem.kind->needs & NEEDS_POWER;
    return needed ? data->all.power + samples_power(training.signals) : 0;
}

struct compressed compressor_sum_branch(struct compressor *compressor, const struct step_data *data,
                                        struct training_data training, enum side side)
{
    const struct cursor *cursor = compressor->cursor;
    const struct settings *settings = &compressor->run->settings;
    assert(!cursor_is_root(cursor)); /* the updater solves on its raw channels */
    struct node_data own = compressor_node_data(compressor, training, side);
    filter_scale_start(compressor->filter, side, &own);
    bool shares_mix = cursor->child_count > 0 || cursor->parent != cursor->step.root;
    struct matrix basis =
        filter_choose_basis(compressor->filter, data->arena, side, own.signals, shares_mix);
    struct compressed *parts = arena_take(data->arena, cursor->child_count + 1, sizeof *parts);
    if (own.signals.rows > 0)
        parts[0] = compress_node(data->arena, &settings->problem, &own, basis,
                                 settings->coded ? PRECISION_F64 : settings->precision);
    for (size_t i = 0; i < cursor->child_count; i++)
        parts[i + 1] = data->branches[i].compressed[side];
    struct compressed sum = compressed_sum(data->arena, parts, cursor->child_count + 1);
    sum.signals = coding_prepare(cursor, data->arena, sum.signals);
    sum.second = coding_prepare(cursor, data->arena, sum.second);
    return sum;
}
