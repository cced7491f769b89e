/* There are two witnesses. The times' growth from row to row, with the rate, gives the units in a
 * second. Their size does too, if they count from 1970; but a count since a device's boot may have
 * any size, so growth that fits a unit closely outranks it. */
#include "stream/dsp/time_unit.h"

#include <math.h>

#include "base/bounds.h"
#include "math/envelope.h"

static const char *const unit_names[] = {"s", "ms", "us", "ns"};

#define NO_UNIT (-1)
#define LAST_UNIT 3
/* Factors by which the growth may be off for a close fit, and for a rough one. */
#define CLOSE 1.25
#define ROUGH 8

/* The median growth per row over `stride` rows, which neither a gap nor a wild time moves. It is
 * NaN if no two rows have times. */
static double growth_of(const struct row_queue *queue, size_t count, size_t stride)
{
    double growths[MAX_WINDOW];
    size_t found = 0;
    for (size_t row = 0; row + stride < count; row++) {
        growths[found] = row_queue_clock(queue, row + stride) - row_queue_clock(queue, row);
        found += isfinite(growths[found]) != 0;
    }
    return found > 0 ? quantile_of(growths, found, 0.5) / (double)stride : NAN;
}

static int unit_by_growth(double per_second, double factor)
{
    for (int unit = 0; unit <= LAST_UNIT; unit++)
        if (per_second < pow(1000, unit) * factor && per_second > pow(1000, unit) / factor)
            return unit;
    return NO_UNIT;
}

/* The unit in which the times are dates from 2001 to 2096. */
static int unit_by_size(const struct row_queue *queue, size_t count)
{
    double times[MAX_WINDOW];
    size_t found = 0;
    for (size_t row = 0; row < count; row++) {
        times[found] = row_queue_clock(queue, row);
        found += isfinite(times[found]) != 0;
    }
    double size = found > 0 ? quantile_of(times, found, 0.5) : 0;
    return unit_by_growth(size / 2e9, 2);
}

static enum status refuse(const char *name, double growth, double rate, int a, int b,
                          struct error *error)
{
    return bad_input(error,
                     "%s: its time grows by %g from row to row at %g Hz, so it may be in %s or in "
                     "%s; set the stream's time_unit, and check run.rate",
                     name, growth, rate, unit_names[a < b ? a : b], unit_names[a < b ? b : a]);
}

enum status time_unit_detect(const struct row_queue *queue, const char *name, double rate,
                             bool last, double *per_second, struct error *error)
{
    size_t count = min_size(queue->count, queue->window), probe = min_size(count, PROBE_ROWS);
    if (count < PROBE_ROWS && !last)
        return STATUS_OK;
    int steady = unit_by_growth(growth_of(queue, probe, 1) * rate, CLOSE);
    int sized = unit_by_size(queue, probe);
    if (steady != NO_UNIT && (sized == NO_UNIT || sized == steady)) {
        *per_second = pow(1000, steady);
        return STATUS_OK;
    }
    /* Times that come in bursts or are rounded show their growth only over many rows. */
    if (count < queue->window && !last)
        return STATUS_OK;
    double growth = growth_of(queue, count, max_size(count / 3, 1));
    int close = unit_by_growth(growth * rate, CLOSE), rough = unit_by_growth(growth * rate, ROUGH);
    close = close == NO_UNIT && steady == 0 ? steady : close; /* seconds, with many gaps */
    if (close == NO_UNIT && rough != NO_UNIT && sized != NO_UNIT && rough != sized)
        return refuse(name, growth, rate, rough, sized, error);
    int unit = close != NO_UNIT ? close : rough != NO_UNIT ? rough : sized;
    if (unit == NO_UNIT && growth * rate > 1 && growth * rate < 1e9) {
        int below = (int)(log10(growth * rate) / 3);
        return refuse(name, growth, rate, below, below + 1, error);
    }
    *per_second = unit == NO_UNIT ? 1 : pow(1000, unit);
    return STATUS_OK;
}
