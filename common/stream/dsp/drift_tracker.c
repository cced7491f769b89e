/* Drift shows as a delay that grows between one cross-spectrum and the next, which is the coherence
 * drift of Markovich-Golan, Gannot and Cohen (2012). Here each block is measured against a fading
 * sum of those before it, and a Kalman filter fits a shift and a slope to the delays.
 *
 * A talker who moves changes the delay too, and far faster than a crystal can change its rate. So a
 * delay that the filter cannot explain raises the variance of the shift, which then takes up the
 * change and leaves the slope alone. Only a delay that keeps growing one way for a long time is put
 * down to the slope. */
#include "stream/dsp/drift_tracker.h"

#include <math.h>
#include <string.h>

#define PATTERN_SECONDS 8.0 /* in which the pattern fades by 1/e */

/* Standard deviations of the random walks after one second: of the shift in seconds, as the sounds
 * and the node's beamformer change, and of the slope, as the temperature does. */
#define SHIFT_WALK 0.5e-6
#define SLOPE_WALK 0.03e-6
#define LEAST_DEVIATION 0.5e-6 /* seconds, of a measured delay */
/* The part of a block by which its coherent sound may lie off its centre. While the slope is wrong,
 * that changes the delay. */
#define OFF_CENTRE 0.25

/* A delay is looked for within GATE_SECONDS, and GATE_DEVIATIONS of the predicted shift. */
#define GATE_SECONDS 0.2e-3
#define GATE_DEVIATIONS 4.0
#define SURPRISE_DEVIATIONS 4.0 /* beyond which a delay counts as movement */
#define UNREST_SECONDS 1.5      /* in which the memory of a movement fades by 1/e */

/* The slope is doubted when the mean sign of the corrections over TREND_SECONDS passes TREND_SIGN.
 * That takes 18 s of corrections that all go one way. */
#define TREND_SECONDS 15.0
#define TREND_SIGN 0.7

#define SETTLED_DEVIATION 7e-6 /* of the slope */
#define SETTLED_MATCHES 4
#define MOST_DISTRUST 1000

static double square(double value)
{
    return value * value;
}

struct drift_tracker drift_tracker_create(struct arena *arena, size_t bands, double rate,
                                          double block_seconds)
{
    return (struct drift_tracker){.rate = rate,
                                  .block_seconds = block_seconds,
                                  .pattern = arena_take(arena, bands, sizeof(float complex))};
}

void drift_tracker_start(struct drift_tracker *tracker, struct clock_line line, double deviation)
{
    *tracker = (struct drift_tracker){.rate = tracker->rate,
                                      .block_seconds = tracker->block_seconds,
                                      .pattern = tracker->pattern,
                                      .line = line,
                                      .first_slope = line.slope,
                                      .first_deviation = deviation,
                                      .distrust = 1};
}

static void predict(struct drift_tracker *tracker, double at)
{
    double samples = at - tracker->line.at, seconds = fabs(samples) / tracker->rate;
    double slope_walk = square(SLOPE_WALK) * seconds;
    tracker->line.shift = clock_line_shift(tracker->line, at);
    tracker->line.at = at;
    tracker->shift_variance += 2 * samples * tracker->covariance +
                               square(samples) * (tracker->slope_variance + slope_walk / 3) +
                               square(SHIFT_WALK * tracker->rate) * seconds;
    tracker->covariance += samples * (tracker->slope_variance + slope_walk / 2);
    tracker->slope_variance += slope_walk;
}

static void allow_for_movement(struct drift_tracker *tracker, double delay, double variance)
{
    double explained = square(SURPRISE_DEVIATIONS) * (tracker->shift_variance + variance);
    double kept = exp(-tracker->block_seconds / UNREST_SECONDS);
    tracker->unrest = fmax(kept * tracker->unrest, square(delay) - explained);
    tracker->shift_variance += tracker->unrest;
}

/* Returns the samples by which the shift was moved. */
static double correct(struct drift_tracker *tracker, double delay, double variance)
{
    double total = tracker->shift_variance + variance;
    double correction = tracker->shift_variance / total * delay;
    double slope = tracker->line.slope + tracker->covariance / total * delay;
    tracker->line.shift += correction;
    tracker->line.slope = fmax(-STEEPEST_DRIFT, fmin(slope, STEEPEST_DRIFT));
    tracker->slope_variance =
        fmax(0, tracker->slope_variance - square(tracker->covariance) / total);
    tracker->covariance *= variance / total;
    tracker->shift_variance *= variance / total;
    return correction;
}

