#include "config/fit.h"
#include "problem/constraint.h"
#include "problem/kind.h"
#include "ring/state.h"

struct training_data offer_rows(struct ring *ring, const struct batch *batch, size_t rows)
{
    struct samples used[ROLE_COUNT] = {0};
    for (enum role role = 0; role < ROLE_COUNT && batch->rows >= rows && rows > 0; role++)
        if (fit_uses(ring->config, &ring->run.settings, role))
            used[role] = samples_rows(batch->streams[role], 0, rows);
    struct projection_cache cache = {ring->run.schedule.looks_ahead ? &ring->projection : NULL,
                                     &batch->projected};
    return (struct training_data){used[ROLE_INPUT], used[ROLE_SECOND], used[ROLE_REFERENCE], cache};
}

void offer_aim(struct ring *ring)
{
    struct matrix block = ring->run.filters[SIDE_MAIN].block;
    if (!ring->run.schedule.looks_ahead || block.cols > FEW_PROJECTIONS || matrix_is_zero(block))
        return;
    projection_cover(&ring->scratch, &ring->projection, block);
    ring->host.set_projection(ring->host.context, &ring->projection);
}

bool offer_compressed_hold_output(const struct ring *ring)
{
    return (ring->run.step.tasks & TASK_LEARN) && ring->run.schedule.compressed_hold_output &&
           !gaps_are_known(ring);
}

struct training_data offer_training(const struct ring *ring, struct arena *arena,
                                    struct training_data batch)
{
    if (!ring->run.schedule.remembers && gaps_are_known(ring))
        batch = (struct training_data){.signals = gaps_leave_out(ring, arena, batch.signals),
                                       .second = gaps_leave_out(ring, arena, batch.second),
                                       .reference = gaps_leave_out(ring, arena, batch.reference)};
    bool has_rows = batch.signals.rows > 0;
    struct training_data training = has_rows && presence_can_learn(ring)
                                        ? memory_training_data(&ring->run.memory, batch)
                                        : (struct training_data){0};
    if (!(ring->run.settings.problem.kind->needs & NEEDS_REFERENCE))
        training.reference = (struct samples){0};
    return training;
}

struct node_data offer_data(const struct ring *ring, struct training_data training, enum side side)
{
    unsigned needs = ring->run.settings.problem.kind->needs;
    struct node_data data = {.node = ring->self};
    if (side == SIDE_MAIN) {
        data.signals = training.signals;
        data.cache = training.cache;
        data.terms = &ring->run.terms;
    }
    if (side == SIDE_MAIN && (needs & NEEDS_SECOND))
        data.second = training.second;
    if (side == SIDE_PARTNER && (needs & NEEDS_PARTNER))
        data.signals = training.second;
    return data;
}

static struct compressed sum_compressed(struct ring *ring, const struct gathered *gathered,
                                        struct training_data training, enum side side)
{
    struct run *run = &ring->run;
    struct filter *filter = &run->filters[side];
    struct node_data data = offer_data(ring, training, side);
    bool shared = run->child_count > 0 || run->parent != run->step.root;
    if (data.signals.rows == 0)
        filter->basis.cols = 0;
    else if (shared && data.terms &&
             limit_is_orthonormal(kind_limit(run->settings.problem.kind, run->terms.limit)))
        filter_offer_white(gathered->arena, filter, data.signals);
    else
        filter_offer(filter, shared);
    struct compressed *compressed =
        arena_take(gathered->arena, run->child_count + 1, sizeof *compressed);
    if (data.signals.rows > 0)
        compressed[0] = compressed_through(gathered->arena, &run->settings.problem, &data,
                                           filter->basis, run->settings.precision);
    for (size_t i = 0; i < run->child_count; i++)
        compressed[i + 1] = gathered->branches[i].compressed[side];
    return compressed_sum(gathered->arena, compressed, run->child_count + 1);
}

struct matrix offer_block(const struct ring *ring, struct arena *arena)
{
    struct matrix block = ring->run.filters[SIDE_MAIN].block;
    bool left_out = ring->run.settings.live && !presence_can_learn(ring);
    return left_out ? matrix_zeros(arena, block.rows, block.cols) : block;
}

/* For a residual, the reference is taken off here, so that it need not travel. */
static struct samples sum_outputs(struct ring *ring, const struct gathered *gathered)
{
    const struct run *run = &ring->run;
    struct arena *arena = gathered->arena;
    struct training_data batch = gathered->batch;
    struct matrix block = offer_block(ring, arena);
    struct samples *parts = arena_take(arena, run->child_count + 1, sizeof *parts);
    bool subtracts = ring->config->output.residual && batch.reference.cols > 0;
    if (subtracts || (batch.signals.rows > 0 && !matrix_is_zero(block))) {
        struct matrix own = projection_cache_product(arena, batch.cache, batch.signals, block);
        if (subtracts)
            matrix_add(own, -1,
                       samples_as_matrix(samples_clone(arena, batch.reference, PRECISION_F64)));
        parts[0] = samples_from(arena, own, run->settings.precision);
    }
    for (size_t i = 0; i < run->child_count; i++)
        parts[i + 1] = gathered->branches[i].fused;
    return run->child_count == 0 ? parts[0] : samples_sum(arena, parts, run->child_count + 1);
}

void offer_signals(struct ring *ring, const struct gathered *gathered, struct gather *answer)
{
    const struct run *run = &ring->run;
    struct samples reference = {0};
    if ((run->step.tasks & TASK_LEARN) && !schedule_fell_short(run->step, answer->least_rows)) {
        struct training_data training = offer_training(ring, gathered->arena, gathered->batch);
        reference = training.reference;
        for (enum side side = 0; side < SIDES; side++)
            answer->compressed[side] = sum_compressed(ring, gathered, training, side);
    }
    if (run->step.tasks & TASK_EMIT) {
        if (!offer_compressed_hold_output(ring))
            answer->fused = sum_outputs(ring, gathered);
        else if (ring->config->output.residual)
            reference = gathered->batch.reference;
    }
    if (reference.cols > 0)
        answer->reference = samples_clone(gathered->arena, reference, run->settings.precision);
}
