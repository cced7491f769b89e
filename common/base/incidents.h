/* What a live run goes on through: each kind of incident is counted, and shown while it lasts.
 *
 * A notice is a `struct error` that becomes a warning of the run. With STATUS_OK it stays for the
 * rest of the run. With STATUS_TROUBLE it passes: give it again at least once a timeout for as long
 * as the trouble lasts, and the warning goes three timeouts after the last. Notices that differ
 * only in the numbers after their first quoted name are one warning, which is logged once. */
#pragma once

#include <stdint.h>

#include "base/error.h"

#define STATUS_TROUBLE STATUS_FAILED

enum incident {
    INCIDENT_BAD_ROWS,
    INCIDENT_REOPENINGS,
    INCIDENT_CLOCK_STEPS,
    INCIDENT_OUTLYING_BATCHES,
    INCIDENT_MEMORY_RESETS,
    INCIDENT_SOLVER_FAILURES,
    INCIDENTS
};

struct incident_type {
    const char *name;   /* in JSON, and with `_total` as a metric */
    const char *help;   /* of that metric */
    const char *phrase; /* in `status`, before the count */
};

extern const struct incident_type incident_types[INCIDENTS];
