/* A row whose reading follows the one before is passed at once. One that does not opens a jump,
 * whose rows are held until clock_jump.c has a verdict. If none comes before the queue fills, they
 * are dropped, but the jump goes on being judged by the rows that follow. */
#include "stream/dsp/clock_guard.h"

#include <math.h>

#include "base/bounds.h"
#include "stream/dsp/index_locator.h"
#include "stream/dsp/index_step.h"

/* Seconds. A smaller jump is taken at its word: a buffer that overflows makes one that looks just
 * like a step, and a clock that steps by so little is being put right. */
#define LEAST_JUMP 0.25
/* How far a clock's rate may be from the host's. An index may not even have the stated rate. */
#define TIME_LEAK 0.002
#define INDEX_LEAK 0.005
/* The ring's delay also follows its load. */
#define RING_LEAK 0.05
/* Seconds for which a jump must stay unexplained before the source is said to be out. */
#define REFUSED_AFTER 1
/* Seconds for which rows must stay late before that is their usual delay. */
#define LATE_FOR_GOOD 2
/* Seconds. A double cannot hold a larger time to a fraction of a sample. */
#define LARGEST_TIME 1e12

enum fit {
    FIT_NEXT, /* the reading is that of the next sample, or for a time, near enough */
    FIT_NEAR, /* an index has skipped or repeated a few */
    FIT_JUMP
};

static struct pace source_pace(enum clock_kind kind)
{
    return pace_create(kind == CLOCK_TIME ? TIME_LEAK : INDEX_LEAK);
}

struct clock_guard clock_guard_create(enum clock_kind kind, double rate, double period)
{
    double tolerance = fmax(LEAST_JUMP, 3 / rate);
    return (struct clock_guard){
        .facts = {kind, rate, period, tolerance, 2 * tolerance, PROBE_ROWS / 2, 1},
        .latest = NAN,
        .edges = {NAN, NAN},
        .highest = -INFINITY,
        .pace = source_pace(kind),
        .late_since = NAN,
        .new_writer_at = -INFINITY,
        .ring = pace_create(RING_LEAK)};
}

void clock_guard_set_step(struct clock_guard *guard, double step)
{
    if (step != guard->facts.step)
        guard->pace = source_pace(guard->facts.kind);
    guard->facts.step = step;
}

void clock_guard_begin(struct clock_guard *guard, const struct row_queue *queue, double zero,
                       double scatter, double patience)
{
    struct clock_facts *facts = &guard->facts;
    guard->has_begun = true;
    guard->zero = zero;
    facts->tolerance += scatter;
    facts->patience = fmax(facts->patience, patience) + scatter;
    if (scatter > 0)
        facts->edge_rows = min_size(max_size(queue->window / 2, (size_t)(scatter * facts->rate)),
                                    queue->lookahead / 3);
}

/* An index that wraps cannot be compared with the ring. */
void clock_guard_join(struct clock_guard *guard)
{
    guard->needs_ring = guard->is_joining = guard->facts.period == 0;
}

static void end_joining(struct clock_guard *guard, struct row_queue *queue)
{
    guard->is_joining = false;
    if (guard->needs_ring)
        row_queue_remove(queue, queue->next, queue->vetted - queue->next);
}

void clock_guard_note_ring(struct clock_guard *guard, struct row_queue *queue, double row,
                           double now)
{
    const struct clock_facts *facts = &guard->facts;
    pace_note(&guard->ring, clock_seconds(facts, guard->zero) + row / facts->rate, now);
    if (!guard->is_joining)
        return;
    /* A run that has not moved yet has no pace, and this source is as good as those it began with.
     */
    guard->needs_ring = row > 0 || clock_seconds(facts, guard->latest - guard->zero) > FAR_OFF;
    end_joining(guard, queue);
}

double clock_guard_seconds_behind(const struct clock_guard *guard)
{
    double behind = guard->pace.least - (guard->ring.arrival - guard->ring.position);
    bool ring_moves = guard->last_arrival - guard->ring.arrival < 2 * guard->facts.patience;
    return pace_is_steady(&guard->pace) && pace_is_steady(&guard->ring) && ring_moves &&
                   behind > guard->facts.patience
               ? behind
               : 0;
}

/* NaN if the row has none that could be real. */
static double reading_at(const struct clock_guard *guard, const struct row_queue *queue, size_t row)
{
    double value = row_queue_clock(queue, row);
    return fabs(value) < (guard->facts.kind == CLOCK_TIME ? LARGEST_TIME : 0x1p53) ? value : NAN;
}

/* From one reading to the next, with an index going forward across a wrap. */
static double step_between(double period, double before, double reading)
{
    double step = reading - before;
    return period > 0 ? step - period * floor(step / period) : step;
}

