/* Ties a stream's own clock to the host's monotonic clock.
 *
 * A row's delay is when it arrived less the time that it says it has. A backlog, a busy host or a
 * suspended daemon only ever add to that. So a source that runs in real time has a least delay
 * which stays put, while that of a source that is catching up, or is fed faster, keeps falling. */
#pragma once

#include <stdbool.h>

/* All times are in seconds. */
struct pace {
    double leak;      /* how fast the least delay may rise, which allows for a slow crystal */
    double least;     /* delay; infinite before the first row */
    double position;  /* of the latest row, on the stream's clock */
    double arrival;   /* of that row */
    double mark;      /* the least delay when it last fell by much */
    double fell_at;   /* when that was */
    double prompt_at; /* when a row last had about the least delay */
    unsigned falls;   /* in a row, each at a time of its own */
};

struct pace pace_create(double leak);
/* Ignores a row whose position or arrival is NaN. */
void pace_note(struct pace *pace, double position, double arrival);
/* Says that the stream's clock reads this much less from now on. */
void pace_shift(struct pace *pace, double seconds);

/* For how long rows have come in real time. */
double pace_steady_for(const struct pace *pace);
/* Whether that is long enough to rely on the least delay. */
bool pace_is_steady(const struct pace *pace);
/* Whether rows have come faster than real time for longer than a backlog takes to read. */
bool pace_is_fast(const struct pace *pace);