/* A slope that is far out makes every delay look like movement, and would never be put right. */
static void watch_trend(struct drift_tracker *tracker, double correction)
{
    double step = 1 - exp(-tracker->block_seconds / TREND_SECONDS);
    double slope = correction / (tracker->block_seconds * tracker->rate);
    tracker->mean_sign += step * (copysign(1, correction) - tracker->mean_sign);
    tracker->mean_correction += step * (slope - tracker->mean_correction);
    if (fabs(tracker->mean_sign) < TREND_SIGN)
        return;
    tracker->slope_variance += square(tracker->mean_correction);
    tracker->mean_sign = tracker->mean_correction = 0;
}

static double delay_variance(const struct drift_tracker *tracker, struct delay delay)
{
    double off_centre = OFF_CENTRE * tracker->block_seconds * tracker->rate;
    return tracker->distrust * delay.variance + square(LEAST_DEVIATION * tracker->rate) +
           square(off_centre) * tracker->slope_variance;
}

static void take_delay(struct drift_tracker *tracker, double delay, double variance)
{
    if (tracker->is_settled)
        allow_for_movement(tracker, delay, variance);
    else if (tracker->matches == 0) /* the first block fixed the shift, and was as noisy as this */
        tracker->shift_variance += variance;
    watch_trend(tracker, correct(tracker, delay, variance));
    tracker->unmatched_seconds = 0;
    if (tracker->matches < SETTLED_MATCHES)
        tracker->matches++;
    if (tracker->matches == SETTLED_MATCHES && tracker->slope_variance < square(SETTLED_DEVIATION))
        tracker->is_settled = true;
}

/* Makes this block the whole pattern, and forgets what the blocks before said of the slope. */
static void begin_again(struct drift_tracker *tracker, const float complex *cross, size_t bands)
{
    memcpy(tracker->pattern, cross, bands * sizeof *cross);
    tracker->has_pattern = true;
    tracker->line.slope = tracker->first_slope;
    tracker->slope_variance = square(tracker->first_deviation);
    tracker->shift_variance = tracker->covariance = 0;
    tracker->matches = 0;
}

/* Until the slope is known, a block that does not fit cannot be aligned to the pattern, and may
 * show that the pattern is of chance. Later such a block may be of a new sound. */
static void take_misfit(struct drift_tracker *tracker, struct delay_meter *meter,
                        const float complex *cross, double kept)
{
    bool is_repeated = tracker->unmatched_seconds > 0;
    tracker->unmatched_seconds += tracker->block_seconds;
    if (tracker->is_settled)
        delay_meter_learn(meter, tracker->pattern, kept, cross, 0);
    else if (tracker->matches == 0 || is_repeated)
        begin_again(tracker, cross, meter->stft.bands);
}

static struct delay measure(const struct drift_tracker *tracker, struct delay_meter *meter,
                            const float complex *cross)
{
    if (!tracker->has_pattern)
        return (struct delay){0};
    double gate = GATE_SECONDS * tracker->rate + GATE_DEVIATIONS * sqrt(tracker->shift_variance);
    delay_meter_compare(meter, tracker->pattern, cross);
    return delay_meter_peak(meter, 0, gate);
}

bool drift_tracker_add(struct drift_tracker *tracker, struct delay_meter *meter,
                       const float complex *cross, double at)
{
    predict(tracker, at);
    struct delay delay = measure(tracker, meter, cross);
    double kept = exp(-tracker->block_seconds / PATTERN_SECONDS);
    if (delay.score < DELAY_MATCH_SCORE) {
        take_misfit(tracker, meter, cross, kept);
        return false;
    }
    double variance = delay_variance(tracker, delay);
    if (!tracker->is_settled &&
        fabs(delay.samples) > GATE_DEVIATIONS * sqrt(tracker->shift_variance + variance)) {
        /* So early, a movement cannot be told from a wrong slope. If that keeps happening, it is
         * neither: sounds that take turns each give the delay a bias of their own. */
        tracker->distrust = fmin(4 * tracker->distrust, MOST_DISTRUST);
        tracker->first_deviation = UNKNOWN_DRIFT;
        begin_again(tracker, cross, meter->stft.bands);
        return true;
    }
    delay_meter_learn(meter, tracker->pattern, kept, cross, delay.samples);
    take_delay(tracker, delay.samples, variance);
    return true;
}
