#include "ring/data/output.h"

#include <assert.h>
#include <inttypes.h>

/* Whether this step's output is the sum of its compressed signals. Those lack the rows that are
 * gaps, which the output must have. */
static bool is_in_compressed(const struct output *output)
{
    const struct cursor *cursor = output->cursor;
    return cursor_has_task(cursor, TASK_LEARN) && cursor->schedule.compressed_is_output &&
           !gaps_are_known(output->gaps);
}

/* If no node wants X'y itself, the reference's node subtracts d from its own term, and d need not
 * travel. */
static bool only_residuals(const struct output *output)
{
    return output->env->config->output_signals == SIGNAL_BIT(SIGNAL_RESIDUAL);
}

/* X_k; or zero while the other nodes are learning to do without this one. */
static struct matrix weights_in_force(const struct output *output, struct arena *arena)
{
    struct matrix weights = filter_weights(output->filter);
    return node_memory_is_left_behind(output->memory)
               ? matrix_zeros(arena, weights.rows, weights.cols)
               : weights;
}

/* This node's term X_k'y_k, plus its children's. A silent node's term is not sent. */
static struct samples sum_branch(const struct output *output, const struct step_data *data)
{
    size_t child_count = output->cursor->child_count;
    struct arena *arena = data->arena;
    struct training_data batch = data->batch;
    struct matrix weights = weights_in_force(output, arena);
    struct samples *parts = arena_take(arena, child_count + 1, sizeof *parts);
    bool subtracts = only_residuals(output) && batch.reference.cols > 0;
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

void output_answer(const struct output *output, const struct step_data *data, struct gather *answer)
{
    bool in_compressed = is_in_compressed(output);
    struct samples reference = data->batch.reference;
    if (!in_compressed)
        answer->fused = sum_branch(output, data);
    if (reference.cols == 0 || !config_writes(output->env->config, SIGNAL_RESIDUAL) ||
        (!in_compressed && only_residuals(output)))
        return;
    reference = samples_clone(data->arena, reference, output->run->settings.precision);
    *(in_compressed ? &answer->reference : &answer->output_reference) = reference;
}

/* The sum of all nodes' terms. */
static struct matrix sum_at_root(const struct output *output, const struct step_data *data)
{
    const struct cursor *cursor = output->cursor;
    struct arena *scratch = output->env->scratch;
    bool in_compressed = is_in_compressed(output);
    struct matrix sum = matrix_zeros(scratch, cursor->step.rows, cursor->token.sizes.outputs);
    if (data->batch.signals.rows > 0)
        sum = projection_cache_product(scratch, data->batch.cache, data->batch.signals,
                                       weights_in_force(output, scratch));
    for (size_t i = 0; i < cursor->child_count; i++) {
        const struct gather *branch = &data->branches[i];
        samples_add_to(sum, in_compressed ? branch->compressed[SIDE_MAIN].signals : branch->fused,
                       0);
    }
    return sum;
}

static enum status send(const struct output *output, const struct step_data *data,
                        struct matrix rows, bool is_residual, struct error *error)
{
    const struct environment *env = output->env;
    if (!matrix_is_finite(rows))
        return bad_input(error,
                         "batch %" PRIu64 ": the signals are too large to compute with; scale them "
                         "down, or set run.precision to f64",
                         output->cursor->step.batch);
    gaps_blank_output(env->scratch, data->all.gaps, is_residual ? GAP_RESIDUAL : GAP_OUTPUT, rows);
    struct fused fused = {.run = output->run->id,
                          .root = env->self,
                          .is_residual = is_residual,
                          .first_sample = cursor_first_sample(output->cursor),
                          .rows =
                              samples_from(env->scratch, rows, output->run->settings.precision)};
    delivery_route(output->delivery, &fused);
    return STATUS_OK;
}

/* A residual has a gap while its reference is away. */
enum status output_emit(const struct output *output, const struct step_data *data,
                        struct error *error)
{
    const struct environment *env = output->env;
    assert(cursor_is_root(output->cursor) && cursor_has_task(output->cursor, TASK_EMIT));
    struct matrix sum = sum_at_root(output, data);
    if (config_writes(env->config, SIGNAL_RESIDUAL) && data->all.has_reference) {
        struct matrix residual = matrix_clone(env->scratch, sum);
        matrix_scale(residual, -1);
        samples_add_to(residual, data->batch.reference, 0);
        samples_add_to(residual,
                       is_in_compressed(output) ? data->all.reference : data->all.output_reference,
                       0);
        TRY(send(output, data, residual, true, error));
    }
    return only_residuals(output) ? STATUS_OK : send(output, data, sum, false, error);
}
