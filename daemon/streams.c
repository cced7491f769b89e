#include "streams.h"

#include <math.h>
#include <time.h>

#include "base/bounds.h"

static const struct node_config *own_node(const struct streams *streams)
{
    return &streams->config->nodes[streams->self];
}

static enum status check_stdin(const struct streams *streams, struct error *error)
{
    if (!streams->stdin_was_read)
        return STATUS_OK;
    return bad_input(error,
                     "node \"%s\": an earlier run has read from stdin, so its place in the stream "
                     "is lost; restart this daemon, or use a FIFO",
                     own_node(streams)->name);
}

static double now(void)
{
    return (double)uv_hrtime() * 1e-9;
}

/* Unlike the loop's clock, this counts the time for which the host was asleep, so that the gap
 * which sleep leaves in an input does not pass for a step of its clock. */
static double seconds_since_boot(void)
{
    struct timespec time;
    clock_gettime(CLOCK_BOOTTIME, &time);
    return (double)time.tv_sec + (double)time.tv_nsec * 1e-9;
}

/* Small batches are read several at a time, which spares wake-ups. A file of large ones is read
 * only one ahead, as the projection that is applied while reading may change. */
static struct pacing recorded_pacing(const struct streams *streams, const struct settings *settings,
                                     bool piped)
{
    const struct input_shape *shape = reader_shape(streams->reader);
    double bytes = 1;
    for (enum role role = 0; role < ROLE_COUNT; role++)
        bytes += (double)(shape->channels[role] * settings->problem.taps) *
                 (double)settings->batch * sizeof(double);
    size_t slack = (size_t)fmin((double)(512 * KIB) / bytes, 8);
    size_t least = piped ? FEWEST_BATCHES : schedule_batches_held(streams->config) + 2;
    size_t slices = config_input_slicing(streams->config, settings).per_batch;
    return (struct pacing){.capacity = (least + slack) * slices, .slack = slack * slices};
}

/* A live pipe cannot wait, so it is held for as long as a regrouping may take. Files can. */
void streams_begin(struct streams *streams, const struct settings *settings, struct timing timing)
{
    bool piped = reader_state(streams->reader).progress.pipe != NULL;
    double seconds = settings->live ? (double)settings->batch / timing.rate : 0;
    size_t more = seconds > 0 && piped ? (size_t)fmin(4 * settings->timeout / seconds + 2, 1e5) : 0;
    size_t slices = config_input_slicing(streams->config, settings).per_batch;
    streams->batch_seconds = piped ? 0 : seconds / (double)slices;
    streams->began = now();
    struct pacing pacing =
        settings->live ? (struct pacing){.capacity = (FEWEST_BATCHES + more) * slices, .live = true}
                       : recorded_pacing(streams, settings, piped);
    streams->batch_rows = settings->batch;
    pacing.slicing = config_input_slicing(streams->config, settings);
    pacing.now = settings->live ? seconds_since_boot : NULL;
    reader_begin(streams->reader, timing, pacing);
}

enum status streams_open(struct streams *streams, const struct settings *settings,
                         enum opening opening, struct error *error)
{
    const struct config *config = streams->config;
    streams->batch_rows = settings->batch;
    streams->timeout = settings->timeout;
    streams->counted = (struct batcher_progress){0};
    streams->batch_seconds = 0;
    TRY(check_stdin(streams, error));
    TRY(outputs_check(&streams->outputs, opening, error));
    struct batcher *batcher;
    struct batcher_options options = config_batcher_options(config, settings, streams->self);
    options.now = settings->live ? seconds_since_boot : NULL;
    options.patience = settings->timeout / 4;
    TRY(batcher_open(own_node(streams)->streams, options, &batcher, error));
    /* With nobody there to start the run again, one node's writer must not end it for all. */
    double pause = opening == OPENING_UNATTENDED ? settings->timeout : 0;
    TRY(reader_start(batcher, pause, streams->news, &streams->reader, error));
    if (outputs_open(&streams->outputs, settings, opening, streams->news, error) == STATUS_OK)
        return STATUS_OK;
    streams_close(streams, &(struct closing){0});
    return error->status;
}

void streams_close(struct streams *streams, struct closing *closing)
{
    while (closing->warning_count < MAX_CLOSING_WARNINGS &&
           streams_take_warning(streams, &closing->warnings[closing->warning_count]))
        closing->warning_count++;
    /* The outputs come first, because the names of cleaned channels belong to the reader. */
    closing->error.status = outputs_close(&streams->outputs, &closing->error);
    if (streams->reader) {
        streams->counted = reader_state(streams->reader).progress;
        streams->stdin_was_read |= reader_stop(streams->reader);
        file_mapping_loss(true);
    }
    streams->reader = NULL;
}

enum status streams_join(struct streams *streams, struct error *error)
{
    const char *pipe = reader_state(streams->reader).progress.unaligned_pipe;
    outputs_carry_on(&streams->outputs, (BATCHES_HELD + 1) * (uint64_t)streams->batch_rows);
    if (!pipe) {
        reader_join(streams->reader);
        return STATUS_OK;
    }
    return failure(error,
                   "it has lost its place in %s: the run began without it, and only `time`, or an "
                   "`index` that does not wrap, tells which sample comes next; stop the run and "
                   "its writers, and start again",
                   pipe);
}

