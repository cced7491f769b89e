#include "ring/data/filter.h"

#include <assert.h>

#include "base/bounds.h"
#include "base/log.h"
#include "base/random.h"
#include "problem/constraint.h"
#include "problem/kind.h"

void filter_reset(struct filter *filter)
{
    const struct environment *env = filter->env;
    *filter = (struct filter){
        .env = env,
        .run = filter->run,
        .input = filter->input,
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
                                                .block = filter->blocks[side].weights};
    }
}

/* A node that joins starts at zero, so that it adds no noise to the output before its first turn.
 */
void filter_start(struct filter *filter, bool under_way)
{
    const struct environment *env = filter->env;
    const struct settings *settings = &filter->run->settings;
    const struct problem *problem = &settings->problem;
    struct shown_filter shown[SIDES];
    assert(filter->input->has_shape && problem->outputs > 0);
    filter_show(filter, shown);
    for (enum side side = 0; side < SIDES; side++) {
        uint64_t seed = hash_number(settings->seed, env->self + (size_t)side * MAX_NODES);
        filter->blocks[side] = block_create(
            env->run_arena, shown[side].channel_count * problem->taps, problem->outputs,
            settings->directions, seed, under_way ? 0 : 1 / (double)env->config->node_count);
        shown[side].block = filter->blocks[side].weights;
    }
    if (env->host.restore(env->host.context, problem, shown))
        log_line(LOG_LEVEL_INFO, "resuming from the filter in the checkpoint");
}

void filter_set_node_rows(struct filter *filter, const size_t *rows, size_t count)
{
    assert(count <= filter->env->config->node_count);
    for (size_t node = 0; node < count; node++)
        filter->node_rows[node] = rows[node];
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

bool filter_mix(struct filter *filter, const struct matrix mixes[SIDES])
{
    for (enum side side = 0; side < SIDES; side++)
        if (!block_mix(&filter->blocks[side], mixes[side]))
            return false;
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
    const struct block *block = &filter->blocks[SIDE_MAIN];
    const struct penalty *penalty = problem->penalty;
    if (!is_updater && node_terms_are_pooled(problem, block->basis.cols))
        penalty = &penalty_node; /* the solver saw all of this node's groups as one */
    for (size_t i = 0; i < order->removal_count && penalty && block->weights.cols > 0; i++)
        if (order->removals[i].node == filter->env->self)
            penalty_zero_removed(filter->env->scratch, penalty, order->removals[i].removed,
                                 filter->run->terms.gamma, block->weights);
}
