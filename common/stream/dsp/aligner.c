/* A row goes through four stages. Its time is turned into seconds. In a live run, the guard vets
 * its clock. It is then located, which adds any gap before it to `shift`, and at last it is placed.
 */
#include "stream/dsp/aligner.h"

#include <assert.h>
#include <math.h>

#include "base/bounds.h"
#include "stream/dsp/index_step.h"
#include "stream/dsp/time_unit.h"

/* Seconds. Missing rows blank the output of all nodes, which is worse than doing without one. */
#define LONGEST_FILLED_GAP 1

/* An index that skips or repeats more often than this is losing samples or is stuck: no crystal
 * is off by 2%. */
#define FEWEST_ROWS_BETWEEN_SLIPS 50

/* The first rows of a recording, in which an index must keep to a step other than 1. */
#define ROWS_THAT_SHOW_A_STEP 64

/* Fewer repeated indices than this are a passing fault, and no sign of a counter of packets. */
#define FEWEST_REPEATS 8

#define WARN_ONCE(aligner, ...)                                                                    \
    ((aligner)->notice.text[0] == '\0' ? error_set(&(aligner)->notice, STATUS_OK, __VA_ARGS__)     \
                                       : (void)0)

struct aligner aligner_create(struct arena *arena, struct aligner_settings settings, size_t columns)
{
    bool is_time = settings.kind == CLOCK_TIME;
    assert(settings.rate > 0 || !(is_time || settings.live));
    struct aligner aligner = {
        .settings = settings,
        .arena = arena,
        .queue = row_queue_create(arena, columns, is_time || settings.live ? settings.rate : 0,
                                  settings.live ? 2 : 1),
        .per_second = !is_time                 ? 1
                      : settings.time_unit > 0 ? round(1 / settings.time_unit)
                                               : 0,
        .index = {.name = settings.name, .period = settings.period},
        .time = time_locator_create(settings.rate, settings.live, settings.drift == DRIFT_KEPT)};
    if (settings.live)
        aligner.guard = clock_guard_create(settings.kind, settings.rate, settings.period);
    aligner_set_step(&aligner, settings.step);
    return aligner;
}

void aligner_set_step(struct aligner *aligner, double step)
{
    if (aligner->settings.kind != CLOCK_INDEX || step == 0)
        return;
    aligner->index.step = step;
    if (aligner->settings.live)
        clock_guard_set_step(&aligner->guard, step);
}

struct matrix aligner_room(struct aligner *aligner)
{
    return row_queue_room(&aligner->queue);
}

static void convert_to_seconds(struct aligner *aligner, size_t first)
{
    struct row_queue *queue = &aligner->queue;
    for (size_t row = first; row < queue->count && aligner->per_second > 1; row++)
        row_queue_set_clock(queue, row, row_queue_clock(queue, row) / aligner->per_second);
}

void aligner_add(struct aligner *aligner, size_t rows, double now)
{
    row_queue_add(&aligner->queue, rows, aligner->settings.timed ? now : NAN);
    convert_to_seconds(aligner, aligner->queue.count - rows);
}

bool aligner_is_full(const struct aligner *aligner)
{
    return aligner->queue.count == aligner->queue.rows.rows;
}

void aligner_note_new_writer(struct aligner *aligner, double now)
{
    aligner->guard.new_writer_at = now;
}

static void vet(struct aligner *aligner, bool last)
{
    if (aligner->settings.live)
        clock_guard_vet(&aligner->guard, &aligner->queue, last);
    else
        aligner->queue.vetted = aligner->queue.count;
}

enum status aligner_check_index(const struct aligner *aligner, bool *enough, struct error *error)
{
    const struct row_queue *queue = &aligner->queue;
    struct index_locator locator = aligner->index; /* a copy, since the rows are yet to be placed */
    double gap;
    *enough = queue->count >= PROBE_ROWS;
    locator.latest = queue->count > 0 ? row_queue_clock(queue, 0) : 0;
    /* Bytes that are read out of place may rise evenly too, so only a step that is given counts. */
    locator.step = aligner->settings.step > 0 ? aligner->settings.step : 1;
    for (size_t row = 0; row < min_size(queue->count, PROBE_ROWS); row++) {
        index_seek_period(&locator, queue, row, true);
        TRY(index_locate(&locator, row_queue_clock(queue, row), MAX_GAP, &gap, error));
    }
    return STATUS_OK;
}

