/* Delay lines: each channel becomes `count` neighbouring columns, delayed by 0, 1 and so on. They
 * hold zeros before the first sample. */
#include "stream/dsp/taps.h"

#include <assert.h>
#include <string.h>

#include "math/simd.h"

struct taps {
    size_t count;   /* columns for each channel */
    size_t columns; /* of all channels */
    void *last_row; /* the last that was written, in its own precision */
};

static struct stage_plan plan(const struct stage_settings *settings, enum role role)
{
    if (settings->taps <= 1 || !role_is_filtered(role))
        return (struct stage_plan){0};
    return (struct stage_plan){
        .enabled = true, .expansion = settings->taps, .delay = settings->taps - 1};
}

static void *create(struct arena *arena, const struct stage_settings *settings, size_t channels)
{
    struct taps *taps = arena_take(arena, 1, sizeof *taps);
    size_t columns = settings->taps * channels;
    *taps = (struct taps){settings->taps, columns, arena_take(arena, columns, sizeof(double))};
    return taps;
}

static void reset(void *state)
{
    struct taps *taps = state;
    memset(taps->last_row, 0, taps->columns * sizeof(double));
}

/* A row is the one before it, moved right by a column. That pushes each channel's oldest sample
 * into the next channel's first column, where the new sample then replaces it. */
static void execute(void *state, struct samples from, struct samples to)
{
    struct taps *taps = state;
    assert(to.cols == taps->columns && to.cols == from.cols * taps->count);
    const void *before = taps->last_row;
    if (to.cols == 0)
        return;
    for (size_t t = 0; t < from.rows; t++) {
        char *row = samples_row(to, t);
        memcpy(row + to.precision, before, (to.cols - 1) * to.precision);
        for (size_t c = 0; c < from.cols; c++)
            store_one(to.precision, row, c * taps->count,
                      load_one(to.precision, samples_row(from, t), c));
        before = row;
    }
    memmove(taps->last_row, before, to.cols * to.precision);
}

const struct stage_type taps_stage = {
    .plan = plan, .create = create, .reset = reset, .execute = execute};
