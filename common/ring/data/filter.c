#include "ring/data/filter.h"

#include <assert.h>

#include "base/bounds.h"
#include "base/log.h"
#include "base/random.h"
#include "config/bands.h"
#include "problem/bands/weights.h"
#include "problem/constraint.h"
#include "problem/kind.h"
#include "problem/power_scale.h"
#include "ring/data/band_block.h"

void filter_reset(struct filter *filter)
{
    const struct environment *env = filter->env;
    *filter = (struct filter){
        .env = env,
        .run = filter->run,
        .input = filter->input,
        .patterns = filter->patterns,
        .node_rows = arena_take(env->run_arena, env->config->node_count, sizeof(size_t))};
}

void filter_show(const struct filter *filter, struct shown_filter shown[SIDES])
{
    const struct input_shape *shape = &filter->input->shape;
    for (enum side side = 0; side < SIDES; side++) {
        enum role role = side == SIDE_MAIN ? ROLE_INPUT : ROLE_SECOND;
        shown[side] = (struct shown_filter){0};
        if (side == SIDE_MAIN || (filter->run->settings.problem.kind->needs & NEEDS_PARTNER))
            shown[side] = (struct shown_filter){.channels = shape->names[role],
                                                .channel_count = shape->channels[role],
                                                .block = filter->blocks[side].weights,
                                                .patterns = filter->patterns->of[side]};
    }
    shown[SIDE_MAIN].bands = filter->bands;
}

void filter_summarise_bands(struct filter *filter, bool is_silent)
{
    struct matrix weights =
        filter->bands.written.cols > 0 ? filter->bands.written : filter->bands.sent;
    struct matrix block = filter_weights(filter);
    size_t rows = filter->bands.written.cols > 0 ? block.rows : weights.rows;
    matrix_clear(block);
    for (size_t row = 0; row < rows && !is_silent; row++)
        if (AT(block, row % block.rows, 0) == 0)
            AT(block, row % block.rows, 0) = weights_size(weights, row);
}

static enum status create_bands(struct filter *filter, struct error *error)
{
    const struct environment *env = filter->env;
    const struct config *config = env->config;
    const struct input_shape *shape = &filter->input->shape;
    filter->target_channels =
        arena_take(env->run_arena, config->nodes[env->self].target_count, sizeof(size_t));
    for (const struct output_config *output = config->outputs;
         output < config->outputs + config->output_count; output++)
        if (output->node == env->self)
            TRY(bands_find_channel(config, output, shape, &filter->target_channels[output->target],
                                   error));
    filter->bands =
        band_block_create(env->run_arena, config, env->self, filter->run->settings.bands,
                          shape->channels[ROLE_INPUT], filter->target_channels);
    return STATUS_OK;
}

/* Weights across nodes hold only for the clocks that they were learned on, so with `drift: blind`
 * each target starts as its microphone. */
static void restore_bands(struct filter *filter, const struct band_block *saved)
{
    matrix_copy(filter->bands.sent, saved->sent);
    if (!filter->run->settings.blind)
        matrix_copy(filter->bands.written, saved->written);
}

/* A node that joins starts at zero, so that it adds no noise to the output before its first turn.
 *
 * Under `scale: power` the start must not depend on the channels' units. Outputs of unit power
 * allow a random start in units of each channel's RMS. Outputs that follow a reference do not, for
 * that start might be far louder, but they can start at zero. */
static void create_blocks(struct filter *filter, bool under_way)
{
    const struct environment *env = filter->env;
    const struct settings *settings = &filter->run->settings;
    const struct problem *problem = &settings->problem;
    struct shown_filter shown[SIDES];
    assert(filter->input->has_shape && problem->outputs > 0);
    filter_show(filter, shown);
    bool is_zero =
        under_way || (problem->scales_by_power && (problem->kind->needs & NEEDS_REFERENCE));
    for (enum side side = 0; side < SIDES; side++) {
        uint64_t seed = hash_number(settings->seed, env->self + (size_t)side * MAX_NODES);
        filter->blocks[side] =
            block_create(env->run_arena, shown[side].channel_count * problem->taps,
                         problem->outputs, max_size(settings->directions, 1), seed,
                         is_zero ? 0 : 1 / (double)env->config->node_count);
        filter->blocks[side].awaits_scaling =
            problem->scales_by_power && problem->kind->unit_outputs;
    }
}

struct checkpoint filter_checkpoint(const struct filter *filter)
{
    const struct run *run = filter->run;
    struct checkpoint checkpoint = {.kind = run->settings.problem.kind->name,
                                    .taps = run->settings.problem.taps,
                                    .mode = run->mode,
                                    .learn = run->settings.learn,
                                    .filter_hash = run->filter_file ? run->filter_file->hash : 0};
    filter_show(filter, checkpoint.filters);
    return checkpoint;
}

static void restore(struct filter *filter, enum side side, struct matrix weights,
                    struct matrix patterns)
{
    if (weights.cols == 0 || filter->blocks[side].weights.rows == 0)
        return;
    block_restore(&filter->blocks[side], weights);
    patterns_take(filter->patterns, side, patterns);
    filter->was_restored = true;
}

