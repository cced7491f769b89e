/* What a live run says of a source's clock: its real rate, and its troubles while they last. */
#pragma once

#include "stream/dsp/aligner.h"

/* Zeroed, it has nothing to say. */
struct clock_monitor {
    struct rate_meter meter; /* by arrival times, for a source that has no `time` */
    double next_notice;      /* monotonic seconds before which no trouble is told again */
    uint64_t wild_told;      /* of the guard's wild readings */
};

/* In Hz, or 0 while that is not known. */
double clock_monitor_rate(const struct clock_monitor *monitor, const struct aligner *aligner);
/* Gives the worst present trouble of the source `name`, if one is due. Returns whether it was. */
bool clock_monitor_take_notice(struct clock_monitor *monitor, const struct aligner *aligner,
                               const char *name, double now, struct error *notice);
