/* Under `run.autostart` nobody is there to start a failed run again, so each daemon does, after a
 * pause that doubles with each failure. The new run has the next number, which all nodes work out
 * alike, so whichever starts first brings the others in. */
#pragma once

#include "ring/core/cursor.h"

struct retry {
    const struct run *run;
    const struct cursor *cursor;

    bool is_armed;     /* the daemon started by itself, and nobody has stopped it */
    uint64_t nonce;    /* differs from one start of the daemon to the next */
    unsigned failures; /* in a row */
    uint64_t ticks;    /* since the latest */
};

/* Whether the run has failed or could not be opened, and will be tried again. */
bool retry_is_waiting(const struct retry *retry);
double retry_seconds_left(const struct retry *retry);
/* Returns the number of the run to begin now, or 0. */
uint64_t retry_tick(struct retry *retry);
