#include "config/fit.h"
#include "problem/constraint.h"
#include "problem/kind.h"
#include "ring/state.h"

struct lesson offer_rows(struct ring *ring, const struct batch *batch, size_t rows)
{
    struct samples used[ROLE_COUNT] = {0};
    for (enum role role = 0; role < ROLE_COUNT && batch->rows >= rows && rows > 0; role++)
        if (fit_uses(ring->config, &ring->run.settings, role))
            used[role] = samples_rows(batch->streams[role], 0, rows);
    struct sight sight = {ring->run.plan.looks_ahead ? &ring->lens : NULL, &batch->glimpse};
    return (struct lesson){used[ROLE_INPUT], used[ROLE_SECOND], used[ROLE_REFERENCE], sight};
}

void offer_aim(struct ring *ring)
{
    struct matrix block = ring->run.filters[SIDE_MAIN].block;
    if (!ring->run.plan.looks_ahead || block.cols > FEW_PROJECTIONS || matrix_is_zero(block))
        return;
    lens_cover(&ring->scratch, &ring->lens, block);
    ring->host.aim(ring->host.context, &ring->lens);
}

bool offer_views_hold_output(const struct ring *ring)
{
    return (ring->run.step.tasks & TASK_LEARN) && ring->run.plan.views_hold_output &&
           !gaps_are_known(ring);
}

struct lesson offer_lesson(const struct ring *ring, struct arena *arena, struct lesson batch)
{
    if (!ring->run.plan.remembers && gaps_are_known(ring))
        batch = (struct lesson){.signals = gaps_leave_out(ring, arena, batch.signals),
                                .second = gaps_leave_out(ring, arena, batch.second),
                                .reference = gaps_leave_out(ring, arena, batch.reference)};
    bool has_rows = batch.signals.rows > 0;
    struct lesson lesson = has_rows && presence_can_learn(ring)
                               ? recall_lesson(&ring->run.recall, batch)
                               : (struct lesson){0};
    if (!(ring->run.settings.problem.kind->needs & NEEDS_REFERENCE))
        lesson.reference = (struct samples){0};
    return lesson;
}

struct holding offer_holding(const struct ring *ring, struct lesson lesson, enum side side)
{
    unsigned needs = ring->run.settings.problem.kind->needs;
    struct holding holding = {.node = ring->self};
    if (side == SIDE_MAIN) {
        holding.signals = lesson.signals;
        holding.sight = lesson.sight;
        holding.terms = &ring->run.terms;
    }
    if (side == SIDE_MAIN && (needs & NEEDS_CONTRAST))
        holding.contrast = lesson.second;
    if (side == SIDE_PARTNER && (needs & NEEDS_PARTNER))
        holding.signals = lesson.second;
    return holding;
}

static struct view sum_views(struct ring *ring, const struct gathered *gathered,
                             struct lesson lesson, enum side side)
{
    struct run *run = &ring->run;
    struct filter *filter = &run->filters[side];
    struct holding holding = offer_holding(ring, lesson, side);
    bool shared = run->child_count > 0 || run->parent != run->step.root;
    if (holding.signals.rows == 0)
        filter->basis.cols = 0;
    else if (shared && holding.terms &&
             limit_is_orthonormal(kind_limit(run->settings.problem.kind, run->terms.limit)))
        filter_offer_white(gathered->arena, filter, holding.signals);
    else
        filter_offer(filter, shared);
    struct view *views = arena_take(gathered->arena, run->child_count + 1, sizeof *views);
    if (holding.signals.rows > 0)
        views[0] = view_compressed(gathered->arena, &run->settings.problem, &holding, filter->basis,
                                   run->settings.precision);
    for (size_t i = 0; i < run->child_count; i++)
        views[i + 1] = gathered->branches[i].views[side];
    return view_sum(gathered->arena, views, run->child_count + 1);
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
    struct lesson batch = gathered->batch;
    struct matrix block = offer_block(ring, arena);
    struct samples *parts = arena_take(arena, run->child_count + 1, sizeof *parts);
    bool subtracts = ring->config->output.residual && batch.reference.cols > 0;
    if (subtracts || (batch.signals.rows > 0 && !matrix_is_zero(block))) {
        struct matrix own = sight_product(arena, batch.sight, batch.signals, block);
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
    if ((run->step.tasks & TASK_LEARN) && !plan_fell_short(run->step, answer->least_rows)) {
        struct lesson lesson = offer_lesson(ring, gathered->arena, gathered->batch);
        reference = lesson.reference;
        for (enum side side = 0; side < SIDES; side++)
            answer->views[side] = sum_views(ring, gathered, lesson, side);
    }
    if (run->step.tasks & TASK_EMIT) {
        if (!offer_views_hold_output(ring))
            answer->fused = sum_outputs(ring, gathered);
        else if (ring->config->output.residual)
            reference = gathered->batch.reference;
    }
    if (reference.cols > 0)
        answer->reference = samples_clone(gathered->arena, reference, run->settings.precision);
}
