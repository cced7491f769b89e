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
    unsigned needs = problem_needs(&compressor->run->settings.problem);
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

/* With `shares_mix`, other nodes will get the same G. */
static struct compressed compress_own(struct compressor *compressor, struct arena *arena,
                                      struct training_data training, enum side side,
                                      bool shares_mix)
{
    const struct settings *settings = &compressor->run->settings;
    struct node_data own = compressor_node_data(compressor, training, side);
    filter_scale_start(compressor->filter, side, &own);
    struct matrix basis =
        filter_choose_basis(compressor->filter, arena, side, own.signals, shares_mix);
    if (own.signals.rows == 0)
        return (struct compressed){0};
    return compress_node(arena, &settings->problem, &own, basis,
                         settings->coded ? PRECISION_F64 : settings->precision);
}

static struct compressed ready_to_send(const struct cursor *cursor, struct arena *arena,
                                       struct compressed compressed)
{
    compressed.signals = coding_prepare(cursor, arena, compressed.signals);
    compressed.second = coding_prepare(cursor, arena, compressed.second);
    return compressed;
}

static struct compressed sum_branch(struct compressor *compressor, const struct step_data *data,
                                    struct training_data training, enum side side)
{
    const struct cursor *cursor = compressor->cursor;
    bool shares_mix = cursor->child_count > 0 || cursor->parent != cursor->step.root;
    struct compressed *parts = arena_take(data->arena, cursor->child_count + 1, sizeof *parts);
    parts[0] = compress_own(compressor, data->arena, training, side, shares_mix);
    for (size_t i = 0; i < cursor->child_count; i++)
        parts[i + 1] = data->branches[i].compressed[side];
    return ready_to_send(cursor, data->arena,
                         compressed_sum(data->arena, parts, cursor->child_count + 1));
}

/* The answer lists the children's data already, which goes on as it came. */
static void list_with_branch(struct compressor *compressor, struct arena *arena,
                             struct training_data training, struct gather *answer)
{
    struct compressed own = compress_own(compressor, arena, training, SIDE_MAIN, false);
    struct compressed *list = arena_take(arena, answer->unsummed_count + 1, sizeof *list);
    for (size_t i = 0; i < answer->unsummed_count; i++)
        list[i] = answer->unsummed[i];
    if (own.width > 0)
        list[answer->unsummed_count++] = ready_to_send(compressor->cursor, arena, own);
    answer->unsummed = list;
}

void compressor_answer(struct compressor *compressor, const struct step_data *data,
                       struct training_data training, struct gather *answer)
{
    assert(!cursor_is_root(compressor->cursor)); /* the updater solves on its raw channels */
    if (compressor->run->settings.problem.kind->is_external)
        list_with_branch(compressor, data->arena, training, answer);
    else
        for (enum side side = 0; side < SIDES; side++)
            answer->compressed[side] = sum_branch(compressor, data, training, side);
    answer->power = compressor_sum_power(compressor, data, training);
    if (training.labels.cols > 0)
        answer->labels = labels_of(data->arena, samples_as_matrix(training.labels));
}
