/* Each explanation of a jump gives an offset to take off the readings, and predicts that the rows
 * then arrive with the same least delay as before. The monotonic clock only chooses among offsets
 * that are exact. It never supplies one, because arrival times are not good to a sample. */
#include "stream/dsp/clock_jump.h"

#include <math.h>

#include "stream/dsp/index_locator.h"
#include "stream/dsp/index_step.h"
#include "stream/dsp/row_queue.h"

/* Seconds by which the least delay may have changed if no sample was lost in a step, and if a count
 * of wraps is right. */
#define SAME_DELAY 0.025
#define SAME_DELAY_IN_WRAPS 0.05
/* Seconds of rows after a step that show them not to be a burst of old rows, sent again. */
#define STEP_SHOWS_IN 0.1
/* Seconds. A clock that steps this near to where it began has been put right. */
#define PUT_RIGHT 0.05
/* Seconds after which a delay that did not fit at first may come to fit by drift alone. */
#define DRIFT_MISLEADS_AFTER 30
/* Rows that must agree before a jump is believed on their word. */
#define FEWEST_ROWS 3

static const struct verdict wait = {.ruling = RULING_WAIT}, refuse = {.ruling = RULING_REFUSE};

double clock_tick(const struct clock_facts *facts)
{
    return facts->kind == CLOCK_TIME ? 1 / facts->rate : facts->step;
}

double clock_seconds(const struct clock_facts *facts, double readings)
{
    return facts->kind == CLOCK_TIME ? readings : readings / facts->step / facts->rate;
}

bool clock_is_first_count(const struct clock_facts *facts, double reading)
{
    return reading >= 0 && reading <= facts->step;
}

static struct verdict place(double offset, double period)
{
    return (struct verdict){RULING_PLACE, offset, period};
}

/* Seconds by which the rows come later than `least_delay` has it, under this offset. */
static double excess(const struct clock_facts *facts, const struct clock_jump *jump, double offset,
                     double least_delay)
{
    return jump->pace.least + clock_seconds(facts, offset) - least_delay;
}

/* Seconds by which the two clocks may have drifted apart while no row had a place. */
static double drift_allowed(const struct clock_jump *jump)
{
    return jump->pace.leak * (jump->after_loss ? jump->silence : jump->absence);
}

static bool looks_restarted(const struct clock_facts *facts, const struct clock_jump *jump,
                            double rise)
{
    return clock_is_first_count(facts, jump->first) && index_steps_in(rise, facts->step) != 1;
}

/* The period that the index is known to have, or the usual one whose last count it has fallen from;
 * or 0. A fall from just below that count proves nothing: the period may be that much shorter. */
static double period_at(const struct clock_facts *facts, const struct clock_jump *jump)
{
    double fall = jump->before - jump->first, period = jump->before + facts->step;
    if (facts->period > 0 || fall <= 0)
        return facts->period;
    if (index_period_is_usual(fall + facts->step))
        return fall + facts->step;
    bool is_wrap = index_period_is_usual(period) && jump->first >= 0 && jump->first < period / 8;
    return is_wrap && !looks_restarted(facts, jump, period - fall) ? period : 0;
}

/* The offset with which the index goes forward by less than a period. */
static double nearest_wrap(const struct clock_jump *jump, double period)
{
    return period > 0 ? period * floor((jump->first - jump->before) / period) : 0;
}

/* Where arrival times say nothing, a jump is what it claims to be. */
static struct verdict take_at_its_word(const struct clock_facts *facts,
                                       const struct clock_jump *jump, bool cut_short)
{
    double period = facts->kind == CLOCK_INDEX ? period_at(facts, jump) : 0;
    double offset = facts->kind == CLOCK_INDEX ? nearest_wrap(jump, period) : jump->offset;
    double step = jump->first - offset - jump->before;
    if (jump->after_loss || fabs(step) > MAX_GAP * clock_tick(facts) ||
        (facts->kind == CLOCK_INDEX && step < 0))
        return refuse;
    bool is_far = fabs(clock_seconds(facts, step)) > FAR_OFF;
    if (jump->rows < (double)(is_far ? PROBE_ROWS : FEWEST_ROWS))
        return cut_short ? refuse : wait;
    return place(offset, period);
}

/* Whether the readings are right under this offset, and any samples between were really lost. A
 * source may come back from a gap somewhat slower, but rows sent again must catch up. */
static bool is_gap(const struct clock_facts *facts, const struct clock_jump *jump, double offset)
{
    double late = excess(facts, jump, offset, jump->least_delay);
    bool is_forward = jump->first - offset > jump->before && !jump->after_loss;
    return late >= -facts->tolerance - drift_allowed(jump) &&
           late <= (is_forward ? facts->patience : facts->tolerance) + drift_allowed(jump);
}

