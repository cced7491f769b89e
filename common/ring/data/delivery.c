#include "ring/data/delivery.h"

#include <math.h>
#include <string.h>

#include "ring/data/gaps.h"

void delivery_reset(struct delivery *delivery)
{
    memset(delivery->next_sample, 0, sizeof delivery->next_sample);
}

/* A new epoch filters the last batches again, so rows that the host has had are dropped. */
static bool is_wanted(const struct delivery *delivery, enum output_signal signal,
                      const struct fused *fused)
{
    const struct environment *env = delivery->env;
    return (env->config->nodes[env->self].output_signals & SIGNAL_BIT(signal)) &&
           fused->first_sample + fused->rows.rows > delivery->next_sample[signal];
}

static void hand_to_host(struct delivery *delivery, enum output_signal signal,
                         const struct fused *fused, struct matrix rows)
{
    const struct environment *env = delivery->env;
    uint64_t next = delivery->next_sample[signal];
    size_t known = next > fused->first_sample ? (size_t)(next - fused->first_sample) : 0;
    struct output_block block = {signal,
                                 fused->first_sample + known,
                                 samples_from(env->scratch,
                                              matrix_rows(rows, known, rows.rows - known),
                                              delivery->run->settings.precision),
                                 fused->contributors,
                                 delivery->run->timing,
                                 0};
    env->host.emit(env->host.context, &block);
    delivery->next_sample[signal] = fused->first_sample + rows.rows;
}

/* Whether the filter is more than a random start. The scale of a random filter's output has nothing
 * to do with the later one, and could outweigh it in the patterns' sums for minutes. */
static bool is_trained(const struct delivery *delivery)
{
    return delivery->cursor->token.solved || delivery->filter->was_restored;
}

/* A stream is cleaned with the patterns of earlier rows, as it is filtered with an earlier filter.
 * Where a batch is filtered after it was learned from, its own rows count too. */
static void clean(struct delivery *delivery, const struct fused *fused, struct matrix sum)
{
    const struct cursor *cursor = delivery->cursor;
    size_t rows = fused->rows.rows;
    if (input_is_out(delivery->input) || !step_has_batch(cursor->step) ||
        fused->first_sample != cursor_first_sample(cursor))
        return;
    const struct batch *batch = input_batch(delivery->input);
    if (!batch || batch->rows < rows || rows == 0)
        return; /* the node is late, so its output has a gap */
    struct samples signals = samples_rows(batch->streams[ROLE_INPUT], 0, rows);

    bool counts_first = schedule_emits_after_learning(cursor->schedule);
    if (is_trained(delivery) && counts_first)
        patterns_add_rows(delivery->patterns, signals, sum, batch->gaps);
    struct matrix cleaned = patterns_clean(delivery->patterns, signals, sum);
    if (is_trained(delivery) && !counts_first)
        patterns_add_rows(delivery->patterns, signals, sum, batch->gaps);
    for (size_t t = 0; t < rows && batch->gaps; t++)
        for (size_t c = 0; c < cleaned.cols && (batch->gaps[t] & GAP_BIT_MISSING(ROLE_INPUT)); c++)
            AT(cleaned, t, c) = NAN;
    hand_to_host(delivery, SIGNAL_CLEANED, fused, cleaned);
}

void delivery_route(struct delivery *delivery, const struct fused *fused)
{
    const struct config *config = delivery->env->config;
    enum output_signal signal = fused->is_residual ? SIGNAL_RESIDUAL : SIGNAL_FUSED;
    bool *wanted_by = arena_take(delivery->env->scratch, config->node_count, sizeof *wanted_by);
    for (size_t i = 0; i < config->output_count; i++)
        wanted_by[config->outputs[i].node] |=
            (config->outputs[i].signal == SIGNAL_RESIDUAL) == fused->is_residual;
    if (!transport_multicast(delivery->transport, fused->epoch, fused->root, wanted_by,
                             &(struct message){.type = MESSAGE_FUSED, .fused = *fused}) ||
        !run_is_running(delivery->run) || fused->rows.cols != delivery->cursor->token.sizes.outputs)
        return;
    struct arena *scratch = delivery->env->scratch;
    struct matrix rows = samples_as_matrix(samples_clone(scratch, fused->rows, PRECISION_F64));
    gaps_fill_rows(scratch, fused->blanks, GAP_LEARNING, NAN, rows);
    if (is_wanted(delivery, signal, fused))
        hand_to_host(delivery, signal, fused, rows);
    if (!fused->is_residual && is_wanted(delivery, SIGNAL_CLEANED, fused))
        clean(delivery, fused, rows);
}
