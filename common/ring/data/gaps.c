#include "ring/data/gaps.h"

#include <assert.h>

#include <string.h>

#include "config/fit.h"

/* The flags of one row. */
#define KNOWN 1U      /* all nodes of this epoch know that it is a gap */
#define UNSKETCHED 2U /* it has been taken out of this node's sketches */

/* A batch with less than 1 in this many rows whole teaches too little, unless it is the only one.
 */
#define ENOUGH_SHARE 4

void gaps_reset(struct gaps *gaps)
{
    gaps->marks.size = gaps->known_count = 0;
}

void gaps_free(struct gaps *gaps)
{
    buffer_free(&gaps->marks);
}

/* NULL if the marks are not of the present batch. */
static uint8_t *present_marks(const struct gaps *gaps)
{
    return gaps->marks.size > 0 && gaps->batch == gaps->cursor->step.batch ? gaps->marks.data
                                                                           : NULL;
}

static void keep_only(struct gaps *gaps, uint8_t flag)
{
    for (size_t t = 0; t < gaps->marks.size; t++)
        gaps->marks.data[t] &= flag;
}

/* A byte for each row. */
static uint8_t *expand(struct arena *arena, struct labels labels, size_t rows)
{
    uint8_t *each = arena_take(arena, rows, 1);
    labels_merge_into(labels, each, rows);
    return each;
}

void gaps_begin_epoch(struct gaps *gaps)
{
    keep_only(gaps, UNSKETCHED);
    gaps->known_count = 0;
}

/* A gap in an input whose block is zero does not touch the output. */
struct labels gaps_find_own(const struct gaps *gaps, struct arena *arena, const struct batch *batch)
{
    const struct config *config = gaps->env->config;
    unsigned in_learning = 0, in_output = 0;
    unsigned in_residual =
        gaps->cursor->schedule.sums_residual ? GAP_BIT_MISSING(ROLE_REFERENCE) : 0;
    if (!batch->gaps)
        return (struct labels){0};
    for (enum role role = 0; role < ROLE_COUNT; role++)
        if (fit_uses(config, &gaps->run->settings, role))
            in_learning |= GAP_BIT_MISSING(role) | GAP_BIT_SETTLING(role);
    if (!matrix_is_zero(filter_weights(gaps->filter)))
        in_output = GAP_BIT_MISSING(ROLE_INPUT);
    uint8_t *each = arena_take(arena, batch->rows, 1);
    for (size_t t = 0; t < batch->rows; t++)
        each[t] = (batch->gaps[t] & in_output)     ? GAP_OUTPUT
                  : (batch->gaps[t] & in_residual) ? GAP_RESIDUAL
                  : (batch->gaps[t] & in_learning) ? GAP_LEARNING
                                                   : GAP_NONE;
    return labels_pack(arena, each, batch->rows);
}

struct labels gaps_merge(struct arena *arena, const struct gather *parts, size_t count, size_t rows)
{
    uint8_t *each = NULL;
    for (size_t i = 0; i < count; i++) {
        each = !each && parts[i].gaps.count > 0 ? arena_take(arena, rows, 1) : each;
        labels_merge_into(parts[i].gaps, each, rows);
    }
    return each ? labels_pack(arena, each, rows) : (struct labels){0};
}

struct labels gaps_find_new(const struct gaps *gaps, const struct gather *all)
{
    const struct cursor *cursor = gaps->cursor;
    const uint8_t *marks = present_marks(gaps);
    size_t rows = all->least_rows;
    if (all->gaps.count == 0 || cursor->schedule.labelled || cursor->schedule.frozen ||
        !step_is_one_batch(cursor->step) || schedule_fell_short(cursor->step, rows))
        return (struct labels){0};
    uint8_t *each = expand(gaps->env->scratch, all->gaps, rows);
    for (size_t t = 0; t < rows; t++)
        each[t] = each[t] && !(marks && t < gaps->marks.size && (marks[t] & KNOWN));
    return labels_pack(gaps->env->scratch, each, rows);
}

struct labels gaps_mask_labels(struct arena *arena, const struct gather *all)
{
    size_t rows = all->least_rows;
    uint8_t *each = expand(arena, all->labels, rows), *gaps = expand(arena, all->gaps, rows);
    for (size_t t = 0; t < rows; t++)
        each[t] = gaps[t] ? 0 : each[t];
    struct labels labels = labels_pack(arena, each, rows);
    if (labels.count > 0)
        return labels;
    /* The nodes read the batch's length off the runs. */
    return (struct labels){arena_copy(arena, &(struct label_run){rows, 0}, 1, sizeof *labels.runs),
                           1};
}

