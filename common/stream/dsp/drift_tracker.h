/* Estimates the slope of another node's clock, once its offset is known to a part of a frame. */
#pragma once

#include "stream/dsp/clock_line.h"
#include "stream/dsp/delay_meter.h"

/* No slope is estimated beyond this, either way. */
#define STEEPEST_DRIFT 1000e-6
/* The standard deviation of the slope of a clock that has not been measured. */
#define UNKNOWN_DRIFT 300e-6

struct drift_tracker {
    double rate;            /* Hz */
    double block_seconds;   /* of signal in a cross-spectrum */
    float complex *pattern; /* a fading sum of the cross-spectra, each aligned to those before */
    bool has_pattern;
    double first_slope, first_deviation; /* as given at the start */

    /* The Kalman filter's state. Its shift follows the sound, and so moves when the talker does. */
    struct clock_line line;
    double shift_variance, covariance, slope_variance; /* at `line.at` */
    double unrest; /* squared samples by which the shift has lately moved in a block, unforeseen */

    /* Fading means of the corrections to the shift: of their signs, and of their samples for each
     * sample of the run. */
    double mean_sign, mean_correction;

    unsigned matches;         /* blocks that have fitted the pattern, up to those that settle it */
    double unmatched_seconds; /* of sound, since the last block that fitted */
    double distrust;          /* the factor on the variance that the meter gives for a delay */
    bool is_settled;          /* the slope is good enough to use. This stays set until a start */
};

struct drift_tracker drift_tracker_create(struct arena *arena, size_t bands, double rate,
                                          double block_seconds);
/* Begins afresh from a line, whose slope may be wrong with this standard deviation. */
void drift_tracker_start(struct drift_tracker *tracker, struct clock_line line, double deviation);
/* Takes the cross-spectrum of a block that has its centre at sample `at`, as it would be if the
 * node had applied the tracker's line. Returns whether it fitted the blocks before. */
bool drift_tracker_add(struct drift_tracker *tracker, struct delay_meter *meter,
                       const float complex *cross, double at);