static struct verdict judge_time(const struct clock_facts *facts, const struct clock_jump *jump,
                                 bool cut_short)
{
    double stepped = jump->edge - jump->next_edge, seen = jump->pace.arrival - jump->began;
    bool is_steady = pace_is_steady(&jump->pace);
    bool has_edge = jump->rows >= 2 * (double)facts->edge_rows;
    if (has_edge && (is_steady || (jump->silence <= facts->tolerance && seen >= STEP_SHOWS_IN)) &&
        jump->absence + seen < DRIFT_MISLEADS_AFTER &&
        fabs(stepped - jump->offset) > facts->tolerance / 2 &&
        fabs(excess(facts, jump, stepped, jump->least_delay)) <= SAME_DELAY)
        return place(fabs(stepped) < PUT_RIGHT ? 0 : stepped, 0);
    if (!is_steady && !(cut_short && jump->rows >= FEWEST_ROWS))
        return wait;
    if (is_gap(facts, jump, jump->offset))
        return place(jump->offset, 0);
    if (is_gap(facts, jump, 0))
        return place(0, 0);
    return has_edge ? refuse : wait;
}

/* The time that has passed tells how often the index has wrapped. A counter that has restarted fits
 * some count by chance, and the more often the shorter its period is. */
static struct verdict count_wraps(const struct clock_facts *facts, const struct clock_jump *jump,
                                  double period)
{
    double seconds = clock_seconds(facts, period), offset = nearest_wrap(jump, period);
    double allowed = SAME_DELAY_IN_WRAPS + drift_allowed(jump);
    bool may_have_rebooted =
        jump->after_loss || (looks_restarted(facts, jump, jump->first - offset - jump->before) &&
                             jump->silence > facts->tolerance);
    if (allowed > seconds / 4 || (may_have_rebooted && seconds < FAR_OFF))
        return refuse;
    double late = excess(facts, jump, offset, jump->least_delay), wraps = round(late / seconds);
    bool is_known = facts->period > 0;
    if (is_known && seconds >= FAR_OFF && !may_have_rebooted &&
        is_gap(facts, jump, offset - wraps * period))
        return place(offset - wraps * period, period);
    return fabs(late - wraps * seconds) <= allowed && (is_known || wraps == 0)
               ? place(offset - wraps * period, period)
               : refuse;
}

/* No count of lost samples can be had for an index that has started again, so that is refused. */
static struct verdict judge_index(const struct clock_facts *facts, const struct clock_jump *jump,
                                  bool cut_short)
{
    double period = period_at(facts, jump);
    if (!pace_is_steady(&jump->pace) && !(cut_short && jump->rows >= FEWEST_ROWS))
        return wait;
    if (pace_steady_for(&jump->pace) > DRIFT_MISLEADS_AFTER)
        return refuse;
    struct verdict wrapped = period > 0 ? count_wraps(facts, jump, period) : refuse;
    if (wrapped.ruling == RULING_PLACE || facts->period > 0)
        return wrapped;
    return is_gap(facts, jump, 0) ? place(0, 0) : refuse;
}

struct verdict clock_jump_judge(const struct clock_facts *facts, const struct clock_jump *jump,
                                bool cut_short)
{
    if (isnan(jump->before))
        return jump->rows >= FEWEST_ROWS ? place(0, facts->period) : wait;
    /* Wraps may shift an index against its steps, but not against whole numbers. */
    if (facts->kind == CLOCK_INDEX &&
        isnan(index_steps_in(jump->first - jump->before, fmin(facts->step, 1))))
        return refuse;
    if (!jump->is_measurable)
        return take_at_its_word(facts, jump, cut_short);
    return facts->kind == CLOCK_TIME ? judge_time(facts, jump, cut_short)
                                     : judge_index(facts, jump, cut_short);
}

struct verdict clock_jump_judge_by_ring(const struct clock_facts *facts,
                                        const struct clock_jump *jump, const struct pace *ring)
{
    bool is_steady = pace_is_steady(&jump->pace), both = is_steady && pace_is_steady(ring);
    /* If no other node has data, one that waited for the ring to move would wait for ever. */
    bool ring_stands =
        is_steady && !both && jump->pace.arrival - ring->arrival > 4 * facts->patience;
    bool may_lead = ring_stands || pace_is_fast(&jump->pace);
    const double offsets[] = {jump->offset, 0};
    for (size_t i = 0; i < 2 && (both || may_lead); i++) {
        double late = excess(facts, jump, offsets[i], ring->least);
        bool has_drifted = facts->kind == CLOCK_INDEX && late > facts->patience / 2 &&
                           pace_steady_for(&jump->pace) > DRIFT_MISLEADS_AFTER;
        if (late <= facts->patience && late >= (may_lead ? -FAR_OFF : -facts->patience) &&
            !has_drifted)
            return place(offsets[i], facts->period);
    }
    return both || ring_stands ? refuse : wait;
}
