#include "problem/kind.h"
#include "ring/state.h"

bool offer_views_hold_output(const struct ring *ring)
{
    return (ring->run.step.tasks & TASK_LEARN) && !ring->run.labelled;
}

struct lesson offer_lesson(const struct ring *ring, struct lesson batch)
{
    struct lesson lesson = ring->run.labelled ? recall_lesson(&ring->run.recall) : batch;
    if (!(ring->run.settings.problem.kind->needs & NEEDS_REFERENCE))
        lesson.reference = (struct matrix){0};
    return lesson;
}

struct holding offer_holding(const struct ring *ring, struct lesson lesson, enum side side)
{
    unsigned needs = ring->run.settings.problem.kind->needs;
    struct holding holding = {.node = ring->self};
    if (side == SIDE_MAIN) {
        holding.signals = lesson.signals;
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
    const struct run *run = &ring->run;
    struct holding holding = offer_holding(ring, lesson, side);
    struct view *views = arena_take(gathered->arena, run->child_count + 1, sizeof *views);
    if (holding.signals.rows > 0)
        views[0] = view_compressed(gathered->arena, &run->settings.problem, &holding,
                                   filter_basis(&run->filters[side]), run->settings.precision);
    for (size_t i = 0; i < run->child_count; i++)
        views[i + 1] = gathered->branches[i].views[side];
    return view_sum(gathered->arena, views, run->child_count + 1);
}

static struct samples sum_outputs(struct ring *ring, const struct gathered *gathered)
{
    const struct run *run = &ring->run;
    struct matrix block = run->filters[SIDE_MAIN].block;
    struct samples *parts = arena_take(gathered->arena, run->child_count + 1, sizeof *parts);
    if (gathered->batch.signals.rows > 0 && !matrix_is_zero(block))
        parts[0] = samples_filtered(gathered->arena, gathered->batch.signals, block,
                                    run->settings.precision);
    for (size_t i = 0; i < run->child_count; i++)
        parts[i + 1] = gathered->branches[i].fused;
    return run->child_count == 0 ? parts[0]
                                 : samples_sum(gathered->arena, parts, run->child_count + 1);
}

void offer_signals(struct ring *ring, const struct gathered *gathered, struct gather *answer)
{
    const struct run *run = &ring->run;
    struct matrix reference = {0};
    if (run->step.tasks & TASK_LEARN) {
        struct lesson lesson = offer_lesson(ring, gathered->batch);
        reference = lesson.reference;
        for (enum side side = 0; side < SIDES; side++)
            answer->views[side] = sum_views(ring, gathered, lesson, side);
    }
    if (run->step.tasks & TASK_EMIT) {
        if (!offer_views_hold_output(ring))
            answer->fused = sum_outputs(ring, gathered);
        if (ring->config->output.residual)
            reference = gathered->batch.reference;
    }
    if (reference.cols > 0)
        answer->reference = samples_from(gathered->arena, reference, run->settings.precision);
}
