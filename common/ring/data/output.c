#include "ring/data/output.h"

#include <assert.h>
#include <inttypes.h>

#include "ring/data/coding.h"

/* Compressed signals lack the rows that are gaps, which the output must have. */
bool output_is_in_compressed(const struct output *output)
{
    const struct cursor *cursor = output->cursor;
    return cursor_has_task(cursor, TASK_LEARN) && cursor->schedule.compressed_is_output &&
           !gaps_are_known(output->gaps);
}

/* If no node wants X'y itself, the reference's node subtracts d from its own term, and d need not
 * travel. */
static bool only_residuals(const struct output *output)
{
    return output->cursor->schedule.sums_residual &&
           !(output->env->config->output_signals & ~SIGNAL_BIT(SIGNAL_RESIDUAL));
}

/* X_k; or zero while the other nodes are learning to do without this one, or without some of its
 * channels. */
static struct matrix weights_in_force(const struct output *output, const struct step_data *data,
                                      struct arena *arena)
{
    const bool *left_out = run_is_frozen(output->run) ? NULL : data->batch.left_out[0];
    struct matrix weights = matrix_without_rows(arena, filter_weights(output->filter), left_out);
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
    struct matrix weights = weights_in_force(output, data, arena);
    struct samples *parts = arena_take(arena, child_count + 1, sizeof *parts);
    bool subtracts = only_residuals(output) && batch.reference.cols > 0;
    if (subtracts || (batch.signals.rows > 0 && !matrix_is_zero(weights))) {
        struct matrix own = projection_cache_product(arena, batch.cache, batch.signals, weights);
        if (subtracts)
            matrix_add(own, -1,
                       samples_as_matrix(samples_clone(arena, batch.reference, PRECISION_F64)));
        const struct settings *settings = &output->run->settings;
        parts[0] =
            settings->coded ? samples_of(own) : samples_from(arena, own, settings->precision);
    }
    for (size_t i = 0; i < child_count; i++)
        parts[i + 1] = data->branches[i].fused;
    return child_count == 0 ? parts[0] : samples_sum(arena, parts, child_count + 1);
}

void output_answer(const struct output *output, const struct step_data *data, struct gather *answer)
{
    bool in_compressed = output_is_in_compressed(output);
    struct samples reference = data->batch.reference;
    if (!in_compressed)
        answer->fused =
            coding_prepare_output(output->cursor, data->arena, sum_branch(output, data));
    if (reference.cols == 0 || !output->cursor->schedule.sums_residual ||
        (!in_compressed && only_residuals(output)))
        return;
    reference = coding_prepare(output->cursor, data->arena, reference);
    *(in_compressed ? &answer->reference : &answer->output_reference) = reference;
}

/* The sum of all nodes' terms. */
static struct matrix sum_at_root(const struct output *output, const struct step_data *data)
{
    const struct cursor *cursor = output->cursor;
    struct arena *scratch = output->env->scratch;
    bool in_compressed = output_is_in_compressed(output);
    struct matrix sum = matrix_zeros(scratch, cursor->step.rows, cursor->token.sizes.outputs);
    if (data->batch.signals.rows > 0)
        sum = projection_cache_product(scratch, data->batch.cache, data->batch.signals,
                                       weights_in_force(output, data, scratch));
    for (size_t i = 0; i < cursor->child_count; i++) {
        const struct gather *branch = &data->branches[i];
        samples_add_to(sum, in_compressed ? branch->compressed[SIDE_MAIN].signals : branch->fused,
                       0);
    }
    for (size_t i = 0; i < data->all.unsummed_count && in_compressed; i++)
        samples_add_to(sum, data->all.unsummed[i].signals, 0);
    return sum;
}

/* Rows without a value travel as their stand-ins, which keeps the block quantised, and are marked.
 */
static void send(const struct output *output, const struct step_data *data, struct matrix rows,
                 bool is_residual)
{
    const struct cursor *cursor = output->cursor;
    struct arena *scratch = output->env->scratch;
    struct fused fused = {.epoch = cursor->stamp.epoch,
                          .root = output->env->self,
                          .is_residual = is_residual,
                          .contributors = data->all.contributors,
                          .first_sample = cursor_first_sample(cursor),
                          .rows = coding_prepare(cursor, scratch, samples_of(rows)),
                          .blanks =
                              gaps_at_least(scratch, data->all.gaps,
                                            is_residual ? GAP_RESIDUAL : GAP_OUTPUT, rows.rows)};
    delivery_route(output->delivery, &fused);
}

static struct matrix residual_of(const struct output *output, const struct step_data *data,
                                 struct matrix sum)
{
    struct matrix residual = matrix_clone(output->env->scratch, sum);
    matrix_scale(residual, -1);
    samples_add_to(residual, data->batch.reference, 0);
    samples_add_to(
        residual,
        output_is_in_compressed(output) ? data->all.reference : data->all.output_reference, 0);
    return residual;
}

/* A residual has a gap while its reference is away. */
enum status output_emit(const struct output *output, const struct step_data *data,
                        struct matrix *written, struct error *error)
{
    const struct cursor *cursor = output->cursor;
    bool has_residual = cursor->schedule.sums_residual && data->all.has_reference;
    assert(cursor_is_root(cursor) && cursor_has_task(cursor, TASK_EMIT));
    struct matrix sum = sum_at_root(output, data);
    *written = has_residual ? residual_of(output, data, sum) : sum;
    if (!matrix_is_finite(*written))
        return bad_input(error,
                         "batch %" PRIu64 ": the signals are too large to compute with; scale them "
                         "down, or set run.precision to f64",
                         cursor->step.batch);
    if (has_residual && anchor_is_wanted(output->anchor))
        anchor_offer(output->anchor, *written, data->all.gaps);
    if (has_residual && config_writes(output->env->config, SIGNAL_RESIDUAL))
        send(output, data, *written, true);
    if (!only_residuals(output))
        send(output, data, sum, false);
    return STATUS_OK;
}