static void on_batch_due(uv_timer_t *timer)
{
    uv_async_send(timer->data);
}

/* How many batches of a file have been played. Wakes the ring when there is one more. */
static uint64_t played(struct streams *streams)
{
    double seconds = now() - streams->began, count = floor(seconds / streams->batch_seconds + 1e-6);
    streams->clock->data = streams->news;
    uv_update_time(streams->clock->loop);
    uv_timer_start(streams->clock, on_batch_due,
                   (uint64_t)(((count + 1) * streams->batch_seconds - seconds) * 1000) + 1, 0);
    return (uint64_t)count;
}

bool streams_are_sound(struct streams *streams)
{
    if (file_mapping_loss(false))
        uv_async_send(streams->news);
    return !file_mapping_loss(false);
}

const struct batch *streams_batch(struct streams *streams, uint64_t index, bool overdue)
{
    if (!streams_are_sound(streams))
        return NULL;
    const struct batch *batch = reader_batch(streams->reader, index);
    if (streams->batch_seconds == 0)
        return batch;
    /* That the ring has come this far sets the clock of a node that began later. */
    streams->began =
        fmin(streams->began, now() - (double)(index + overdue) * streams->batch_seconds);
    return played(streams) > index ? batch : NULL;
}

struct held streams_held(struct streams *streams)
{
    bool full;
    if (!streams->reader) /* the daemon is ending */
        return (struct held){0};
    struct held held = reader_held(streams->reader, &full);
    uint64_t due = streams->batch_seconds > 0 ? played(streams) : held.end;
    held.end = full || due < held.end ? due : held.end;
    return held;
}

void streams_emit(struct streams *streams, const struct output_block *block)
{
    struct encoder encoder = {.width = block->rows.cols,
                              .precision = block->rows.precision,
                              .rate = block->timing.rate,
                              .nodes = block->nodes};
    if (!streams->reader || !streams_are_sound(streams))
        return;
    if (block->timing.clock == CLOCK_TIME)
        encoder.start = block->timing.start + reader_state(streams->reader).progress.clock_offset;
    if (block->signal == SIGNAL_CLEANED)
        encoder.names = reader_shape(streams->reader)->names[ROLE_INPUT];
    outputs_add(&streams->outputs, block, encoder);
}

bool streams_take_warning(struct streams *streams, struct error *warning)
{
    return outputs_take_warning(&streams->outputs, warning) ||
           (streams->reader && reader_take_notice(streams->reader, warning));
}

enum status streams_check(struct streams *streams, struct error *error)
{
    error->status = outputs_take_failure(&streams->outputs, error);
    const char *lost = file_mapping_loss(true);
    if (lost)
        error_set(
            error, STATUS_BAD_INPUT,
            "%s shrank or failed while it was being read; leave an input as it is during a run",
            lost);
    if (error->status != STATUS_OK)
        error_prefix(error, "node \"%s\"", own_node(streams)->name);
    else if (streams->reader)
        *error = reader_state(streams->reader).failure;
    return error->status;
}

static void add_counts(struct report *report, const struct batcher_progress *progress)
{
    report->missing = progress->missing;
    report->measured_rate = progress->measured_rate;
    for (enum incident incident = 0; incident < INCIDENTS; incident++)
        report->incidents[incident] += progress->incidents[incident];
}

void streams_describe(struct streams *streams, struct report *report)
{
    report->dropped = outputs_dropped_rows(&streams->outputs);
    if (!streams->reader) {
        add_counts(report, &streams->counted);
        return;
    }
    struct reader_state input = reader_state(streams->reader);
    struct batcher_progress progress = input.progress;
    bool unheard = progress.awaited_bytes == 0;
    report->fraction = progress.fraction;
    add_counts(report, &progress);
    streams->reason.text[0] = '\0';
    if (input.behind && progress.awaited_pipe &&
        (unheard || (report->reason && input.quiet_seconds > streams->timeout / 4) ||
         input.quiet_seconds > streams->timeout)) {
        report->data_age = input.quiet_seconds;
        error_set(&streams->reason, STATUS_OK, "%s has had no data for %.1f s%s",
                  progress.awaited_pipe, input.quiet_seconds,
                  unheard ? "; is its writer running?" : "");
    }
    if (progress.misplaced.text[0] != '\0' && streams->reason.text[0] == '\0')
        streams->reason = progress.misplaced;
    if (progress.absence)
        error_set(&streams->reason, STATUS_OK, "%s cannot be opened: %s; trying again",
                  progress.awaited_pipe, progress.absence);
    if (input.refusal.status != STATUS_OK)
        streams->reason = input.refusal;
    double stuck;
    const char *stuck_path = outputs_most_stuck(&streams->outputs, &stuck);
    if (stuck > streams->timeout && !report->live)
        error_set(&streams->reason, STATUS_OK,
                  "the output %s has taken nothing more for %.0f s; is "
                  "its reader running?",
                  stuck_path, stuck);
    if (streams->reason.text[0] != '\0')
        report->reason = streams->reason.text;
}
