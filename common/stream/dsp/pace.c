#include "stream/dsp/pace.h"

#include <math.h>

/* Seconds: a fall of the least delay that is more than jitter, the time without one after which a
 * source is steady, and the least time between two that count separately. */
#define FALL 0.1
#define STEADY_AFTER 0.3
#define FALLS_APART 0.02
#define FALLS_WHEN_FAST 20

struct pace pace_create(double leak)
{
    return (struct pace){.leak = leak, .least = INFINITY, .mark = INFINITY};
}

void pace_note(struct pace *pace, double position, double arrival)
{
    double delay = arrival - position;
    if (!isfinite(delay))
        return;
    /* Across a gap nothing was seen that could show the delay to have risen. */
    double passed = fmax(fmin(arrival - pace->arrival, 1), 0);
    pace->least = fmin(pace->least + pace->leak * passed, delay);
    pace->position = position;
    pace->arrival = arrival;
    /* The mark sinks as fast as a quick crystal makes the delay fall. */
    pace->mark = fmax(pace->mark - pace->leak * passed, pace->least);
    if (pace->least < pace->mark - FALL) {
        pace->falls = pace_is_steady(pace) ? 0 : pace->falls;
        pace->falls += arrival - pace->fell_at >= FALLS_APART;
        pace->mark = pace->least;
        pace->fell_at = arrival;
    }
    if (delay < pace->least + FALL)
        pace->prompt_at = arrival;
}

void pace_shift(struct pace *pace, double seconds)
{
    pace->least += seconds;
    pace->mark += seconds;
    pace->position -= seconds;
}

double pace_steady_for(const struct pace *pace)
{
    return pace->prompt_at - pace->fell_at;
}

bool pace_is_steady(const struct pace *pace)
{
    return pace_steady_for(pace) >= STEADY_AFTER;
}

bool pace_is_fast(const struct pace *pace)
{
    return pace->falls >= FALLS_WHEN_FAST && !pace_is_steady(pace);
}