/* The index's period, which a fall to exactly the next count shows if it was not known. */
static double period_after(const struct clock_facts *facts, double before, double reading)
{
    double fall = before - reading;
    bool wraps = facts->kind == CLOCK_INDEX && fall > 0 && reading <= facts->step &&
                 index_period_is_usual(fall + facts->step);
    return facts->period == 0 && wraps ? fall + facts->step : facts->period;
}

/* `silence` is the seconds for which no row came before this one. */
static enum fit fit_of(const struct clock_facts *facts, double before, double reading,
                       double silence)
{
    double period = period_after(facts, before, reading);
    double step = step_between(period, before, reading);
    if (!(fabs(clock_seconds(facts, step - clock_tick(facts))) <= facts->tolerance))
        return FIT_JUMP;
    if (facts->kind == CLOCK_TIME)
        return FIT_NEXT;
    double steps = index_steps_in(step, facts->step);
    bool is_at_zero = clock_is_first_count(facts, reading) && step != 0 && (period > 0 || step < 0);
    bool may_hide_wraps =
        period > 0 && silence > fmax(0.75 * clock_seconds(facts, period), LEAST_JUMP);
    if (isnan(steps) || may_hide_wraps ||
        (is_at_zero && (steps != 1 || silence > facts->tolerance)))
        return FIT_JUMP;
    return steps == 1 ? FIT_NEXT : FIT_NEAR;
}

static void follow_edge(struct clock_guard *guard, double reading)
{
    double tick = clock_tick(&guard->facts);
    if (++guard->edge_rows > guard->facts.edge_rows) {
        guard->edges[1] = guard->edges[0];
        guard->edges[0] = NAN;
        guard->edge_rows = 1;
    }
    guard->edges[0] = fmin(guard->edges[0] + tick, reading);
    guard->edges[1] += tick;
}

/* A source that pauses without losing samples is late from then on. */
static void follow_pace(struct clock_guard *guard, double position, double arrival)
{
    if (!(arrival - position > guard->pace.least + guard->facts.patience))
        guard->late_since = NAN;
    else if (isnan(guard->late_since))
        guard->late_since = arrival;
    else if (arrival - guard->late_since > LATE_FOR_GOOD)
        guard->pace = source_pace(guard->facts.kind);
    pace_note(&guard->pace, position, arrival);
}

/* Takes the first row that is not vetted, with its reading on the run's clock or NaN. Rows without
 * news of their place follow by their count, but a loss among them would not show, so not for long.
 */
static void pass_row(struct clock_guard *guard, struct row_queue *queue, double reading)
{
    const struct clock_facts *facts = &guard->facts;
    if (!(reading <= guard->highest))
        follow_pace(guard, clock_seconds(facts, reading), queue->arrivals[queue->vetted]);
    follow_edge(guard, reading);
    guard->latest = isnan(reading) ? guard->latest + clock_tick(facts) : reading;
    guard->stuck_rows = reading > guard->highest ? 0 : guard->stuck_rows + 1;
    guard->highest = fmax(guard->highest, reading);
    guard->dropped = 0;
    if (guard->stuck_rows > (double)queue->lookahead) {
        guard->steps += guard->loss == LOSS_NONE;
        guard->loss = LOSS_STUCK;
        row_queue_remove(queue, queue->vetted, 1);
        return;
    }
    guard->loss = LOSS_NONE;
    row_queue_set_clock(queue, queue->vetted++, reading);
}

static void drop_held(struct clock_guard *guard, struct row_queue *queue)
{
    row_queue_remove(queue, queue->vetted, guard->held);
    guard->dropped += (double)guard->held;
    guard->held = 0;
}

static void lose_place(struct clock_guard *guard, enum clock_loss loss)
{
    guard->steps += guard->loss == LOSS_NONE;
    guard->loss = loss;
}

/* `offset` is NaN for rows whose readings are to be ignored. */
static void pass_held(struct clock_guard *guard, struct row_queue *queue, double offset)
{
    for (; guard->held > 0; guard->held--)
        pass_row(guard, queue, row_queue_clock(queue, queue->vetted) - offset);
    guard->jump.rows = 0;
}

