#include "stream/dsp/time_line.h"

#include <assert.h>
#include <math.h>

#include "base/bounds.h"
#include "math/envelope.h"

/* Seconds. Times in tenths of a second more likely come from a sensor that sends that often. */
#define COARSEST_ROUNDING 0.05

/* A row without a time is on time. */
static double error_or_zero(const struct time_line *line, const struct row_queue *queue, size_t row)
{
    double error = time_line_error(line, queue, row);
    return isfinite(error) ? error : 0;
}

/* In samples, from the row before; NaN unless both have a time. */
static double step_to(const struct time_line *line, const struct row_queue *queue, size_t row)
{
    return (row_queue_clock(queue, row) - row_queue_clock(queue, row - 1)) * line->rate;
}

static void fit_median(struct time_line *line, const struct row_queue *queue, size_t count)
{
    double errors[MAX_WINDOW];
    assert(count > 0 && count <= MAX_WINDOW);
    line->start = row_queue_clock(queue, 0);
    for (size_t i = 0; i < count; i++)
        errors[i] = error_or_zero(line, queue, i);
    double median = quantile_of(errors, count, 0.5);
    line->start += median / line->rate;
    line->low = errors[0] - median;
    line->high = errors[count - 1] - median;
    line->scatter = line->high - line->low < 1 ? SCATTER_TIGHT : SCATTER_JITTER;
}

/* The scatter is taken from steps between neighbours, so that a gap does not pass for jitter. */
static void fit_envelope(struct time_line *line, const struct row_queue *queue, size_t count)
{
    double steps[MAX_WINDOW], changes[MAX_WINDOW], least = 0, previous = NAN;
    size_t bursts = 0;
    line->start = row_queue_clock(queue, 0);
    for (size_t row = 1; row < count; row++) {
        least = fmin(least, time_line_error(line, queue, row));
        if (!(step_to(line, queue, row) > 0.5))
            continue;
        double end = time_line_error(line, queue, row - 1);
        steps[bursts] = step_to(line, queue, row);
        changes[bursts] = bursts > 0 ? fabs(end - previous) : 0;
        previous = end;
        bursts++;
    }
    line->start += least / line->rate;
    line->scatter = SCATTER_BURSTS;
    line->low = 0;
    line->high = bursts > 0 ? quantile_of(steps, bursts, 0.9) : (double)count;
    /* Two draws from an even spread differ by 0.29 of it at the median. This is 3/4 of it. */
    line->burst_jitter = bursts > 0 ? 2.5 * quantile_of(changes, bursts, 0.5) : 0;
}

/* Many rows that were stamped on arrival have the time of the row before, and few an earlier one.
 * Noise in a time gives about as many of each. */
static bool has_bursts(const struct time_line *line, const struct row_queue *queue, size_t count)
{
    size_t stays = 0, falls = 0;
    for (size_t row = 1; row < count; row++) {
        stays += step_to(line, queue, row) < 0.5;
        falls += step_to(line, queue, row) < -0.5;
    }
    return 3 * stays >= 2 * count || (5 * stays >= 2 * count && falls == 0);
}

/* Times that are rounded to more than a sample look like bursts, but err to both sides. They are
 * whole multiples of a power of ten, which is also their usual step. */
static bool is_rounded(const struct time_line *line, const struct row_queue *queue, size_t count)
{
    double steps[MAX_WINDOW];
    size_t found = 0;
    for (size_t row = 1; row < count; row++)
        if (step_to(line, queue, row) > 0.5)
            steps[found++] = step_to(line, queue, row) / line->rate;
    if (found == 0)
        return false;
    double usual = quantile_of(steps, found, 0.5), power = pow(10, round(log10(usual)));
    bool rounded = power < COARSEST_ROUNDING && fabs(usual / power - 1) < 0.01;
    for (size_t row = 0; row < count && rounded; row++)
        rounded = !(fabs(remainder(row_queue_clock(queue, row), power)) > 0.01 * power);
    return rounded;
}

/* The rows before a gap that is all that is irregular in the times; or else `count`. One row alone
 * before it may just have a wild time, and a step of two samples may be rounding. */
static size_t rows_before_lone_gap(const struct time_line *line, const struct row_queue *queue,
                                   size_t count)
{
    size_t irregular = 0, at = 0;
    for (size_t row = 1; row < count; row++) {
        if (fabs(step_to(line, queue, row) - 1) >= 0.75) {
            irregular++;
            at = row;
        }
    }
    return irregular == 1 && at > 1 && step_to(line, queue, at) > 2.5 ? at : count;
}

/* Fails if the times advance at another rate than the stream's: steadily so, or so fast that they
 * must be in another unit. Times that come in bursts pass, since their median step is not their
 * mean. */
static enum status check_step(const struct time_line *line, const struct row_queue *queue,
                              size_t count, const char *name, struct error *error)
{
    double steps[MAX_WINDOW];
    double span =
        (row_queue_clock(queue, count - 1) - row_queue_clock(queue, 0)) / (double)(count - 1);
    for (size_t i = 1; i < count; i++)
        steps[i - 1] = error_or_zero(line, queue, i) - error_or_zero(line, queue, i - 1) + 1;
    double usual = quantile_of(steps, count - 1, 0.5), mean = span * line->rate;
    if (!((fabs(usual - 1) > 0.25 && fabs(usual - mean) < 0.2 * mean) ||
          (mean > 100 && fabs(usual - 1) > 0.5)))
        return STATUS_OK;
    return bad_input(
        error,
        "%s: its time grows by %g s from row to row, but a sample at %g Hz lasts %g s; "
        "check run.rate, and the stream's time_unit",
        name, span, line->rate, 1 / line->rate);
}

enum status time_line_fit(struct time_line *line, const struct row_queue *queue, const char *name,
                          bool last, bool *fitted, struct error *error)
{
    size_t count = min_size(queue->vetted, queue->window);
    assert(queue->next == 0 && count > 0);
    *fitted = false;
    if (count < PROBE_ROWS && !last)
        return STATUS_OK;
    fit_median(line, queue, min_size(count, PROBE_ROWS));
    if (line->scatter != SCATTER_TIGHT) {
        if (count < queue->window && !last)
            return STATUS_OK;
        TRY(check_step(line, queue, count, name, error));
        if (has_bursts(line, queue, count) && !is_rounded(line, queue, count))
            fit_envelope(line, queue, count);
        else
            fit_median(line, queue, rows_before_lone_gap(line, queue, count));
    }
    *fitted = true;
    return STATUS_OK;
}
