#include "stream/highpass.h"

#include <math.h>
#include <string.h>

struct highpass highpass_create(struct arena *arena, double corner, size_t signals)
{
    double warped = tan(M_PI * corner); /* the bilinear transform */
    double gain = 1 / (1 + M_SQRT2 * warped + warped * warped);
    return (struct highpass){.gain = gain,
                             .feedback1 = 2 * (warped * warped - 1) * gain,
                             .feedback2 = (1 - M_SQRT2 * warped + warped * warped) * gain,
                             .first = arena_take(arena, signals, sizeof(double)),
                             .state1 = arena_take(arena, signals, sizeof(double)),
                             .state2 = arena_take(arena, signals, sizeof(double))};
}

void highpass_apply(struct highpass *filter, struct matrix samples)
{
    if (samples.rows == 0)
        return;
    if (!filter->started)
        memcpy(filter->first, samples.data, samples.cols * sizeof(double));
    filter->started = true;
    const double gain = filter->gain, feedback1 = filter->feedback1, feedback2 = filter->feedback2;
    const double *restrict first = filter->first;
    double *restrict state1 = filter->state1, *restrict state2 = filter->state2;
    for (size_t i = 0; i < samples.rows; i++) {
        double *restrict row = &AT(samples, i, 0);
        for (size_t j = 0; j < samples.cols; j++) { /* transposed direct form II */
            double in = gain * (row[j] - first[j]), out = in + state1[j];
            state1[j] = state2[j] - 2 * in - feedback1 * out;
            state2[j] = in - feedback2 * out;
            row[j] = out;
        }
    }
}
