/* Logs a run's troubles to stderr as they come and go, for a `watch` that has no screen to redraw.
 * A line that only changes its numbers is the same trouble, and is not logged again at each poll.
 */
#pragma once

#include "base/buffer.h"
#include "client/network_status.h"

/* A zeroed one has logged nothing. */
struct trouble_log {
    struct buffer entries; /* the troubles of the latest poll */
};

/* Logs what has changed since the last call. `now` is in seconds, on any steady clock. */
void trouble_log_update(struct trouble_log *log, const struct network_status *network, double now);
void trouble_log_free(struct trouble_log *log);
