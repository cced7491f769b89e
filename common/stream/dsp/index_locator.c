/* An index is exact: a step of n means that n - 1 rows are missing, and a fall is a wrap. */
#include "stream/dsp/index_locator.h"

#include <math.h>

/* The fall may be a little short of a power of two, where rows are missing at the wrap. */
double index_period_of(double fall)
{
    double binary = exp2(ceil(log2(fall + 1))), decimal = pow(10, round(log10(fall + 1)));
    if (decimal == fall + 1 && decimal >= 100)
        return decimal;
    return binary >= 16 && binary - fall <= binary / 8 ? binary : 0;
}

enum status index_locate(struct index_locator *locator, double value, double longest_gap,
                         double *gap, struct error *error)
{
    double step = value - locator->latest;
    *gap = 0;
    /* A row without an index is taken to follow the one before. */
    if (locator->rows == 0 || !isfinite(value)) {
        locator->latest += locator->rows > 0;
        locator->rows++;
        return STATUS_OK;
    }
    if (step < 0 && locator->period == 0)
        locator->period = index_period_of(-step);
    step += step < 0 ? locator->period : 0;
    if (step < 0 || step != floor(step) || step > longest_gap)
        return bad_input(
            error,
            "%s: after %.0f rows its index goes from %.15g to %.15g; it must count samples, and "
            "if it wraps, set the stream's wrap to its period",
            locator->name, locator->rows, locator->latest, value);
    *gap = step - 1;
    locator->latest = value;
    locator->rows++;
    return STATUS_OK;
}
