/* The straight line that lies under a series of delays. A delay can be any amount too long but
 * never too short, so its least values show a clock's offset and drift where its mean does not. */
#pragma once

#include <stddef.h>

#include "math/quantile.h"

#define ENVELOPE_POINTS 32

struct point {
    double x, y;
};

struct envelope {
    struct point points[ENVELOPE_POINTS]; /* the lowest of each stretch, oldest first */
    size_t count;
    size_t most; /* points that are kept, up to ENVELOPE_POINTS */
};

/* Its x must be beyond that of all others. */
void envelope_add(struct envelope *envelope, struct point point);
/* Of the line under all points that is nearest to them. It takes two points. */
double envelope_slope(const struct envelope *envelope);
/* The value at `x` of the highest line of that slope which is under all points. */
double envelope_at(const struct envelope *envelope, double slope, double x);
