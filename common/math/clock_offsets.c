/* The offsets are split wherever a clock was reset, and a straight line is fitted to each part with
 * Huber's loss, which a measurement that was held up hardly moves. The tests for a reset and all
 * limits are those of pyxdf's defaults, so that both give the same times. */
#include "math/clock_offsets.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "base/arena.h"
#include "math/quantile.h"

/* Seconds. An offset that is further than this from the line counts only by its distance. */
#define HUBER_LIMIT 1e-4
#define MOST_REFITS 1000
#define SETTLED 1e-11 /* seconds by which the line may still move */

/* A step between two offsets is odd if it is this far from the usual step, both in seconds and in
 * median deviations. */
#define ODD_TIME_SECONDS 5
#define ODD_TIME_DEVIATIONS 5
#define ODD_VALUE_SECONDS 1
#define ODD_VALUE_DEVIATIONS 10

#define WILD_FACTOR 10
#define SIGMAS_A_DEVIATION 1.4826 /* of a normal distribution */

struct spread {
    double median, deviation; /* the latter is the median distance from the former */
};

/* The offset at time t is value + slope * (t - time). */
struct offset_line {
    double time, value, slope;
};

/* Sorts the values. */
static double median_of(double *values, size_t count)
{
    quantile_of(values, count, 0.5);
    return (values[(count - 1) / 2] + values[count / 2]) / 2;
}

/* Overwrites the values. */
static struct spread spread_of(double *values, size_t count)
{
    double median = median_of(values, count);
    for (size_t i = 0; i < count; i++)
        values[i] = fabs(values[i] - median);
    return (struct spread){median, median_of(values, count)};
}

/* Of the steps from each offset to the next, in their times or else their values. */
static struct spread spread_of_steps(const struct clock_offset *offsets, size_t count, bool of_time)
{
    if (count < 2)
        return (struct spread){0};
    double *steps = allocate(count - 1, sizeof *steps);
    for (size_t i = 1; i < count; i++)
        steps[i - 1] = of_time ? offsets[i].time - offsets[i - 1].time
                               : offsets[i].value - offsets[i - 1].value;
    struct spread spread = spread_of(steps, count - 1);
    free(steps);
    return spread;
}

static bool is_odd(double step, struct spread usual, double seconds, double deviations)
{
    return fabs(step - usual.median) > fmax(seconds, deviations * usual.deviation);
}

/* Whether a clock was reset between this offset and the next. */
static bool is_reset(const struct clock_offset *offset, struct spread times, struct spread values)
{
    double passed = offset[1].time - offset[0].time, moved = offset[1].value - offset[0].value;
    return passed < 0 || (is_odd(passed, times, ODD_TIME_SECONDS, ODD_TIME_DEVIATIONS) &&
                          is_odd(moved, values, ODD_VALUE_SECONDS, ODD_VALUE_DEVIATIONS));
}

/* Iteratively reweighted least squares, on the residuals, since offsets may be large. */
static struct offset_line fit_line(const struct clock_offset *offsets, size_t count)
{
    struct offset_line line = {offsets[0].time, offsets[0].value, 0};
    double span = offsets[count - 1].time - line.time;
    for (size_t pass = 0; pass < MOST_REFITS; pass++) {
        double sum = 0, x_sum = 0, y_sum = 0, xx_sum = 0, xy_sum = 0;
        for (size_t i = 0; i < count; i++) {
            double x = offsets[i].time - line.time;
            double y = offsets[i].value - line.value - line.slope * x;
            double weight = pass == 0 || fabs(y) <= HUBER_LIMIT ? 1 : HUBER_LIMIT / fabs(y);
            sum += weight;
            x_sum += weight * x;
            y_sum += weight * y;
            xx_sum += weight * x * x;
            xy_sum += weight * x * y;
        }
        double variance = xx_sum - x_sum * x_sum / sum;
        double turn = variance > DBL_EPSILON ? (xy_sum - x_sum * y_sum / sum) / variance : 0;
        double rise = (y_sum - turn * x_sum) / sum;
        line.value += rise;
        line.slope += turn;
        if (pass > 0 && fabs(rise) + fabs(turn * span) < SETTLED + DBL_EPSILON * fabs(line.value))
            break;
    }
    return line;
}

void clock_offsets_apply(const struct clock_offset *offsets, size_t offset_count, double *times,
                         size_t count)
{
    struct spread time_steps = spread_of_steps(offsets, offset_count, true),
                  value_steps = spread_of_steps(offsets, offset_count, false);
    size_t t = 0;
    for (size_t first = 0, end; first < offset_count; first = end) {
        end = first + 1;
        while (end < offset_count && !is_reset(&offsets[end - 1], time_steps, value_steps))
            end++;
        struct offset_line line = fit_line(offsets + first, end - first);
        /* A part has the times up to the first that is nearer to the next part than to its end. */
        for (; t < count; t++) {
            if (end < offset_count &&
                fabs(times[t] - offsets[end - 1].time) >= fabs(times[t] - offsets[end].time))
                break;
            times[t] += line.value + line.slope * (times[t] - line.time);
        }
    }
}

bool clock_offsets_end_wildly(const struct clock_offset *offsets, size_t count)
{
    if (count < 3)
        return false;
    const struct clock_offset *last = &offsets[count - 1];
    double *values = allocate(count - 1, sizeof *values);
    for (size_t i = 0; i + 1 < count; i++)
        values[i] = offsets[i].value;
    struct spread usual = spread_of(values, count - 1);
    free(values);
    return fabs(last->time - last[-1].time) >
               WILD_FACTOR * fmax(spread_of_steps(offsets, count - 1, true).median, 0) ||
           (usual.deviation > DBL_EPSILON &&
            fabs(last->value - usual.median) > WILD_FACTOR * SIGMAS_A_DEVIATION * usual.deviation);
}