static void accept_jump(struct clock_guard *guard, struct row_queue *queue, struct verdict verdict)
{
    const struct clock_jump *jump = &guard->jump;
    struct clock_facts *facts = &guard->facts;
    /* Rows that waited in a pipe since long before the run would only blur where it begins. */
    if (!guard->has_begun && isfinite(jump->began) &&
        fabs(clock_seconds(facts, jump->first - verdict.offset - jump->before)) > FAR_OFF)
        row_queue_remove(queue, queue->next, queue->vetted - queue->next);
    if (facts->kind == CLOCK_TIME) {
        guard->steps += verdict.offset != guard->offset && guard->loss == LOSS_NONE;
        guard->offset = verdict.offset;
    }
    if (pace_is_steady(&jump->pace) || guard->needs_ring) {
        guard->pace = jump->pace;
        pace_shift(&guard->pace, clock_seconds(facts, verdict.offset));
    }
    facts->period = fmax(facts->period, verdict.period);
    guard->edges[0] = guard->edges[1] = NAN;
    guard->highest = -INFINITY;
    guard->needs_ring = false;
    guard->loss = LOSS_NONE;
    pass_held(guard, queue, verdict.offset);
    guard->latest = jump->latest - verdict.offset;
    guard->dropped = 0;
}

static void judge_jump(struct clock_guard *guard, struct row_queue *queue, bool cut_short)
{
    const struct clock_jump *jump = &guard->jump;
    struct verdict verdict = guard->needs_ring
                                 ? clock_jump_judge_by_ring(&guard->facts, jump, &guard->ring)
                                 : clock_jump_judge(&guard->facts, jump, cut_short);
    if (verdict.ruling == RULING_PLACE) {
        accept_jump(guard, queue, verdict);
        return;
    }
    bool is_long =
        pace_steady_for(&jump->pace) >= REFUSED_AFTER || jump->rows >= (double)queue->lookahead - 1;
    if (verdict.ruling == RULING_REFUSE && is_long)
        lose_place(guard, guard->needs_ring ? LOSS_OFF_RING : LOSS_JUMPED);
    if (cut_short || guard->held + 1 >= queue->lookahead || (is_long && guard->loss != LOSS_NONE))
        drop_held(guard, queue);
    if (!cut_short)
        return;
    if (!is_long && guard->loss == LOSS_NONE && guard->dropped > (double)queue->window)
        lose_place(guard, LOSS_ERRATIC);
    guard->jump.rows = 0;
}

static void open_jump(struct clock_guard *guard, double reading, double arrival)
{
    const struct clock_facts *facts = &guard->facts;
    double tick = clock_tick(facts), back = guard->latest + guard->offset - reading;
    bool after_loss = guard->loss == LOSS_JUMPED;
    /* A source that is behind the others, or has no pace yet, has no past worth going on from. */
    bool is_unchecked = !pace_is_steady(&guard->pace) && pace_is_steady(&guard->ring) &&
                        clock_seconds(facts, -back) > FAR_OFF;
    guard->needs_ring |=
        facts->period == 0 && (is_unchecked || clock_guard_seconds_behind(guard) > 0);
    /* A writer that has started again may have lost too few samples for arrival times to show. */
    bool may_have_lost = guard->new_writer_at >= guard->pace.arrival || guard->loss == LOSS_STUCK;
    double edge = fmin(guard->edges[0], guard->edges[1]) + (guard->dropped + 1) * tick;
    guard->jump =
        (struct clock_jump){.first = reading,
                            .latest = reading - tick,
                            .edge = reading,
                            .began = arrival,
                            .silence = arrival - guard->last_arrival,
                            .pace = source_pace(facts->kind),
                            .before = guard->latest,
                            .next_edge = may_have_lost ? NAN : edge,
                            .offset = guard->offset,
                            .absence = arrival - guard->pace.arrival,
                            .after_loss = after_loss,
                            .is_measurable = guard->has_begun && isfinite(arrival) &&
                                             (pace_is_steady(&guard->pace) || after_loss ||
                                              (facts->kind == CLOCK_TIME && back > FAR_OFF)),
                            .least_delay = guard->pace.least};
}

/* Adds the row after the held ones to the jump. `reading` has its wraps undone, or is NaN. */
static void hold_row(struct clock_guard *guard, struct row_queue *queue, double reading)
{
    const struct clock_facts *facts = &guard->facts;
    struct clock_jump *jump = &guard->jump;
    size_t row = queue->vetted + guard->held++;
    row_queue_set_clock(queue, row, reading);
    pace_note(&jump->pace, clock_seconds(facts, reading), queue->arrivals[row]);
    if (jump->rows < 2 * (double)facts->edge_rows)
        jump->edge = fmin(jump->edge, reading - jump->rows * clock_tick(facts));
    jump->latest = isnan(reading) ? jump->latest + clock_tick(facts) : reading;
    jump->rows++;
}

static void count_wild(struct clock_guard *guard)
{
    guard->steps++;
    guard->wild++;
}

/* For a row that does not fit the open jump. If it goes on from before the jump, just as if the
 * rows between had had their right readings, then theirs were wild. */
