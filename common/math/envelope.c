/* Of all lines under the points, the one with the least summed distance to them is the edge of
 * their lower convex hull that spans their mean x. That is the linear programme by which one-way
 * delays are commonly freed of clock skew. */
#include "math/envelope.h"

#include <assert.h>
#include <math.h>
#include <string.h>

void envelope_add(struct envelope *envelope, struct point point)
{
    assert(envelope->most > 1 && envelope->most <= ENVELOPE_POINTS);
    if (envelope->count == envelope->most)
        memmove(envelope->points, envelope->points + 1, --envelope->count * sizeof point);
    envelope->points[envelope->count++] = point;
}

double envelope_slope(const struct envelope *envelope)
{
    const struct point *points = envelope->points, *end = points + envelope->count;
    double middle = 0, lowest = INFINITY, best = 0;
    for (const struct point *a = points; a < end; a++)
        middle += a->x / (double)envelope->count;
    /* The hull's edge is the chord that passes lowest at the middle. */
    for (const struct point *a = points; a < end && a->x <= middle; a++) {
        for (const struct point *b = end - 1; b > a && b->x > middle; b--) {
            double slope = (b->y - a->y) / (b->x - a->x), height = a->y + slope * (middle - a->x);
            best = height < lowest ? slope : best;
            lowest = fmin(lowest, height);
        }
    }
    return best;
}

double envelope_at(const struct envelope *envelope, double slope, double x)
{
    double least = INFINITY;
    for (size_t i = 0; i < envelope->count; i++)
        least = fmin(least, envelope->points[i].y + slope * (x - envelope->points[i].x));
    return least;
}