static enum status restore_from_file(struct filter *filter, struct error *error)
{
    const struct environment *env = filter->env;
    for (enum side side = 0; side < SIDES; side++) {
        struct saved_block saved;
        if (filter->blocks[side].weights.rows == 0)
            continue;
        TRY(filter_file_block(env->scratch, filter->run->filter_file, node_name(env, env->self),
                              side, &filter->input->shape, &saved, error));
        restore(filter, side, saved.weights, saved.patterns);
        if (saved.bands.cols > 0 && saved.bands.cols != filter->bands.sent.cols)
            return bad_input(
                error,
                "%s has frames of %zu samples, and this run has %zu; set problem.stft to %zu",
                filter->run->filter_file->path, saved.bands.cols - 2,
                filter->run->settings.bands.frame, saved.bands.cols - 2);
        if (saved.bands.cols > 0)
            band_block_restore(filter->bands, env->config, env->self, saved.bands);
    }
    return STATUS_OK;
}

/* A checkpoint fits only if its run started from the same `filter_file`, so it is the later of the
 * two. */
enum status filter_start(struct filter *filter, bool under_way, const struct checkpoint **resumed,
                         struct error *error)
{
    const struct environment *env = filter->env;
    bool in_bands = filter->run->settings.bands.frame > 0;
    create_blocks(filter, under_way);
    if (in_bands)
        TRY(create_bands(filter, error));
    struct checkpoint present = filter_checkpoint(filter);
    *resumed = env->host.restore(env->host.context, &present,
                                 run_is_automatic(filter->run) && filter->run->id > AUTOMATIC_RUN);
    if (*resumed)
        log_line(LOG_LEVEL_INFO, "resuming from the filter in the checkpoint");
    else if (filter->run->filter_file)
        TRY(restore_from_file(filter, error));
    for (enum side side = 0; side < SIDES && *resumed; side++)
        restore(filter, side, (*resumed)->filters[side].block, (*resumed)->filters[side].patterns);
    if (in_bands && *resumed)
        restore_bands(filter, &(*resumed)->filters[SIDE_MAIN].bands);
    if (in_bands)
        filter_summarise_bands(filter, false);
    if (filter->was_restored || filter->run->settings.learn || under_way ||
        filter_weights(filter).rows == 0)
        return STATUS_OK;
    return bad_input(error,
                     "node \"%s\": run.learn is false, but it has no filter to apply, as a "
                     "checkpoint serves only a daemon's first run; set filter_file",
                     node_name(env, env->self));
}

void filter_set_node_rows(struct filter *filter, const size_t *rows, size_t count)
{
    assert(count <= filter->env->config->node_count);
    for (size_t node = 0; node < count; node++)
        filter->node_rows[node] = rows[node];
}

void filter_scale_start(struct filter *filter, enum side side, const struct node_data *data)
{
    struct block *block = &filter->blocks[side];
    if (!block->awaits_scaling || data->signals.rows == 0)
        return;
    power_scale_start(filter->env->scratch, data->signals, data->second, block->weights);
    block->awaits_scaling = false;
}

/* One G cannot make several nodes' blocks white at once unless each of them is white already. */
struct matrix filter_choose_basis(struct filter *filter, struct arena *arena, enum side side,
                                  struct samples signals, bool shared)
{
    const struct run *run = filter->run;
    struct block *block = &filter->blocks[side];
    if (signals.rows == 0)
        block_choose_no_basis(block);
    else if (shared && side == SIDE_MAIN &&
             limit_is_orthonormal(kind_limit(run->settings.problem.kind, run->terms.limit)))
        block_choose_white_basis(arena, block, signals);
    else
        block_choose_basis(block, shared);
    return block->basis;
}

bool filter_mix(struct filter *filter, const struct order *order)
{
    struct matrix mixes[SIDES] = {order->change[SIDE_MAIN], order->change[SIDE_PARTNER]};
    for (size_t i = 0; i < order->mix_count; i++)
        if (order->mixes[i].node == filter->env->self)
            mixes[SIDE_MAIN] = order->mixes[i].mix;
    for (enum side side = 0; side < SIDES; side++)
        if (!block_mix(&filter->blocks[side], mixes[side]))
            return false;
    if (filter->run->settings.problem.kind->is_external) /* its orders name no removals */
        block_clear_cancelled(&filter->blocks[SIDE_MAIN], mixes[SIDE_MAIN]);
    return true;
}

void filter_replace(struct filter *filter, const struct matrix weights[SIDES])
{
    for (enum side side = 0; side < SIDES; side++)
        block_replace(&filter->blocks[side], weights[side]);
}

void filter_undo(struct filter *filter)
{
    for (enum side side = 0; side < SIDES; side++)
        block_undo(&filter->blocks[side]);
}

void filter_apply_removals(struct filter *filter, const struct order *order, bool is_updater)
{
    const struct problem *problem = &filter->run->settings.problem;
    struct block *block = &filter->blocks[SIDE_MAIN];
    const struct penalty *penalty = problem->penalty;
    if (!is_updater && node_terms_are_pooled(problem, block->basis.cols))
        penalty = &penalty_node; /* the solver saw all of this node's groups as one */
    for (size_t i = 0; i < order->removal_count && penalty && block->weights.cols > 0; i++)
        if (order->removals[i].node == filter->env->self)
            penalty_zero_removed(filter->env->scratch, penalty, order->removals[i].removed,
                                 filter->run->terms.gamma, block->weights);
    /* When a refit begins, the changes that led to its support are no use as directions. */
    if (order->token.refit_from > 0 && order->token.refit_from == order->token.batch_iterations)
        block_forget_changes(block);
}

void filter_renew_change(struct filter *filter)
{
    block_renew_change(&filter->blocks[SIDE_MAIN]);
}
