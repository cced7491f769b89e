/* An index is exact: a rise of n steps means that n - 1 rows are missing, and a fall is a wrap.
 *
 * A fall shows the period only if no row was lost there, and a period that is too long would turn
 * each wrap into missing rows. So no period is rounded up to a likely one. It is taken if the index
 * has filled the whole range of a usual period, or else if two wraps agree on it. */
#include "stream/dsp/index_locator.h"

#include <math.h>

#include "stream/dsp/index_step.h"

/* OpenBCI's Ganglion counts from 0 to 200. */
#define GANGLION_PERIOD 201
/* A fall by less than this share of the period is more likely to be rows out of order than a wrap,
 * and a longer gap that ends on the lowest count is more likely to be a restart. */
#define SUSPECT_SHARE 0.125

bool index_period_is_usual(double period)
{
    return (period >= 16 && exp2(round(log2(period))) == period) ||
           (period >= 100 && pow(10, round(log10(period))) == period) || period == GANGLION_PERIOD;
}

/* The period that the rows from `first` on prove, or 0. */
static double proven_period(const struct index_locator *locator, const struct row_queue *queue,
                            size_t first)
{
    double before = locator->latest, lowest = locator->lowest, highest = locator->highest;
    double longest = 0; /* of the periods that the falls so far would have without a loss */
    double blanks = locator->blank_rows;
    for (size_t row = first; row < queue->count; row++) {
        double value = row_queue_clock(queue, row);
        blanks += !isfinite(value);
        if (!isfinite(value))
            continue;
        lowest = fmin(lowest, value);
        highest = fmax(highest, value);
        double period = before - value + (1 + blanks) * locator->step, range = highest - lowest;
        if (value < before && period > range &&
            (index_period_is_usual(period) || index_steps_in(period - longest, locator->step) == 0))
            return period;
        /* An index that has counted through all of a usual range may lose rows at its wrap. */
        if (value < before && lowest <= 0 && index_period_is_usual(range + locator->step))
            return range + locator->step;
        longest = value < before ? fmax(longest, period) : longest;
        before = value;
        blanks = 0;
    }
    return 0;
}

bool index_seek_period(struct index_locator *locator, const struct row_queue *queue, size_t row,
                       bool last)
{
    if (locator->period > 0 || locator->rows == 0 ||
        !(row_queue_clock(queue, row) < locator->latest))
        return true;
    locator->period = proven_period(locator, queue, row);
    locator->found_period = locator->period > 0;
    return locator->found_period || last;
}

/* Whether a period that was only found cannot be relied on for this row, `rise` after the last. */
static bool doubts_period(const struct index_locator *locator, double value, double rise)
{
    double period = locator->period, suspect = SUSPECT_SHARE * period;
    if (fmax(locator->highest, value) - fmin(locator->lowest, value) >= period)
        return true;
    bool has_gap =
        value < locator->latest && index_steps_in(rise, locator->step) > 1 + locator->blank_rows;
    return has_gap &&
           (period - rise < suspect || (value <= fmin(locator->lowest, locator->step) &&
                                        rise > fmax(suspect, PROBE_ROWS * locator->step)));
}

static enum status refuse(const struct index_locator *locator, double value, struct error *error)
{
    if (value < locator->latest && locator->period == 0)
        error_set(error, STATUS_BAD_INPUT,
                  "if it wraps, set the stream's wrap to its period, which is %.15g if no sample "
                  "was lost there; if it starts again, split the recording",
                  locator->latest - value + locator->step);
    else
        error_set(error, STATUS_BAD_INPUT,
                  "it must count samples in steps of %.15g; set the stream's step or wrap if it "
                  "counts otherwise, or name a clock as `time`",
                  locator->step);
    return STATUS_BAD_INPUT;
}

/* Gives the steps from the latest index to `value`. */
static enum status count_steps(const struct index_locator *locator, double value,
                               double longest_gap, double *steps, struct error *error)
{
    double rise = value - locator->latest + (value < locator->latest ? locator->period : 0);
    *steps = index_steps_in(rise, locator->step);
    if (!(*steps >= locator->blank_rows && *steps <= longest_gap))
        return refuse(locator, value, error);
    if (locator->found_period && doubts_period(locator, value, rise))
        return bad_input(error,
                         "it seemed to wrap at %.15g; set the stream's wrap to its period, or if "
                         "it starts again, split the recording",
                         locator->period);
    return STATUS_OK;
}

enum status index_locate(struct index_locator *locator, double value, double longest_gap,
                         double *gap, struct error *error)
{
    double steps = 1;
    *gap = 0;
    if (locator->rows == 0) {
        locator->lowest = locator->highest = locator->latest;
    } else if (!isfinite(value)) {
        /* A row without an index is taken to follow the one before. */
        locator->blank_rows++;
    } else if (count_steps(locator, value, longest_gap, &steps, error) != STATUS_OK) {
        error_prefix(error, "%s: after %.0f rows its index goes from %.15g to %.15g", locator->name,
                     locator->rows, locator->latest, value);
        return error->status;
    } else {
        *gap = steps - 1 - locator->blank_rows;
        locator->blank_rows = 0;
        locator->latest = value;
        locator->lowest = fmin(locator->lowest, value);
        locator->highest = fmax(locator->highest, value);
    }
    locator->rows++;
    return STATUS_OK;
}
