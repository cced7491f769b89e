#include "ring/data/output.h"

#include <assert.h>
#include <inttypes.h>

void output_reset(struct output *output)
{
    output->next_sample = 0;
}

/* Compressed signals lack the rows that are gaps, which the output must have. */
bool output_is_in_compressed(const struct output *output)
{
    const struct cursor *cursor = output->cursor;
    return cursor_has_task(cursor, TASK_LEARN) && cursor->schedule.compressed_is_output &&
           !gaps_are_known(output->gaps);
}

/* X_k; or zero while the other nodes are learning to do without this one. */
static struct matrix weights_in_force(const struct output *output, struct arena *arena)
{
    struct matrix weights = filter_weights(output->filter);
    bool left_out =
        !output->run->policy.repeats_lost_work && !node_memory_is_in_step(output->memory);
    return left_out ? matrix_zeros(arena, weights.rows, weights.cols) : weights;
}

/* For a residual, the reference's node subtracts the reference here, so that it need not travel. */
struct samples output_sum_branch(const struct output *output, const struct step_data *data)
{
    size_t child_count = output->cursor->child_count;
    struct arena *arena = data->arena;
    struct training_data batch = data->batch;
    struct matrix weights = weights_in_force(output, arena);
    struct samples *parts = arena_take(arena, child_count + 1, sizeof *parts);
    bool subtracts = output->env->config->output.residual && batch.reference.cols > 0;
    if (subtracts || (batch.signals.rows > 0 && !matrix_is_zero(weights))) {
        struct matrix own = projection_cache_product(arena, batch.cache, batch.signals, weights);
        if (subtracts)
            matrix_add(own, -1,
                       samples_as_matrix(samples_clone(arena, batch.reference, PRECISION_F64)));
        parts[0] = samples_from(arena, own, output->run->settings.precision);
    }
    for (size_t i = 0; i < child_count; i++)
        parts[i + 1] = data->branches[i].fused;
    return child_count == 0 ? parts[0] : samples_sum(arena, parts, child_count + 1);
}

/* X'y, or for a residual d - X'y. */
static struct matrix sum_at_root(const struct output *output, const struct step_data *data)
{
    const struct cursor *cursor = output->cursor;
    struct arena *scratch = output->env->scratch;
    bool in_compressed = output_is_in_compressed(output);
    struct matrix sum = matrix_zeros(scratch, cursor->step.rows, cursor->token.sizes.outputs);
    if (data->batch.signals.rows > 0)
        sum = projection_cache_product(scratch, data->batch.cache, data->batch.signals,
                                       weights_in_force(output, scratch));
    for (size_t i = 0; i < cursor->child_count; i++) {
        const struct gather *branch = &data->branches[i];
        samples_add_to(sum, in_compressed ? branch->compressed[SIDE_MAIN].signals : branch->fused,
                       0);
    }
    if (output->env->config->output.residual) {
        matrix_scale(sum, -1);
        samples_add_to(sum, data->batch.reference, 0);
        if (in_compressed)
            samples_add_to(sum, data->all.reference, 0);
    }
    return sum;
}

enum status output_emit(struct output *output, const struct step_data *data, struct error *error)
{
    const struct environment *env = output->env;
    const struct cursor *cursor = output->cursor;
    assert(cursor_is_root(cursor) && cursor_has_task(cursor, TASK_EMIT));
    if (env->config->output.residual && !data->all.has_reference)
        return STATUS_OK; /* a residual has a gap while its reference is away */
    struct matrix sum = sum_at_root(output, data);
    if (!matrix_is_finite(sum))
        return bad_input(error,
                         "batch %" PRIu64 ": the signals are too large to compute with; scale them "
                         "down, or set run.precision to f64",
                         cursor->step.batch);
    gaps_blank_output(env->scratch, data->all.gaps, sum);
    output_route(
        output,
        &(struct fused){.route = {output->run->id, env->self, env->config->output.node},
                        .first_sample = cursor_first_sample(cursor),
                        .rows = samples_from(env->scratch, sum, output->run->settings.precision)});
    return STATUS_OK;
}

/* A new epoch filters the last batches again, so rows that the host has had are dropped here. */
void output_route(struct output *output, const struct fused *fused)
{
    const struct environment *env = output->env;
    if (!transport_route(output->transport, fused->route,
                         &(struct message){.type = MESSAGE_FUSED, .fused = *fused}))
        return;
    if (!run_is_running(output->run) || env->config->output.node != env->self ||
        fused->first_sample < output->next_sample ||
        fused->rows.cols != output->cursor->token.sizes.outputs)
        return;
    env->host.emit(env->host.context, fused->first_sample, fused->rows);
    output->next_sample = fused->first_sample + fused->rows.rows;
}
