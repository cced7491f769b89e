#include "ring/data/anchor.h"

#include <math.h>
#include <string.h>

#include "base/random.h"
#include "math/power.h"
#include "math/quantise.h"
#include "ring/core/token.h"

/* The anchor's noise is this many dB below the residual, which takes under 3 bits a sample. */
#define ANCHOR_DECIBELS 12

void anchor_reset(struct anchor *anchor)
{
    anchor->outgoing = (struct samples){0};
    anchor->checksum = 0;
}

void anchor_free(struct anchor *anchor)
{
    arena_free(&anchor->outgoing_arena);
    buffer_free(&anchor->pending);
}

/* Whether the memories can still take an anchor for the present batch, now or once they hold it. */
static bool is_open(const struct cursor *cursor)
{
    struct history history = cursor->token.history;
    return history.batches <= cursor->step.batch ||
           (history.batches == cursor->step.batch + 1 && !history.is_anchored);
}

/* In the first round the filter is still partly random, and its residual would only add noise. */
bool anchor_is_wanted(const struct anchor *anchor)
{
    const struct cursor *cursor = anchor->cursor;
    return cursor->schedule.anchors && cursor->step.extra == 0 && is_open(cursor) &&
           cursor->token.progress.iteration >= cursor->schedule.member_count;
}

void anchor_offer(struct anchor *anchor, struct matrix residual, struct labels gaps)
{
    struct arena *scratch = anchor->env->scratch;
    struct matrix rows = matrix_clone(scratch, residual);
    int *codes = arena_take(scratch, rows.cols, sizeof *codes);
    gaps_fill_rows(scratch, gaps, GAP_LEARNING, 0, rows);
    for (size_t q = 0; q < rows.cols; q++) {
        double power = samples_power(samples_of(matrix_cols(rows, q, 1)));
        codes[q] = power > 0 ? step_code_for_noise(power * pow(10, -ANCHOR_DECIBELS / 10.0)) : 0;
    }
    arena_reset(&anchor->outgoing_arena);
    struct samples rounded = samples_quantise(&anchor->outgoing_arena, samples_of(rows), codes);
    anchor->outgoing = rounded.step_codes ? rounded : (struct samples){0};
}

/* The checksum of the present batch's anchor, with these rows added. */
static uint64_t checksum_with(const struct anchor *anchor, struct samples rows)
{
    const struct cursor *cursor = anchor->cursor;
    uint64_t checksum = anchor->pending_batch == cursor->step.batch ? anchor->checksum : 0;
    if (rows.cols == 0)
        return checksum;
    checksum = hash_number(checksum, cursor_first_sample(cursor));
    for (size_t i = 0; i < rows.rows * rows.cols; i++) {
        double value = samples_get(rows, i / rows.cols, i % rows.cols);
        uint64_t bits;
        memcpy(&bits, &value, sizeof bits);
        checksum = hash_number(checksum, bits);
    }
    return checksum | 1;
}

void anchor_add_to_order(const struct anchor *anchor, struct order *order)
{
    const struct cursor *cursor = anchor->cursor;
    struct history *history = &order->token.history;
    uint64_t checksum = checksum_with(anchor, anchor->outgoing);
    order->anchor = anchor->outgoing;
    order->applies_anchor = checksum != 0 && step_is_one_batch(cursor->step) && is_open(cursor) &&
                            history->batches == cursor->step.batch + 1 && history->hash != 0;
    if (order->applies_anchor)
        history_add_anchor(history, checksum);
}

static struct matrix pending_rows(struct anchor *anchor)
{
    const struct settings *settings = &anchor->run->settings;
    return samples_as_matrix(
        samples_in(&anchor->pending, settings->batch, settings->problem.outputs, PRECISION_F64));
}

/* The rows are outside input. Those that do not fit the step are left out, and so this node's
 * history will differ. */
static void add_pending(struct anchor *anchor, struct samples rows)
{
    const struct cursor *cursor = anchor->cursor;
    size_t batch = anchor->run->settings.batch;
    size_t first = (size_t)(cursor_first_sample(cursor) - cursor->step.batch * batch);
    if (rows.cols != anchor->run->settings.problem.outputs || first > batch ||
        rows.rows > batch - first)
        return;
    struct matrix pending = pending_rows(anchor);
    if (anchor->checksum == 0 || anchor->pending_batch != cursor->step.batch)
        matrix_clear(pending);
    samples_copy(samples_of(matrix_rows(pending, first, rows.rows)), rows);
    anchor->checksum = checksum_with(anchor, rows);
    anchor->pending_batch = cursor->step.batch;
}

void anchor_take(struct anchor *anchor, const struct order *order)
{
    if (order->anchor.cols > 0)
        add_pending(anchor, order->anchor);
    anchor->outgoing = (struct samples){0};
    if (!order->applies_anchor || checksum_with(anchor, (struct samples){0}) == 0)
        return;
    node_memory_add_anchor(anchor->memory, pending_rows(anchor), anchor->checksum);
    anchor->checksum = 0;
}