static enum status find_unit(struct aligner *aligner, bool last, struct error *error)
{
    const struct aligner_settings *settings = &aligner->settings;
    struct row_queue *queue = &aligner->queue;
    /* A sensor may send rows before its clock is set. */
    size_t blank = 0;
    while (settings->live && blank < queue->count && !isfinite(row_queue_clock(queue, blank)))
        blank++;
    row_queue_remove(queue, 0, blank);
    TRY(time_unit_detect(queue, settings->name, settings->rate, last, &aligner->per_second, error));
    convert_to_seconds(aligner, 0);
    return STATUS_OK;
}

enum status aligner_find_start(struct aligner *aligner, bool last, struct error *error)
{
    const struct aligner_settings *settings = &aligner->settings;
    const struct row_queue *queue = &aligner->queue;
    if (aligner->has_start)
        return STATUS_OK;
    if (aligner->per_second == 0)
        TRY(find_unit(aligner, last, error));
    bool is_index = settings->kind == CLOCK_INDEX;
    if (is_index && aligner->index.step == 0)
        aligner_set_step(
            aligner,
            index_step_detect(queue, settings->live ? PROBE_ROWS : ROWS_THAT_SHOW_A_STEP, last));
    if (aligner->per_second == 0 || (is_index && aligner->index.step == 0))
        return STATUS_OK;
    vet(aligner, last);
    if (queue->vetted == 0)
        return last ? bad_input(error, "%s holds no samples", settings->name) : STATUS_OK;
    if (!(fabs(row_queue_clock(queue, 0)) < 0x1p53))
        return bad_input(error, "%s: its first row has no %s", settings->name,
                         clock_names[settings->kind]);
    if (settings->kind == CLOCK_TIME) {
        TRY(time_line_fit(&aligner->time.line, queue, settings->name, last, &aligner->has_start,
                          error));
        aligner->start = aligner->time.line.start;
    } else {
        aligner->start = aligner->index.latest = row_queue_clock(queue, 0);
        aligner->has_start = true;
    }
    return STATUS_OK;
}

static void begin_guard(struct aligner *aligner, double origin, double patience)
{
    const struct time_line *line = &aligner->time.line;
    struct clock_guard *guard = &aligner->guard;
    guard->facts.period = fmax(guard->facts.period, aligner->index.period);
    if (aligner->settings.kind == CLOCK_INDEX)
        clock_guard_begin(guard, &aligner->queue,
                          aligner->start - aligner->shift * aligner->index.step, 0, patience);
    else
        clock_guard_begin(
            guard, &aligner->queue, origin,
            line->scatter == SCATTER_TIGHT ? 0 : fmin((line->high - line->low) / line->rate, 1),
            patience);
    /* The run begins with the latest of the sources that had a say. */
    if (aligner->start > origin)
        aligner_join(aligner);
}

void aligner_set_origin(struct aligner *aligner, double origin, double period, double patience)
{
    assert(aligner->has_start);
    if (aligner->settings.kind == CLOCK_TIME) {
        aligner->shift = time_locator_begin(&aligner->time, origin);
    } else {
        aligner->index.period = period > 0 ? period : aligner->index.period;
        /* With an index that wraps, the start is taken to be the one nearest to the origin. */
        double ahead = aligner->start - origin;
        ahead = aligner->index.period > 0 ? remainder(ahead, aligner->index.period) : ahead;
        aligner->shift = round(ahead / aligner->index.step);
    }
    aligner->early_rows = fmax(-aligner->shift, 0);
    if (aligner->settings.live)
        begin_guard(aligner, origin, patience);
}

void aligner_join(struct aligner *aligner)
{
    if (aligner->settings.timed)
        clock_guard_join(&aligner->guard);
}

void aligner_note_ring(struct aligner *aligner, double row, double now)
{
    if (aligner->settings.timed)
        clock_guard_note_ring(&aligner->guard, &aligner->queue, row + aligner->withheld, now);
    aligner->next_located &= aligner->queue.next < aligner->queue.vetted;
}

void aligner_pass(struct aligner *aligner, double row)
{
    aligner->unwanted = row;
}

static double unwanted_rows(const struct aligner *aligner)
{
    return fmax(aligner->unwanted - aligner->placed, 0);
}

/* The number under which the queue's next row is given out, once it is located. */
static double place_of_next(const struct aligner *aligner)
{
    return aligner->taken + aligner->shift - aligner->withheld;
}

