#include "ring/step/gather.h"

#include <assert.h>

#include "base/bounds.h"
#include "problem/kind.h"
#include "ring/data/coding.h"
#include "ring/step/merge.h"

static bool is_updater(const struct cursor *cursor)
{
    return cursor_is_root(cursor) && cursor_has_task(cursor, TASK_LEARN);
}

static bool children_have_answered(const struct gatherer *gatherer)
{
    const struct cursor *cursor = gatherer->cursor;
    for (size_t i = 0; i < cursor->child_count; i++)
        if (!inbox_has(gatherer->inbox, cursor->children[i], cursor->stamp))
            return false;
    return true;
}

/* Holding back the answer is how a slow reader of the output slows the whole ring. A live run drops
 * rows instead, and only at its end gives the reader a timeout to take the rest. */
static bool output_has_room(const struct gatherer *gatherer)
{
    const struct ring_host *host = &gatherer->env->host;
    bool closes = cursor_has_task(gatherer->cursor, TASK_CLOSE);
    bool waits = gatherer->run->policy.waits_for_output ||
                 (closes && gatherer->cursor->batch_ticks <= TICKS_IN_TIMEOUT);
    return !waits || host->has_room(host->context, closes ? 0 : BATCHES_HELD - 1);
}

/* This node's reason, if it has one, why a run that has ended learned nothing. */
static void explain_unsolved(const struct gatherer *gatherer, struct error *reason)
{
    const struct environment *env = gatherer->env;
    const struct cursor *cursor = gatherer->cursor;
    unsigned classes = cursor->token.history.classes;
    *reason = gatherer->turns->trouble;
    const struct stream_spec *labels = &env->config->nodes[env->self].streams[ROLE_LABELS];
    if (cursor->schedule.labelled && classes != ALL_CLASSES &&
        gatherer->input->shape.channels[ROLE_LABELS] > 0)
        error_set(
            reason, STATUS_BAD_INPUT,
            "node \"%s\": %s marks no sample of a whole batch as class %d, so nothing was "
            "learned; the classes are %s and %s, and `dasfctl check` shows what the labels hold",
            node_name(env, env->self), labels->path, (classes & 1) ? 2 : 1,
            labels->classes ? labels->classes[0].text : "1",
            labels->classes ? labels->classes[1].text : "2");
    else if (reason->status == STATUS_OK && gatherer->input->had_gaps)
        error_set(reason, STATUS_BAD_INPUT,
                  "node \"%s\": nothing was learned, because too many samples lack a "
                  "value; leave its empty channels out of `channels`",
                  node_name(env, env->self));
}

/* Why the run must count as failed, now that its input has ended; or no status. */
static struct outcome closing_fault(const struct gatherer *gatherer, struct arena *arena,
                                    const struct batch *batch)
{
    if (batch->fault.status != STATUS_OK)
        return (struct outcome){batch->fault.status, batch->fault.text};
    if (gatherer->cursor->token.solved || run_is_frozen(gatherer->run))
        return (struct outcome){0};
    struct error *reason = arena_take(arena, 1, sizeof *reason);
    explain_unsolved(gatherer, reason);
    return (struct outcome){reason->status, reason->text};
}

/* The built-in solver tells when it stalls. Of an external one, only the filter's change is known.
 */
static void warn_if_unsettled(const struct gatherer *gatherer)
{
    const struct settings *settings = &gatherer->run->settings;
    double change = gatherer->cursor->token.progress.stationarity;
    struct error warning;
    if (!settings->problem.kind->is_external || settings->batch != BATCH_ALL ||
        settings->tolerance == 0 || change <= settings->tolerance)
        return;
    error_set(&warning, STATUS_OK,
              "after run.reuse iterations the filter still changes by %.2g, which is above "
              "run.tolerance; raise run.reuse, make the solver more exact, or look for a term in "
              "its cost that is on W in place of gamma'W",
              change);
    run_warn(gatherer->run, warning.text);
}

static void describe_batch(const struct gatherer *gatherer, struct arena *arena,
                           const struct batch *batch, struct gather *own)
{
    const struct cursor *cursor = gatherer->cursor;
    node_memory_answer(gatherer->memory, batch, own);
    spares_answer(gatherer->spares, batch, &own->census);
    health_note_batch(gatherer->health, batch);
    own->contributors = !node_memory_is_left_behind(gatherer->memory) && !gatherer->health->is_void;
    own->gaps = gaps_find_own(gatherer->gaps, arena, batch);
    input_count_batch(gatherer->input, batch, own->gaps.count > 0);
    if (cursor_has_task(cursor, TASK_COUNT) && cursor->schedule.labelled &&
        !cursor->schedule.frozen && gatherer->input->shape.channels[ROLE_LABELS] > 0)
        own->labels = labels_of(arena, samples_as_matrix(batch->streams[ROLE_LABELS]));
    if (cursor_has_task(cursor, TASK_CLOSE)) {
        own->fault = closing_fault(gatherer, arena, batch);
        warn_if_unsettled(gatherer);
        if (batch->warning.text[0] != '\0')
            run_warn(gatherer->run, batch->warning.text);
    }
}

