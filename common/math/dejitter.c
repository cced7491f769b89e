/* Each stretch gets the least-squares line through its times, as in pyxdf. That ends a stretch only
 * at a long break, and so spreads a short loss of samples over the whole recording, which puts the
 * stream out of step with others. Here a stretch also ends wherever the times stay later for good.
 */
#include "math/dejitter.h"

#include <math.h>
#include <stdbool.h>

#include "base/bounds.h"
#include "math/quantile.h"

/* A step that is longer than both of these, forward or back, is a break. */
#define BREAK_SECONDS 1
#define BREAK_SAMPLES 500

/* How far to each side of a shorter step the times are compared. */
#define WINDOW_SECONDS 5
#define LEAST_WINDOW 32
#define LARGEST_WINDOW 2048
/* In samples. Near an end of a stretch, a step up to this may be the jitter of a single chunk. */
#define LARGEST_JITTER 10

#define PROBED_STEPS 1024
#define LONG_STRIDE 64
#define FEWEST_FOR_RATE 256

/* Whether the median step over `stride` samples is far from what the rate gives. */
static bool is_off_pace(const double *times, size_t count, double rate, size_t stride)
{
    double steps[PROBED_STEPS];
    size_t starts = count > stride ? count - stride : 0, probed = min_size(starts, PROBED_STEPS);
    for (size_t i = 0; i < probed; i++) {
        size_t at = i * (starts / probed);
        steps[i] = (times[at + stride] - times[at]) / (double)stride;
    }
    return probed > 0 && fabs(quantile_of(steps, probed, 0.5) * rate - 1) > LARGEST_DRIFT;
}

/* Whether samples were lost just before times[at]: against an even clock, every time in the window
 * from there on is later than every one in the window before. Jitter, bursts, and a stall that is
 * caught up all fail that. */
static bool follows_loss(const double *times, size_t count, size_t at, double period, size_t window)
{
    double low[2] = {INFINITY, INFINITY}, high[2] = {-INFINITY, -INFINITY};
    for (size_t k = 0; k < window; k++) {
        double late[2] = {k < at ? (times[at - 1 - k] - times[at]) / period + (double)(k + 1) : NAN,
                          at + k < count ? (times[at + k] - times[at]) / period - (double)k : NAN};
        for (size_t side = 0; side < 2; side++) {
            low[side] = fmin(low[side], late[side]);
            high[side] = fmax(high[side], late[side]);
        }
        if (low[1] - high[0] <= 0.5)
            return false;
    }
    bool is_near_end = at < window / 2 || count - at < window / 2;
    double scatter = fmax(high[0] - low[0], high[1] - low[1]);
    return !is_near_end || low[1] - high[0] > fmin(scatter, LARGEST_JITTER);
}

/* Returns the line's seconds a sample. */
static double straighten(double *times, size_t count)
{
    double n = (double)count, middle = (n - 1) / 2, first = times[0], mean = 0, moment = 0;
    for (size_t i = 0; i < count; i++) {
        mean += (times[i] - first) / n;
        moment += (times[i] - first) * ((double)i - middle);
    }
    double period = count > 1 ? 12 * moment / (n * (n * n - 1)) : 0;
    for (size_t i = 0; i < count; i++)
        times[i] = first + (mean + period * ((double)i - middle));
    return period;
}

/* The number of times before the first break. */
static size_t count_unbroken(const double *times, size_t count, double rate)
{
    double longest = fmax(BREAK_SECONDS, BREAK_SAMPLES / rate);
    size_t end = 1;
    while (end < count && fabs(times[end] - times[end - 1]) <= longest)
        end++;
    return end;
}

double dejitter(double *times, size_t count, double rate)
{
    if (count == 0)
        return 0;
    /* A sender that is paced by software keeps no rate, so its late samples are no sign of loss.
     * Jitter spoils only the short steps, and frequent losses only the long ones. */
    bool keeps_pace = !is_off_pace(times, count, rate, 1) ||
                      !is_off_pace(times, count, rate, min_size(LONG_STRIDE, count / 4 + 1));
    double period = 1 / rate, highest = 0;
    size_t window = (size_t)fmin(fmax(WINDOW_SECONDS * rate, LEAST_WINDOW), LARGEST_WINDOW);
    size_t enough = max_size(count / 10, FEWEST_FOR_RATE);
    for (size_t unbroken; count > 0; times += unbroken, count -= unbroken) {
        unbroken = count_unbroken(times, count, rate);
        for (size_t first = 0, end = 1; end <= unbroken; end++) {
            if (end < unbroken &&
                !(keeps_pace && follows_loss(times, unbroken, end, period, window)))
                continue;
            double measured = straighten(times + first, end - first);
            if (end - first >= enough && measured > 0)
                highest = fmax(highest, 1 / measured);
            first = end;
        }
    }
    return highest;
}
