/* From the columns that were read to the stream that is used: missing values, high-pass and taps.
 */
#pragma once

#include <stdint.h>

#include "stream/batch.h"
#include "stream/dsp/highpass.h"
#include "stream/dsp/taps.h"

struct conditioner {
    enum role role;
    double *latest; /* each channel's last value that was not missing, or NaN */
    bool begun;     /* there has been one */
    bool filters;
    struct highpass highpass;
    struct taps taps; /* its count is 0 without delays */
    size_t tainted;   /* coming rows whose delay lines still hold a missing value */
    uint64_t missing; /* samples so far */
};

/* `highpass` is a fraction of the rate, or 0. */
struct conditioner conditioner_create(struct arena *arena, enum role role, size_t channels,
                                      double highpass, size_t taps);

/* Works on its role's stream of the batch, which it leaves in place only if that is `writable`. A
 * missing value is replaced with the one before, so that it rings in no filter, and the role's bit
 * is set in that row of the batch's gaps. Takes the glimpse of an input. */
void conditioner_apply(struct conditioner *conditioner, struct batch *batch, bool writable);

/* Turns the labels into 1, 2 and 0. `classes` may be NULL, and `scale` is that of their integers.
 */
void conditioner_label(struct batch *batch, const struct selector *classes, double scale);