double aligner_unwanted_gap(const struct aligner *aligner, size_t spared)
{
    double gap = aligner->next_located ? place_of_next(aligner) - aligner->placed : 0;
    bool is_long = aligner->settings.timed && gap > LONGEST_FILLED_GAP * aligner->settings.rate;
    return fmin(fmax(gap - (double)spared, 0), is_long ? gap : unwanted_rows(aligner));
}

void aligner_skip(struct aligner *aligner, double rows)
{
    aligner->placed += rows;
}

/* A node that joins late has a gap as long as the run so far, however long that is. */
static double longest_gap(const struct aligner *aligner)
{
    return MAX_GAP + unwanted_rows(aligner);
}

/* Rows before the run's start are dropped in any case, so their drift need not be carried along. */
static void withhold(struct aligner *aligner, double drift)
{
    if (aligner->settings.drift == DRIFT_KEPT && aligner->placed > 0)
        aligner->withheld += drift;
}

/* On a counter that it shares with others, a drifting sensor now and then skips or repeats one. */
static double drift_of_index(struct aligner *aligner, double gap)
{
    if (aligner->settings.drift == DRIFT_SLIPS || fabs(gap) != 1)
        return 0;
    bool is_alone = aligner->taken >= aligner->calm_until;
    aligner->calm_until = aligner->taken + FEWEST_ROWS_BETWEEN_SLIPS;
    return is_alone ? gap : 0;
}

/* At an index's first fall, reads ahead for its period. Returns false if more rows must come. */
static bool seek_period(struct aligner *aligner, bool last)
{
    struct row_queue *queue = &aligner->queue;
    if (index_seek_period(&aligner->index, queue, queue->next, last))
        return true;
    return aligner_is_full(aligner) && !row_queue_extend(queue, aligner->arena);
}

/* A row that is sent twice may be dropped. But where new samples keep coming under one index, that
 * counts packets, and dropping them would lower the rate without a trace. */
static enum status check_repeats(struct aligner *aligner, double gap, struct error *error)
{
    const struct row_queue *queue = &aligner->queue;
    double sum = 0;
    for (size_t c = 0; c + 1 < queue->rows.cols; c++)
        sum += isfinite(AT(queue->rows, queue->next, c)) ? AT(queue->rows, queue->next, c) : 0;
    aligner->repeats += gap < 0 && sum != aligner->previous_sum;
    aligner->previous_sum = sum;
    if (aligner->repeats < FEWEST_REPEATS || 4 * aligner->repeats < aligner->taken)
        return STATUS_OK;
    return bad_input(
        error,
        "%s: %.0f of its first %.0f rows repeat the index of the row before with other "
        "samples, so that column does not count samples; remove `index`, or use `time`",
        aligner->settings.name, aligner->repeats, aligner->taken + 1);
}

static enum status locate_by_index(struct aligner *aligner, bool last, struct error *error)
{
    const char *name = aligner->settings.name;
    double value = row_queue_clock(&aligner->queue, aligner->queue.next), gap = 0;
    bool had_period = aligner->index.period > 0;
    if (aligner->settings.live) {
        aligner->index.period = aligner->guard.facts.period;
        double row = round((value - aligner->guard.zero) / aligner->index.step);
        gap = isnan(value) ? 0 : row - aligner->taken - aligner->shift;
    } else {
        if (!seek_period(aligner, last))
            return STATUS_OK;
        TRY(index_locate(&aligner->index, value, longest_gap(aligner), &gap, error));
        TRY(check_repeats(aligner, gap, error));
    }
    if (!had_period && aligner->index.period > 0 &&
        aligner->early_rows * aligner->index.step > aligner->index.period / 2)
        WARN_ONCE(aligner,
                  "%s: its index wraps at %g, so it may not have begun %g samples before the "
                  "others; if it began after them, set the stream's wrap",
                  name, aligner->index.period, aligner->early_rows);
    double drift = drift_of_index(aligner, gap);
    if (gap < drift && aligner->taken > 0)
        WARN_ONCE(aligner, "%s: after %.0f rows its index %.15g comes twice; such rows are dropped",
                  name, aligner->taken, value);
    aligner->shift += gap;
    withhold(aligner, drift);
    aligner->next_located = true;
    return STATUS_OK;
}