static void close_jump(struct clock_guard *guard, struct row_queue *queue, double reading)
{
    const struct clock_facts *facts = &guard->facts;
    double before = guard->latest + guard->offset + (double)guard->held * clock_tick(facts);
    if (guard->dropped == 0 && !guard->needs_ring && !(guard->jump.silence > facts->tolerance) &&
        fit_of(facts, before, reading, 0) == FIT_NEXT) {
        count_wild(guard);
        pass_held(guard, queue, NAN);
    } else {
        judge_jump(guard, queue, true);
    }
}

/* Returns false if the row after it must come first. */
static bool take_row(struct clock_guard *guard, struct row_queue *queue, size_t row, bool last)
{
    struct clock_facts *facts = &guard->facts;
    bool in_jump = guard->jump.rows > 0, has_next = row + 1 < queue->count;
    double reading = reading_at(guard, queue, row), arrival = queue->arrivals[row];
    double before = in_jump ? guard->jump.latest : guard->latest + guard->offset;
    enum fit fit =
        isnan(reading) ? FIT_NEXT : fit_of(facts, before, reading, arrival - guard->last_arrival);
    if (fit != FIT_NEXT && !has_next && !last)
        return false;
    if (fit != FIT_NEXT && has_next && fit_of(facts, before, reading, 0) != FIT_NEXT &&
        fit_of(facts, before + clock_tick(facts), reading_at(guard, queue, row + 1), 0) ==
            FIT_NEXT) {
        count_wild(guard);
        reading = NAN;
        fit = FIT_NEXT;
    }
    if (in_jump && fit == FIT_JUMP) {
        close_jump(guard, queue, reading);
        return true;
    }
    bool has_past = in_jump || !(guard->needs_ring || isnan(before) || guard->dropped > 0);
    if (!has_past && isnan(reading)) {
        guard->held = 1;
        drop_held(guard, queue);
        if (guard->loss == LOSS_NONE && guard->dropped > (double)queue->window)
            lose_place(guard, LOSS_STUCK);
    } else if (!has_past || fit == FIT_JUMP) {
        open_jump(guard, reading, arrival);
        hold_row(guard, queue, reading);
    } else {
        facts->period = period_after(facts, before, reading);
        if (facts->period > 0)
            reading = before + step_between(facts->period, before, reading);
        if (in_jump)
            hold_row(guard, queue, reading);
        else
            pass_row(guard, queue, reading - guard->offset);
    }
    guard->last_arrival = arrival;
    return true;
}

void clock_guard_vet(struct clock_guard *guard, struct row_queue *queue, bool last)
{
    /* The source's writer must not be held up by a ring that never asks for its rows. */
    if (guard->is_joining && queue->count == queue->rows.rows)
        end_joining(guard, queue);
    if (guard->is_joining)
        return;
    while (queue->vetted + guard->held < queue->count &&
           take_row(guard, queue, queue->vetted + guard->held, last))
        if (guard->held + 1 >= queue->lookahead)
            judge_jump(guard, queue, false);
    if (guard->jump.rows > 0)
        judge_jump(guard, queue, last);
}

void clock_guard_explain(const struct clock_guard *guard, const char *name, struct error *reason)
{
    const struct clock_facts *facts = &guard->facts;
    const struct clock_jump *jump = &guard->jump;
    const char *clock = clock_names[facts->kind];
    double ahead = guard->ring.least - jump->pace.least;
    if (guard->loss == LOSS_STUCK || guard->loss == LOSS_ERRATIC)
        error_set(reason, STATUS_TROUBLE,
                  "%s: its %s %s, so the node stays out until that is mended", name, clock,
                  guard->loss == LOSS_STUCK ? "is missing or stands still"
                                            : "does not advance sample by sample");
    else if (guard->loss == LOSS_OFF_RING)
        error_set(reason, STATUS_TROUBLE,
                  "%s: its %s is %.1f s %s the run's, so the node stays out; %sstart a new run",
                  name, clock, fabs(ahead), ahead > 0 ? "ahead of" : "behind",
                  facts->kind == CLOCK_TIME ? "put its clock right, or " : "to bring it back, ");
    else if (facts->kind == CLOCK_TIME)
        error_set(reason, STATUS_TROUBLE,
                  "%s: its time has stepped while samples may have been lost, so the node has lost "
                  "its place and stays out; put its clock right, or start a new run",
                  name);
    else
        error_set(reason, STATUS_TROUBLE,
                  "%s: its index has restarted or jumped, so the node has lost its place and stays "
                  "out; start a new run, and if the index wraps, set the stream's wrap",
                  name);
}