/* This node's own answer, without its signals. `batch` is NULL if the node is left out. */
static struct gather own_gather(const struct gatherer *gatherer, struct arena *arena,
                                const struct batch *batch)
{
    const struct cursor *cursor = gatherer->cursor;
    bool syncs = cursor_has_task(cursor, TASK_SYNC);
    struct gather own = {.stamp = cursor->stamp, .least_node = gatherer->env->self};
    /* The updater is about to measure its own stationarity anew. */
    if (!cursor_is_root(cursor) && (batch || syncs))
        own.stationarity = gatherer->turns->stationarity;
    if (syncs)
        sync_answer(gatherer->sync, arena, &own);
    else
        input_answer(gatherer->input, batch, &own);
    /* Before this batch is counted, so that the trace has the raw bytes of its own iteration. */
    tracer_answer(gatherer->tracer, arena, &own);
    if (batch)
        describe_batch(gatherer, arena, batch, &own);
    bands_answer(gatherer->bands, arena, batch, &own);
    own.senders = !matrix_is_zero(filter_weights(gatherer->compressor->filter));
    own.spent.bytes = transport_take_charge(gatherer->transport);
    return own;
}

/* Counts a child's frame against the budget. Samples that also make up the output would be sent
 * whether or not they were learned from. */
static void charge(const struct gatherer *gatherer, struct spending frame, struct spending *spent)
{
    if (!(gatherer->run->plan.allowance > 0))
        return;
    bool are_output =
        cursor_has_task(gatherer->cursor, TASK_EMIT) && output_is_in_compressed(gatherer->output);
    spent->bytes += transport_cost(gatherer->transport, frame.bytes);
    spent->row_bytes += are_output ? 0 : frame.row_bytes;
}

static enum status collect(const struct gatherer *gatherer, const struct batch *batch,
                           struct step_data *data, struct error *error)
{
    const struct cursor *cursor = gatherer->cursor;
    size_t count = cursor->child_count + 1;
    struct arena *arena =
        is_updater(cursor) ? updater_claim_arena(gatherer->updater) : gatherer->env->scratch;
    struct gather *parts = arena_take(arena, count, sizeof *parts);
    parts[0] = own_gather(gatherer, arena, batch);
    for (size_t i = 1; i < count; i++) {
        size_t child = cursor->children[i - 1];
        struct spending cost;
        assert(inbox_has(gatherer->inbox, child, cursor->stamp));
        if (!inbox_read(gatherer->inbox, child, arena, &parts[i], &cost) ||
            !gather_fits(&parts[i], &gatherer->run->settings.problem))
            return transport_misfit(gatherer->transport, child, error);
        charge(gatherer, cost, &parts[i].spent);
    }
    *data = (struct step_data){
        .arena = arena, .branches = parts + 1, .all = gather_merge(arena, parts, count)};
    if (gatherer->run->settings.bands.frame > 0) /* the run lasts as long as its longest output */
        data->all.least_rows = data->all.most_rows;
    data->all.gaps =
        gaps_merge(arena, parts, count, min_size(data->all.least_rows, MAX_BATCH_BYTES));
    if (batch)
        data->batch = compressor_batch_rows(gatherer->compressor, batch);
    return STATUS_OK;
}

/* Adds the branch's signals to its gather: the compressed ones, the output's, and the reference. */
static void add_signals(const struct gatherer *gatherer, const struct step_data *data,
                        struct gather *answer)
{
    const struct cursor *cursor = gatherer->cursor;
    if (cursor_has_task(cursor, TASK_LEARN) &&
        !schedule_fell_short(cursor->step, answer->least_rows)) {
        struct training_data training =
            node_memory_training_data(gatherer->memory, data->arena, data->batch);
        compressor_answer(gatherer->compressor, data, training, answer);
        if (training.reference.cols > 0) {
            answer->reference = coding_prepare(cursor, data->arena, training.reference);
            answer->reference_offset = training.reference_offset;
        }
    }
    if (cursor_has_task(cursor, TASK_EMIT) && gatherer->run->settings.bands.frame == 0)
        output_answer(gatherer->output, data, answer);
}

static void answer_parent(const struct gatherer *gatherer, const struct step_data *data)
{
    struct message message = {.type = MESSAGE_GATHER, .gather = data->all};
    add_signals(gatherer, data, &message.gather);
    transport_send(gatherer->transport, gatherer->cursor->parent, &message);
    cursor_await_order(gatherer->cursor);
}

enum status gather_if_ready(const struct gatherer *gatherer, bool *answered, struct error *error)
{
    const struct cursor *cursor = gatherer->cursor;
    const struct batch *batch;
    struct step_data data = {0};
    *answered = false;
    if (cursor->phase != PHASE_GATHERING || input_must_wait(gatherer->input, &batch))
        return STATUS_OK;
    /* A fault further on waits for the closing step, so that the rows before it are written. */
    if (batch && batch->index == 0 && batch->fault.status != STATUS_OK) {
        *error = batch->fault;
        return error->status;
    }
    /* The job of an earlier epoch may still be using the updater's arena. */
    if (!children_have_answered(gatherer) ||
        (is_updater(cursor) && gatherer->updater->job_is_out) || !output_has_room(gatherer))
        return STATUS_OK;
    *answered = true;
    TRY(collect(gatherer, batch, &data, error));
    if (cursor_is_root(cursor))
        return root_end_step(gatherer->root, &data, error);
    answer_parent(gatherer, &data);
    return STATUS_OK;
}
