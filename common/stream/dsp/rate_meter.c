/* The rate follows from the slope of the lower envelope of the samples' delays. */
#include "stream/dsp/rate_meter.h"

#include <math.h>

#define FEWEST_SECONDS 4
/* Seconds. A delay that changes this suddenly is a loss or a backlog, and says nothing of a rate.
 */
#define SUDDEN_CHANGE 0.1
/* A rate is off once it has gained or lost this many seconds, and at least these parts in a
 * million, over at least this many seconds. */
#define OFF_SECONDS 0.01
#define OFF_PPM 200
#define OFF_OVER 16

struct rate_meter rate_meter_create(double nominal)
{
    return (struct rate_meter){
        .nominal = nominal, .envelope.most = ENVELOPE_POINTS, .second_ends = NAN};
}

static void end_second(struct rate_meter *meter)
{
    struct envelope *envelope = &meter->envelope;
    if (envelope->count >= 2) {
        double expected = envelope_at(envelope, envelope_slope(envelope), meter->lowest.x);
        if (fabs(meter->lowest.y - expected) > SUDDEN_CHANGE * meter->nominal)
            envelope->count = 0;
    }
    envelope_add(envelope, meter->lowest);
    if (envelope->count >= FEWEST_SECONDS && envelope_slope(envelope) > -0.9)
        meter->measured = meter->nominal / (1 + envelope_slope(envelope));
}

void rate_meter_note(struct rate_meter *meter, double sample, double seconds)
{
    struct point point = {sample, seconds * meter->nominal - sample};
    if (!isfinite(point.y) || !(meter->nominal > 0))
        return;
    if (sample < meter->second_ends) {
        bool is_new = sample >= meter->lowest.x;
        meter->lowest = is_new && point.y < meter->lowest.y ? point : meter->lowest;
        return;
    }
    if (!isnan(meter->second_ends))
        end_second(meter);
    meter->lowest = point;
    meter->second_ends = sample + meter->nominal;
}

double rate_meter_ppm(const struct rate_meter *meter)
{
    return meter->measured > 0 ? 1e6 * (meter->measured / meter->nominal - 1) : 0;
}

bool rate_meter_is_off(const struct rate_meter *meter)
{
    double ppm = fabs(rate_meter_ppm(meter)), seconds = (double)meter->envelope.count;
    return seconds >= OFF_OVER && ppm > OFF_PPM && 1e-6 * ppm * seconds > OFF_SECONDS;
}