void gaps_take(struct gaps *gaps, struct labels announced, const struct batch *batch)
{
    struct step step = gaps->cursor->step;
    size_t rows = labels_count(announced, 0) + labels_count(announced, 1);
    if (rows == 0 || rows > (batch ? batch->rows : step.rows))
        return;
    if (!present_marks(gaps) || gaps->marks.size != rows) {
        gaps_reset(gaps);
        memset(buffer_reserve(&gaps->marks, rows), 0, rows);
        gaps->marks.size = rows;
        gaps->batch = step.batch;
    }
    uint8_t *fresh = expand(gaps->env->scratch, announced, rows), *marks = gaps->marks.data;
    for (size_t t = 0; t < rows; t++) {
        gaps->known_count += fresh[t] && !(marks[t] & KNOWN);
        marks[t] |= fresh[t] ? KNOWN : 0;
    }
    assert(gaps->known_count <= rows);
}

bool gaps_are_known(const struct gaps *gaps)
{
    return present_marks(gaps) && gaps->known_count > 0;
}

bool gaps_leave_enough(const struct gaps *gaps)
{
    size_t whole = gaps->marks.size - gaps->known_count;
    if (!gaps_are_known(gaps))
        return true;
    return whole > 0 &&
           (gaps->cursor->schedule.uses_memory || gaps->run->settings.batch == BATCH_ALL ||
            ENOUGH_SHARE * whole >= gaps->marks.size);
}

struct samples gaps_leave_out(const struct gaps *gaps, struct arena *arena, struct samples rows)
{
    if (!gaps_are_known(gaps) || rows.rows != gaps->marks.size)
        return rows;
    struct samples whole =
        samples_unset(arena, rows.rows - gaps->known_count, rows.cols, rows.precision);
    size_t kept = 0;
    for (size_t t = 0; t < rows.rows; t++)
        if (!(gaps->marks.data[t] & KNOWN))
            samples_copy(samples_rows(whole, kept++, 1), samples_rows(rows, t, 1));
    assert(kept == whole.rows);
    return whole;
}

struct labels gaps_claim_sketched(struct gaps *gaps)
{
    size_t rows = gaps->marks.size;
    assert(gaps_are_known(gaps));
    uint8_t *sketched = arena_take(gaps->env->scratch, rows, 1), *marks = gaps->marks.data;
    for (size_t t = 0; t < rows; t++) {
        sketched[t] = marks[t] == KNOWN;
        marks[t] |= sketched[t] ? UNSKETCHED : 0;
    }
    return labels_pack(gaps->env->scratch, sketched, rows);
}

struct labels gaps_known(const struct gaps *gaps)
{
    uint8_t *known = arena_take(gaps->env->scratch, gaps->marks.size, 1);
    for (size_t t = 0; t < gaps->marks.size; t++)
        known[t] = gaps->marks.data[t] & KNOWN;
    return labels_pack(gaps->env->scratch, known, gaps->marks.size);
}

void gaps_note_sketched(struct gaps *gaps)
{
    keep_only(gaps, KNOWN);
}

struct labels gaps_at_least(struct arena *arena, struct labels gathered, enum gap least,
                            size_t rows)
{
    if (gathered.count == 0)
        return gathered;
    uint8_t *each = expand(arena, gathered, rows);
    for (size_t t = 0; t < rows; t++)
        each[t] = each[t] >= least;
    return labels_pack(arena, each, rows);
}

void gaps_fill_rows(struct arena *arena, struct labels gathered, enum gap least, double value,
                    struct matrix rows)
{
    const uint8_t *each = gathered.count > 0 ? expand(arena, gathered, rows.rows) : NULL;
    for (size_t t = 0; t < rows.rows && each; t++)
        for (size_t q = 0; q < rows.cols && each[t] >= least; q++)
            AT(rows, t, q) = value;
}

void gaps_clear_known(const struct gaps *gaps, struct matrix rows)
{
    for (size_t t = 0; t < rows.rows && t < gaps->marks.size && gaps_are_known(gaps); t++)
        if (gaps->marks.data[t] & KNOWN)
            matrix_clear(matrix_rows(rows, t, 1));
}
