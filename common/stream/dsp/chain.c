/* The table of stages, and running those that are enabled one after another. Samples are never
 * copied for their own sake: a stage works in place if it may, and else writes to a buffer in which
 * the later stages can. */
#include "stream/dsp/chain.h"

#include <assert.h>

#include "base/bounds.h"
#include "stream/dsp/bandpass.h"
#include "stream/dsp/biquads.h"
#include "stream/dsp/highpass.h"
#include "stream/dsp/lowpass.h"
#include "stream/dsp/notch.h"
#include "stream/dsp/taps.h"

/* In the order in which they run. Taps come last, so that no filter works on delayed copies. */
static const struct stage_type *const stage_types[] = {
    &highpass_stage, &bandpass_stage, &lowpass_stage, &notch_stage, &taps_stage,
};

struct stage {
    const struct stage_type *type;
    void *state;
    size_t expansion; /* columns that come out for each that goes in */
};

struct stage_plan chain_plan(const struct stage_settings *settings, enum role role)
{
    struct stage_plan all = {.expansion = 1};
    for (size_t i = 0; i < COUNT_OF(stage_types); i++) {
        struct stage_plan plan = stage_types[i]->plan(settings, role);
        if (!plan.enabled)
            continue;
        /* There is one buffer for widened samples, so only one stage may add columns. */
        assert(plan.expansion == 1 || (plan.expansion > 1 && all.expansion == 1));
        all.enabled = true;
        all.expansion *= plan.expansion;
        all.delay += plan.delay;
        all.adds_digits |= plan.adds_digits;
    }
    return all;
}

struct chain chain_create(struct arena *arena, const struct stage_settings *settings,
                          enum role role, size_t channels)
{
    struct chain chain = {.stages = arena_take(arena, COUNT_OF(stage_types), sizeof(struct stage)),
                          .plan = chain_plan(settings, role)};
    for (size_t i = 0; i < COUNT_OF(stage_types); i++) {
        const struct stage_type *type = stage_types[i];
        struct stage_plan plan = type->plan(settings, role);
        if (!plan.enabled)
            continue;
        chain.stages[chain.count++] =
            (struct stage){type, type->create(arena, settings, channels), plan.expansion};
        channels *= plan.expansion;
    }
    return chain;
}

void chain_reset(struct chain *chain)
{
    for (size_t i = 0; i < chain->count; i++)
        chain->stages[i].type->reset(chain->stages[i].state);
}

const struct biquad *chain_sections(struct arena *arena, const struct chain *chain, size_t *count)
{
    struct biquad *all = arena_take(arena, chain->count * MAX_BIQUADS, sizeof *all);
    *count = 0;
    for (const struct stage *stage = chain->stages; stage < chain->stages + chain->count; stage++) {
        size_t own = 0;
        const struct biquad *sections =
            stage->type->sections ? stage->type->sections(stage->state, &own) : NULL;
        for (size_t i = 0; i < own; i++)
            all[(*count)++] = sections[i];
    }
    return all;
}

/* The place of `rows`, with `cols` columns, in a buffer that holds the whole batch. */
static struct samples place_in(struct buffer *buffer, struct chain_room room, struct samples rows,
                               size_t cols)
{
    struct samples whole =
        samples_in(buffer, room.rows_before + rows.rows + room.rows_after, cols, rows.precision);
    return samples_rows(whole, room.rows_before, rows.rows);
}

struct samples chain_execute(struct chain *chain, struct samples rows, bool has_signal,
                             struct chain_room room)
{
    for (size_t i = 0; i < chain->count; i++) {
        const struct stage *stage = &chain->stages[i];
        if (stage->type->needs_signal && !has_signal)
            continue;
        struct samples to = rows;
        if (stage->expansion > 1)
            to = place_in(room.widened, room, rows, rows.cols * stage->expansion);
        else if (!room.in_place)
            to = place_in(room.changed, room, rows, rows.cols);
        stage->type->execute(stage->state, rows, to);
        rows = to;
        room.in_place = true;
    }
    return rows;
}
