/* A second-order Butterworth high-pass on each of several signals. It starts at rest on its first
 * sample, as if that value had always been there, so an offset causes no transient. */
#pragma once

#include "math/samples.h"

struct highpass {
    double gain, feedback1, feedback2;
    double *first, *state1, *state2; /* one for each signal */
    bool started;
};

/* The corner is a fraction of the sample rate, below one half. */
struct highpass highpass_create(struct arena *arena, double corner, size_t signals);
/* Goes on from the last call. The two have one shape and precision, and may be the same. */
void highpass_apply(struct highpass *filter, struct samples from, struct samples to);