static enum status locate_by_time(struct aligner *aligner, bool last, struct error *error)
{
    const struct aligner_settings *settings = &aligner->settings;
    struct time_slip slip = time_locate(&aligner->time, &aligner->queue, last);
    if (!settings->live && fabs(slip.samples) > longest_gap(aligner))
        return bad_input(error,
                         "%s: after %.0f rows its time jumps by %g s; split the recording there",
                         settings->name, aligner->taken, slip.samples / settings->rate);
    if (slip.samples < -1 && aligner->taken > 0)
        WARN_ONCE(
            aligner,
            "%s: after %.0f rows its time falls back by %g s; rows are dropped to keep in step",
            settings->name, aligner->taken, -slip.samples / settings->rate);
    if (slip.drift_ppm != 0 && settings->drift == DRIFT_SLIPS)
        WARN_ONCE(aligner,
                  "%s: its clock drifts by about %.0f ppm against %g Hz; a sample is %s whenever "
                  "that is needed to keep in step",
                  settings->name, fabs(slip.drift_ppm), settings->rate,
                  slip.drift_ppm > 0 ? "counted as missing" : "dropped");
    aligner->shift += slip.samples;
    withhold(aligner, slip.drift);
    aligner->fraction = slip.fraction;
    aligner->next_located = slip.known;
    return STATUS_OK;
}

/* Leaves `next_located` false if there is no row, or more must come first. */
static enum status locate(struct aligner *aligner, bool last, struct error *error)
{
    const struct row_queue *queue = &aligner->queue;
    if (queue->next == queue->vetted || aligner->guard.is_joining)
        aligner->next_located = false;
    else if (!aligner->next_located && aligner->settings.kind == CLOCK_TIME)
        return locate_by_time(aligner, last || aligner_is_out(aligner), error);
    else if (!aligner->next_located)
        return locate_by_index(aligner, last, error);
    return STATUS_OK;
}

static void take_next(struct aligner *aligner)
{
    aligner->queue.next++;
    aligner->taken++;
    aligner->next_located = false;
}

enum status aligner_place(struct aligner *aligner, bool last, struct matrix to, size_t *filled,
                          struct error *error)
{
    struct row_queue *queue = &aligner->queue;
    size_t channels = queue->rows.cols - 1;
    bool gives_leads = aligner->settings.drift == DRIFT_KEPT;
    assert(aligner->has_start && to.cols == channels + gives_leads);
    vet(aligner, last);
    while (*filled < to.rows) {
        if (locate(aligner, last, error) != STATUS_OK) {
            queue->count = queue->vetted = queue->next;
            return error->status;
        }
        if (!aligner->next_located)
            break;
        /* The row belongs after the run's next one (a gap), there, or before it (dropped). */
        double place = place_of_next(aligner);
        for (size_t c = 0; c < to.cols && place >= aligner->placed; c++)
            AT(to, *filled, c) = place > aligner->placed ? NAN : AT(queue->rows, queue->next, c);
        if (gives_leads && place == aligner->placed)
            AT(to, *filled, channels) = aligner->withheld + aligner->fraction;
        if (place <= aligner->placed)
            take_next(aligner);
        if (place >= aligner->placed) {
            aligner->placed++;
            ++*filled;
        }
    }
    return STATUS_OK;
}

void aligner_follow(struct aligner *aligner, const struct aligner *leader)
{
    if (aligner->settings.drift == DRIFT_FOLLOWS)
        aligner->withheld = leader->withheld;
}

void aligner_discard(struct aligner *aligner)
{
    assert(aligner->settings.live);
    vet(aligner, false);
    while (locate(aligner, false, &(struct error){0}) == STATUS_OK && aligner->next_located)
        take_next(aligner);
}

bool aligner_is_out(const struct aligner *aligner)
{
    return aligner->guard.loss != LOSS_NONE;
}

bool aligner_explain_absence(const struct aligner *aligner, struct error *reason)
{
    const struct aligner_settings *settings = &aligner->settings;
    double behind = clock_guard_seconds_behind(&aligner->guard);
    if (aligner_is_out(aligner))
        clock_guard_explain(&aligner->guard, settings->name, reason);
    else if (behind > 0)
        error_set(
            reason, STATUS_TROUBLE,
            "%s: its %s is %.1f s behind the other nodes', so the node is left out; check its "
            "clock and its rate",
            settings->name, clock_names[settings->kind], behind);
    return aligner_is_out(aligner) || behind > 0;
}
