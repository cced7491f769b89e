#include "ring/data/memory.h"

#include <assert.h>
#include <string.h>

#include "base/log.h"
#include "base/random.h"
#include "problem/kind.h"
#include "ring/core/token.h"

void node_memory_reset(struct node_memory *memory)
{
    memory->store = (struct memory){0};
    memory->history_hash = memory->resets = 0;
    memory->frozen_since_update = memory->is_catching_up = false;
}

void node_memory_configure(struct node_memory *memory, size_t sketch_rows)
{
    const struct settings *settings = &memory->run->settings;
    memory->store.options =
        (struct memory_options){.labelled = memory->cursor->schedule.labelled,
                                .sketch_rows = settings->memory > 0 ? sketch_rows : 0,
                                .memory = settings->memory * settings->rate,
                                .seed = hash_text(settings->seed, "sketch")};
}

bool node_memory_is_in_step(const struct node_memory *memory)
{
    const struct cursor *cursor = memory->cursor;
    return !cursor->schedule.uses_memory || memory->history_hash == cursor->token.history.hash;
}

void node_memory_note_order(struct node_memory *memory, bool updates)
{
    memory->frozen_since_update =
        run_is_frozen(memory->run) || (memory->frozen_since_update && !updates);
}

/* A node that restarts in a frozen run has an empty memory, but its block still fits the others.
 * So does that of the reference's node, since nothing is learned without it. */
bool node_memory_is_left_behind(const struct node_memory *memory)
{
    bool is_needed = memory->input->shape.channels[ROLE_REFERENCE] > 0 &&
                     (problem_needs(&memory->run->settings.problem) & NEEDS_REFERENCE);
    return !is_needed && !memory->run->policy.repeats_lost_work && !memory->frozen_since_update &&
           !run_is_frozen(memory->run) && !node_memory_is_in_step(memory);
}

void node_memory_add_batch(struct node_memory *memory, struct history history, struct labels labels)
{
    const struct cursor *cursor = memory->cursor;
    if (!cursor->schedule.uses_memory || history.hash == memory->history_hash)
        return;
    if (history.hash == 0 || history.hash == history_after(0, history.batches)) {
        if (memory->history_hash != 0)
            log_line(LOG_LEVEL_INFO, "the memory starts again, because some node's differs");
        memory->resets += memory->history_hash != 0;
        memory_forget(&memory->store);
        memory->history_hash = 0;
    }
    if (input_is_out(memory->input) || history.batches != cursor->step.batch + 1 ||
        history.hash != history_after(memory->history_hash, history.batches))
        return;
    const struct batch *batch = input_batch(memory->input);
    size_t rows = cursor->schedule.labelled ? labels_rows(labels) : cursor->step.rows;
    if (!batch || rows == 0 || rows > batch->rows)
        return;
    memory_add(memory->env->run_arena, &memory->store, input_rows(memory->input, batch, rows),
               labels, cursor_first_sample(cursor));
    memory->history_hash = history.hash;
    gaps_note_sketched(memory->gaps);
}

/* A sketch is linear, so a row that has been added can be subtracted. */
void node_memory_remove_gaps(struct node_memory *memory, const struct batch *batch)
{
    const struct cursor *cursor = memory->cursor;
    size_t rows = memory->gaps->marks.size;
    bool batch_is_sketched = memory->store.options.sketch_rows > 0 &&
                             node_memory_is_in_step(memory) &&
                             cursor->token.history.batches == cursor->step.batch + 1;
    if (gaps_are_known(memory->gaps) && batch_is_sketched && rows <= batch->rows)
        memory_remove(&memory->store, input_rows(memory->input, batch, rows),
                      gaps_claim_sketched(memory->gaps));
}

void node_memory_add_anchor(struct node_memory *memory, struct matrix anchor, uint64_t checksum)
{
    const struct cursor *cursor = memory->cursor;
    if (!memory->run->settings.anchored || !node_memory_is_in_step(memory) ||
        memory->history_hash == 0 || cursor->token.history.batches != cursor->step.batch + 1 ||
        !step_is_one_batch(cursor->step) || input_is_out(memory->input))
        return;
    const struct batch *batch = input_batch(memory->input);
    if (!batch || batch->rows < anchor.rows)
        return;
    gaps_clear_known(memory->gaps, anchor);
    memory_add_anchor(memory->env->run_arena, &memory->store,
                      input_rows(memory->input, batch, anchor.rows), anchor);
    memory->history_hash = history_after_anchor(memory->history_hash, checksum);
}

void node_memory_answer(struct node_memory *memory, const struct batch *batch, struct gather *own)
{
    const struct cursor *cursor = memory->cursor;
    assert(batch);
    if (!step_is_one_batch(cursor->step))
        return;
    if (!cursor->schedule.labelled)
        node_memory_add_batch(memory, cursor->token.history, (struct labels){0});
    node_memory_remove_gaps(memory, batch);
    memory->is_catching_up = cursor->schedule.keeps_spares && !node_memory_is_in_step(memory);

    own->memory_differs = cursor_has_task(cursor, TASK_LEARN) && !node_memory_is_in_step(memory) &&
                          !cursor->schedule.keeps_spares && input_is_steady(memory->input) &&
                          batch->rows >= cursor->step.rows;
}

/* The memory keeps a dead channel's past for its return, but the filter must not count on it now.
 */
static struct samples without_columns(struct arena *arena, struct samples rows,
                                      const bool *left_out)
{
    if (!left_out || rows.cols == 0)
        return rows;
    rows = samples_clone(arena, rows, rows.precision);
    for (size_t c = 0; c < rows.cols; c++)
        for (size_t t = 0; t < rows.rows && left_out[c]; t++)
            samples_set(rows, t, c, 0);
    return rows;
}

struct training_data node_memory_training_data(const struct node_memory *memory,
                                               struct arena *arena, struct training_data batch)
{
    const struct gaps *gaps = memory->gaps;
    if (!memory->cursor->schedule.uses_memory && gaps_are_known(gaps))
        batch = (struct training_data){.signals = gaps_leave_out(gaps, arena, batch.signals),
                                       .second = gaps_leave_out(gaps, arena, batch.second),
                                       .reference = gaps_leave_out(gaps, arena, batch.reference),
                                       .labels = gaps_leave_out(gaps, arena, batch.labels),
                                       .left_out = {batch.left_out[0], batch.left_out[1]}};
    if (batch.signals.rows == 0 || !node_memory_is_in_step(memory))
        return (struct training_data){0};
    struct training_data training = memory_training_data(arena, &memory->store, batch);
    const struct cursor *cursor = memory->cursor;
    if (cursor->step.sketch_rows > 0 && memory->store.options.sketch_rows > 0)
        training =
            memory_fold(arena, training, cursor->step.sketch_rows,
                        hash_number(memory->store.options.seed, cursor->token.progress.iteration /
                                                                    cursor->schedule.member_count));
    training.signals = without_columns(arena, training.signals, batch.left_out[0]);
    training.second = without_columns(arena, training.second, batch.left_out[1]);
    training.anchor = matrix_without_rows(arena, training.anchor, batch.left_out[0]);
    memcpy(training.left_out, batch.left_out, sizeof training.left_out);
    if (!(problem_needs(&memory->run->settings.problem) & NEEDS_REFERENCE))
        training.reference = (struct samples){0};
    return training;
}
