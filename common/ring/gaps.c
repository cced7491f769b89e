/* A row that lacks a value on any node is learned from by none. Nodes tell of their gaps with each
 * step. A root that hears of new ones passes them on, and has the step taken again. So a batch
 * without gaps costs nothing more. */
#include <math.h>
#include <string.h>

#include "config/fit.h"
#include "ring/state.h"

/* For each row of the batch. */
#define KNOWN 1U     /* to all nodes of this epoch */
#define FORGOTTEN 2U /* it has been taken out of this node's sketches */

/* A batch with less than this share of whole rows teaches too little, unless it is the only one. */
#define ENOUGH_SHARE 4

static uint8_t *marks_of(const struct ring *ring)
{
    const struct run *run = &ring->run;
    return ring->gaps.size > 0 && run->gaps_batch == run->step.batch ? ring->gaps.data : NULL;
}

bool gaps_are_known(const struct ring *ring)
{
    return marks_of(ring) && ring->run.gaps_known > 0;
}

void gaps_new_epoch(struct ring *ring)
{
    for (size_t t = 0; t < ring->gaps.size; t++)
        ring->gaps.data[t] &= FORGOTTEN;
    ring->run.gaps_known = 0;
}

struct labels gaps_own(const struct ring *ring, struct arena *arena, const struct batch *batch)
{
    const struct run *run = &ring->run;
    unsigned used = 0, heard = ring->config->output.residual ? 1U << ROLE_REFERENCE : 0;
    if (!batch->gaps)
        return (struct labels){0};
    for (enum role role = 0; role < ROLE_COUNT; role++)
        used |= (unsigned)fit_uses(ring->config, &run->settings, role) << role;
    heard |= (unsigned)!matrix_is_zero(run->filters[SIDE_MAIN].block) << ROLE_INPUT;
    uint8_t *each = arena_take(arena, batch->rows, 1);
    for (size_t t = 0; t < batch->rows; t++)
        each[t] = (batch->gaps[t] & heard)  ? GAP_OUTPUT
                  : (batch->gaps[t] & used) ? GAP_LEARNING
                                            : GAP_NONE;
    return labels_pack(arena, each, batch->rows);
}

static uint8_t *expand(struct arena *arena, struct labels labels, size_t rows)
{
    uint8_t *each = arena_take(arena, rows, 1);
    labels_raise(labels, each, rows);
    return each;
}

struct labels gaps_join(struct arena *arena, const struct gather *parts, size_t count, size_t rows)
{
    uint8_t *each = NULL;
    for (size_t i = 0; i < count; i++) {
        each = !each && parts[i].gaps.count > 0 ? arena_take(arena, rows, 1) : each;
        labels_raise(parts[i].gaps, each, rows);
    }
    return each ? labels_pack(arena, each, rows) : (struct labels){0};
}

struct labels gaps_new(struct ring *ring, const struct gather *all)
{
    const uint8_t *marks = marks_of(ring);
    size_t rows = all->least_rows;
    if (all->gaps.count == 0 || ring->run.schedule.labelled ||
        schedule_fell_short(ring->run.step, rows))
        return (struct labels){0};
    uint8_t *each = expand(&ring->scratch, all->gaps, rows);
    for (size_t t = 0; t < rows; t++)
        each[t] = each[t] && !(marks && t < ring->gaps.size && (marks[t] & KNOWN));
    return labels_pack(&ring->scratch, each, rows);
}

struct labels gaps_unlabel(struct arena *arena, const struct gather *all)
{
    size_t rows = all->least_rows;
    uint8_t *each = expand(arena, all->labels, rows), *gaps = expand(arena, all->gaps, rows);
    for (size_t t = 0; t < rows; t++)
        each[t] = gaps[t] ? 0 : each[t];
    struct labels labels = labels_pack(arena, each, rows);
    return labels.count > 0
               ? labels
               : (struct labels){
                     arena_copy(arena, &(struct label_run){rows, 0}, 1, sizeof *labels.runs), 1};
}

void gaps_take(struct ring *ring, struct labels gaps, const struct batch *batch)
{
    struct run *run = &ring->run;
    size_t rows = labels_count(gaps, 0) + labels_count(gaps, 1);
    if (rows == 0 || (batch ? rows > batch->rows : rows > run->step.rows))
        return;
    if (!marks_of(ring) || ring->gaps.size != rows) {
        ring->gaps.size = 0;
        memset(buffer_reserve(&ring->gaps, rows), 0, rows);
        ring->gaps.size = rows;
        run->gaps_batch = run->step.batch;
        run->gaps_known = 0;
    }
    uint8_t *fresh = expand(&ring->scratch, gaps, rows), *marks = ring->gaps.data;
    for (size_t t = 0; t < rows; t++) {
        run->gaps_known += fresh[t] && !(marks[t] & KNOWN);
        marks[t] |= fresh[t] ? KNOWN : 0;
    }
}

void gaps_forget(struct ring *ring, const struct batch *batch)
{
    struct run *run = &ring->run;
    size_t rows = ring->gaps.size;
    if (!gaps_are_known(ring) || run->memory.options.sketch_rows == 0 ||
        !presence_can_learn(ring) || run->token.history.batches != run->step.batch + 1 ||
        rows > batch->rows)
        return;
    uint8_t *fresh = arena_take(&ring->scratch, rows, 1), *marks = ring->gaps.data;
    for (size_t t = 0; t < rows; t++) {
        fresh[t] = marks[t] == KNOWN;
        marks[t] |= fresh[t] ? FORGOTTEN : 0;
    }
    memory_remove(&run->memory, offer_rows(ring, batch, rows),
                  labels_pack(&ring->scratch, fresh, rows));
}

void gaps_remembered_anew(struct ring *ring)
{
    for (size_t t = 0; t < ring->gaps.size; t++)
        ring->gaps.data[t] &= KNOWN;
}

bool gaps_leave_enough(const struct ring *ring)
{
    const struct run *run = &ring->run;
    size_t whole = ring->gaps.size - run->gaps_known;
    if (!gaps_are_known(ring))
        return true;
    return whole > 0 && (run->schedule.remembers || run->settings.batch == BATCH_ALL ||
                         ENOUGH_SHARE * whole >= ring->gaps.size);
}

struct samples gaps_leave_out(const struct ring *ring, struct arena *arena, struct samples rows)
{
    if (!gaps_are_known(ring) || rows.rows != ring->gaps.size)
        return rows;
    struct samples whole =
        samples_unset(arena, rows.rows - ring->run.gaps_known, rows.cols, rows.precision);
    for (size_t t = 0, kept = 0; t < rows.rows; t++)
        if (!(ring->gaps.data[t] & KNOWN))
            samples_copy(samples_rows(whole, kept++, 1), samples_rows(rows, t, 1));
    return whole;
}

void gaps_show(struct arena *arena, struct labels gaps, struct matrix output)
{
    const uint8_t *each = gaps.count > 0 ? expand(arena, gaps, output.rows) : NULL;
    for (size_t t = 0; t < output.rows && each; t++)
        for (size_t q = 0; q < output.cols && each[t] == GAP_OUTPUT; q++)
            AT(output, t, q) = NAN;
}
