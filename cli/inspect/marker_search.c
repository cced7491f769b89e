/* A marker is a channel's lowest or highest value, is a number that people choose for the purpose,
 * and lies apart from all other values. A signal that clips has no such space below its limit. */
#include "inspect/marker_search.h"

#include <math.h>

#include "base/bounds.h"

#define FEWEST_OTHERS 8
/* The space beside a marker, in standard deviations of the other samples. A value that comes fewer
 * than OFTEN times may be a peak of the signal, and so must lie much further out. */
#define OFTEN 3
#define SPACE_IF_OFTEN 0.5
#define SPACE_IF_RARE 10

static inline void add_others(struct extreme *extreme, double value, uint64_t count)
{
    if (extreme->others == 0 || value > extreme->next) {
        extreme->next = value;
        extreme->next_count = 0;
    }
    extreme->next_count += value == extreme->next ? count : 0;
    extreme->others += count;
    extreme->sum += (double)count * value;
    extreme->squares += (double)count * value * value;
}

static inline void add_sample(struct extreme *extreme, double value)
{
    if (extreme->others > 0 && value < extreme->next) { /* as nearly every sample is */
        extreme->others++;
        extreme->sum += value;
        extreme->squares += value * value;
        return;
    }
    if (extreme->count > 0 && value < extreme->value) {
        add_others(extreme, value, 1);
        return;
    }
    if (extreme->count > 0 && value > extreme->value) {
        add_others(extreme, extreme->value, extreme->count);
        extreme->count = 0;
    }
    extreme->value = value;
    extreme->count++;
}

void marker_search_add(struct marker_search *searches, struct samples rows, size_t row)
{
    for (size_t c = 0; c < rows.cols; c++) {
        double value = samples_get(rows, row, c);
        add_sample(&searches[c].high, value);
        add_sample(&searches[c].low, -value);
    }
}

/* A row of nines, a whole hundred, the limit of an integer type, or a huge fill value. */
static bool is_customary(double value)
{
    static const double others[] = {99.9,  99.99, 999.25, 999.9,   999.99,  9999.9,     9999.99,
                                    32767, 32768, 65535,  8388607, 8388608, 2147483647, 2147483648};
    double size = fabs(value);
    for (size_t i = 0; i < COUNT_OF(others); i++)
        if ((float)size == (float)others[i])
            return true;
    return size >= 1e20 || (size >= 99 && pow(10, round(log10(size))) == size + 1) ||
           (size >= 100 && fmod(size, 100) == 0);
}

static bool lies_apart(const struct extreme *extreme)
{
    /* A channel of a few levels, such as a trigger, has space beside each of them. */
    if (extreme->others < FEWEST_OTHERS || 4 * extreme->next_count > extreme->others)
        return false;
    double mean = extreme->sum / (double)extreme->others;
    double deviation = sqrt(fmax(extreme->squares / (double)extreme->others - mean * mean, 0));
    return extreme->value - extreme->next >
           (extreme->count >= OFTEN ? SPACE_IF_OFTEN : SPACE_IF_RARE) * deviation;
}

uint64_t marker_search_result(const struct marker_search *search, double *marker)
{
    const struct extreme *low = &search->low, *high = &search->high;
    /* -1 and -9 serve as markers where a quantity cannot be negative. */
    bool is_small_marker = (low->value == 1 || low->value == 9) && low->next < 0;
    *marker = -low->value;
    if (lies_apart(low) && (is_customary(low->value) || is_small_marker))
        return low->count;
    *marker = high->value;
    return lies_apart(high) && is_customary(high->value) ? high->count : 0;
}
