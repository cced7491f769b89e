/* From the columns that were read to the stream that is used: missing values, high-pass and taps.
 */
#pragma once

#include <stdint.h>

#include "stream/highpass.h"
#include "stream/spec.h"
#include "stream/taps.h"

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

/* Works in place, or with taps into `spare`, which it advances. A missing value is replaced with
 * the one before, so that it rings in no filter, and the role's bit is set in that row of `gaps`.
 * Returns whether it set any. */
bool conditioner_apply(struct conditioner *conditioner, struct matrix *stream, uint8_t *gaps,
                       double **spare);

/* Turns one column into 1, 2 and 0. `classes` may be NULL, and `scale` is that of its integers. */
void conditioner_label(struct matrix column, const struct selector *classes, double scale);
