#include "stream/dsp/index_step.h"

#include <math.h>

#include "base/bounds.h"

/* The share of a step by which an index with decimals may be off, since it is printed rounded. */
#define ROUNDING 0.01
/* Fewer equal rises than this may well be equal losses. */
#define FEWEST_RISES 3

double index_steps_in(double difference, double step)
{
    double steps = round(difference / step), allowed = step == floor(step) ? 0 : ROUNDING * step;
    return fabs(difference - steps * step) <= allowed ? steps : NAN;
}

static double rise_at(const struct row_queue *queue, size_t row)
{
    return row_queue_clock(queue, row) - row_queue_clock(queue, row - 1);
}

/* Takes off the error that subtracting two decimals leaves, so that all nodes find one step. */
static double tidy(double step)
{
    double scale = pow(10, 7 - floor(log10(step)));
    return step == floor(step) ? step : round(step * scale) / scale;
}

double index_step_detect(const struct row_queue *queue, size_t probe, bool last)
{
    size_t rows = min_size(queue->count, probe), rises = 0, single = 0;
    double least = INFINITY;
    for (size_t row = 1; row < rows; row++) {
        least = rise_at(queue, row) > 0 ? fmin(least, rise_at(queue, row)) : least;
        /* The usual index shows itself at once, so a pipe's first rows need not wait. */
        if (least == 1)
            return 1;
    }
    if (rows < probe && !last)
        return 0;
    least = isfinite(least) ? tidy(least) : 1;
    for (size_t row = 1; row < rows; row++) {
        if (!(rise_at(queue, row) > 0))
            continue;
        double steps = index_steps_in(rise_at(queue, row), least);
        if (isnan(steps))
            return 1;
        rises++;
        single += steps == 1;
    }
    return single >= FEWEST_RISES && 2 * single > rises ? least : 1;
}
