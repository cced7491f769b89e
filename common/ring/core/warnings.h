/* The warnings of one run on this node. base/incidents.h tells which of them pass. */
#pragma once

#include <stddef.h>

#include "base/incidents.h"

#define MAX_RUN_WARNINGS 8

struct warnings {
    struct error notices[MAX_RUN_WARNINGS];
    uint64_t ticks_left[MAX_RUN_WARNINGS]; /* of each that passes */
    const char *texts[MAX_RUN_WARNINGS];   /* of the notices, for a report */
    size_t count;
};

/* Logs the notice and keeps it, unless it is there already. A trouble stays for so many ticks. */
void warnings_add(struct warnings *warnings, const struct error *notice, uint64_t ticks);
void warnings_tick(struct warnings *warnings);
