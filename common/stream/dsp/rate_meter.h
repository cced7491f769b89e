/* Measures how many samples a second a source really brings, over the last half minute. */
#pragma once

#include <stdbool.h>

#include "math/envelope.h"

struct rate_meter {
    double nominal;  /* Hz */
    double measured; /* Hz, or 0 while that is not known */

    /* x counts samples, and y is how many samples later one came than the nominal rate has it. */
    struct envelope envelope;
    struct point lowest; /* of the present second */
    double second_ends;  /* the x at which it does; NaN before the first sample */
};

struct rate_meter rate_meter_create(double nominal);
/* Sample number `sample` had been taken by this time, in seconds on any steady clock. */
void rate_meter_note(struct rate_meter *meter, double sample, double seconds);
/* By how many parts in a million the measured rate is above the nominal one; 0 if not known. */
double rate_meter_ppm(const struct rate_meter *meter);
/* Whether the rate is off by more than the jitter of a pipe's arrival times could explain. */
bool rate_meter_is_off(const struct rate_meter *meter);
