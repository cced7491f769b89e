/* Times may be rounded, come in bursts, or have pauses, so single steps say little. The period is
 * the slope over the whole column, unless the median slope of its parts shows that to be off. */
#include "init/time_column.h"

#include <math.h>

#include "base/bounds.h"
#include "init/channel_names.h"
#include "math/envelope.h"

#define MOST_TIMES ((size_t)1 << 20)
#define PARTS 9
#define LEAST_LIKELY_RATE 10 /* Hz; without another clue, a slower one means a finer unit */

const double usual_rates[] = {250,   256,   500,   512,   1000,  1024,  200,  128,
                              125,   160,   300,   400,   600,   2000,  2048, 100,
                              220,   50,    64,    4000,  4096,  5000,  8000, 10000,
                              16000, 16384, 22050, 32000, 44100, 48000, 0};

static const struct {
    const char *name;
    double seconds;
    const char *words; /* that stand for it in a column's name */
} units[] = {
    {"s", 1, "s sec secs seconds"},
    {"ms", 1e-3, "ms msec milli*"},
    {"us", 1e-6, "us usec micro*"},
    {"ns", 1e-9, "ns nsec nano*"},
};

/* The rows that have a time. Zeros before the first are a recorder's placeholders. */
struct times {
    double *values, *rows;
    size_t count;
};

static struct times times_in(struct arena *arena, struct matrix column)
{
    struct times times = {arena_take(arena, column.rows, sizeof(double)),
                          arena_take(arena, column.rows, sizeof(double)), 0};
    for (size_t t = 0; t < column.rows; t++) {
        double value = AT(column, t, 0);
        /* Of rows with the same time, only the first is near it. */
        if (isfinite(value) && value != (times.count > 0 ? times.values[times.count - 1] : 0)) {
            times.values[times.count] = value;
            times.rows[times.count++] = (double)t;
        }
    }
    return times;
}

static double slope_between(struct times times, size_t first, size_t last)
{
    return (times.values[last] - times.values[first]) / (times.rows[last] - times.rows[first]);
}

static double period_of(struct times times)
{
    /* The recording may have begun in the middle of the first time's rows. */
    size_t first = times.count > 2, span = times.count - 1 - first, parts = min_size(PARTS, span);
    double slopes[PARTS], whole = slope_between(times, first, first + span);
    for (size_t i = 0; i < parts; i++)
        slopes[i] = slope_between(times, first + i * span / parts, first + (i + 1) * span / parts);
    double median = quantile_of(slopes, parts, 0.5);
    return fabs(whole - median) < 0.01 * median ? whole : median;
}

/* Whether a time lies more than half a period from where the one before puts it. */
static bool is_irregular(struct times times, double period)
{
    for (size_t i = 1; i < times.count; i++)
        if (fabs(slope_between(times, i - 1, i) - period) > 0.5 * period)
            return true;
    return false;
}

/* The unit in which the time is a date from 1995 to 2096, or SIZE_MAX. */
static size_t unit_as_date(double time)
{
    for (size_t i = 0; i < COUNT_OF(units); i++)
        if (time * units[i].seconds > 8e8 && time * units[i].seconds < 4e9)
            return i;
    return SIZE_MAX;
}

static size_t unit_of(const char *name, double first, double period)
{
    for (size_t i = COUNT_OF(units); name && i-- > 0;)
        if (channel_name_has(name, units[i].words))
            return i;
    size_t unit = unit_as_date(first);
    /* Microseconds since a device started can look like a date in seconds. */
    if (unit != SIZE_MAX && (unit > 0 || period <= 60))
        return unit;
    for (unit = 0; unit + 1 < COUNT_OF(units); unit++)
        if (period * units[unit].seconds * LEAST_LIKELY_RATE <= 1.001 || period < 0.999)
            break;
    return unit;
}

/* Lost packets and a host's clock put the measured rate off by more than a crystal does. */
static double rounded_rate(double rate, bool irregular)
{
    double nearest = usual_rates[0];
    for (const double *usual = usual_rates; *usual > 0; usual++)
        nearest = fabs(*usual - rate) < fabs(nearest - rate) ? *usual : nearest;
    if (fabs(nearest - rate) < (irregular ? 0.015 : 0.002) * rate)
        return nearest;
    double digit = pow(10, floor(log10(rate)) - 3);
    return fabs(round(rate) - rate) < 5e-4 * rate ? round(rate) : digit * round(rate / digit);
}

static bool are_whole(struct times times)
{
    for (size_t i = 0; i < times.count; i++)
        if (times.values[i] != floor(times.values[i]))
            return false;
    return true;
}

static struct time_column judge(struct times times, size_t pick, const char *name)
{
    double period = times.count > 1 ? period_of(times) : 0;
    if (!(period > 0) || !isfinite(1e9 / period) || !isfinite(period) ||
        times.values[times.count - 1] <= times.values[0] ||
        (!name && are_whole(times) && unit_as_date(times.values[0]) == SIZE_MAX))
        return (struct time_column){0};
    size_t unit = unit_of(name, times.values[0], period);
    double seconds = units[unit].seconds, rate = 1 / (period * seconds);
    return (struct time_column){.pick = pick,
                                .rate = rounded_rate(rate, is_irregular(times, period)),
                                .measured = rate,
                                .unit = units[unit].name,
                                .first = times.values[0] * seconds,
                                .last = times.values[times.count - 1] * seconds};
}

struct time_column time_column_try(const struct stream_spec *spec, size_t pick, const char *name)
{
    struct arena arena = {0};
    struct stream_spec timed = *spec;
    timed.clock = CLOCK_TIME;
    struct column_request request = {.selection = {.picks = &pick, .count = 1, .has_clock = true},
                                     .most_values = MOST_TIMES};
    struct columns columns;
    struct time_column found = {0};
    /* A column that cannot be read as times is simply no clock. */
    if (columns_read(&arena, &timed, request, &columns, &(struct error){0}) == STATUS_OK)
        found = judge(times_in(&arena, columns.excerpt), pick, name);
    arena_free(&arena);
    return found;
}
