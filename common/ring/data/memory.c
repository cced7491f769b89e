#include "ring/data/memory.h"

#include <assert.h>

#include "base/random.h"
#include "problem/kind.h"
#include "ring/core/token.h"

void node_memory_reset(struct node_memory *memory)
{
    memory->store = (struct memory){0};
    memory->history_hash = 0;
    memory->frozen_since_update = false;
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

/* A node that restarts in a frozen run has an empty memory, but its block still fits the others. */
bool node_memory_is_left_behind(const struct node_memory *memory)
{
    return !memory->run->policy.repeats_lost_work && !memory->frozen_since_update &&
           !run_is_frozen(memory->run) && !node_memory_is_in_step(memory);
}

static size_t rows_to_add(const struct cursor *cursor, struct labels labels)
{
    size_t rows = 0;
    for (size_t i = 0; i < labels.count; i++)
        rows += labels.runs[i].length;
    return cursor->schedule.labelled ? rows : cursor->step.rows;
}

void node_memory_add_batch(struct node_memory *memory, struct history history, struct labels labels)
{
    const struct cursor *cursor = memory->cursor;
    if (!cursor->schedule.uses_memory || history.hash == memory->history_hash)
        return;
    if (history.hash == 0 || history.hash == history_after(0, history.batches)) {
        memory_forget(&memory->store);
        memory->history_hash = 0;
    }
    if (input_is_out(memory->input) || history.batches != cursor->step.batch + 1 ||
        history.hash != history_after(memory->history_hash, history.batches))
        return;
    const struct batch *batch = input_batch(memory->input);
    size_t rows = rows_to_add(cursor, labels);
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
        cursor->step.slice > 0 || input_is_out(memory->input))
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
    if (cursor->step.slice > 0)
        return;
    if (!cursor->schedule.labelled)
        node_memory_add_batch(memory, cursor->token.history, (struct labels){0});
    node_memory_remove_gaps(memory, batch);
    /* An input that comes and goes must not keep emptying the other nodes' memories. */
    bool steady = memory->run->policy.waits_for_input ||
                  memory->input->on_time_streak > 2 * cursor->schedule.backlog;
    own->memory_differs = cursor_has_task(cursor, TASK_LEARN) && !node_memory_is_in_step(memory) &&
                          steady && batch->rows >= cursor->step.rows;
}

struct training_data node_memory_training_data(const struct node_memory *memory,
                                               struct arena *arena, struct training_data batch)
{
    const struct gaps *gaps = memory->gaps;
    if (!memory->cursor->schedule.uses_memory && gaps_are_known(gaps))
        batch = (struct training_data){.signals = gaps_leave_out(gaps, arena, batch.signals),
                                       .second = gaps_leave_out(gaps, arena, batch.second),
                                       .reference = gaps_leave_out(gaps, arena, batch.reference)};
    if (batch.signals.rows == 0 || !node_memory_is_in_step(memory))
        return (struct training_data){0};
    struct training_data training = memory_training_data(arena, &memory->store, batch);
    const struct cursor *cursor = memory->cursor;
    if (cursor->step.sketch_rows > 0 && memory->store.options.sketch_rows > 0)
        training =
            memory_fold(arena, training, cursor->step.sketch_rows,
                        hash_number(memory->store.options.seed, cursor->token.progress.iteration));
    if (!(memory->run->settings.problem.kind->needs & NEEDS_REFERENCE))
        training.reference = (struct samples){0};
    return training;
}
