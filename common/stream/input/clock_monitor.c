#include "stream/input/clock_monitor.h"

#include <math.h>

/* Seconds. A trouble must be told again within any run's timeout, or its warning passes. */
#define NOTICES_APART 0.1

double clock_monitor_rate(const struct clock_monitor *monitor, const struct aligner *aligner)
{
    return aligner->settings.kind == CLOCK_TIME ? aligner->time.meter.measured
                                                : monitor->meter.measured;
}

static bool describe_trouble(struct clock_monitor *monitor, const struct aligner *aligner,
                             const char *name, struct error *notice)
{
    const struct clock_guard *guard = &aligner->guard;
    if (aligner_explain_absence(aligner, notice))
        return true;
    if (guard->wild > monitor->wild_told) {
        monitor->wild_told = guard->wild;
        error_set(notice, STATUS_TROUBLE,
                  "%s: its %s had a wild value; such rows are taken to follow the one before", name,
                  clock_names[aligner->settings.kind]);
    } else if (guard->offset != 0) {
        error_set(notice, STATUS_TROUBLE,
                  "%s: its clock has stepped %.3f s %s; that is allowed for, and the node stays in "
                  "step as long as its daemon runs",
                  name, fabs(guard->offset), guard->offset > 0 ? "ahead" : "back");
    } else if (rate_meter_is_off(&monitor->meter)) {
        error_set(
            notice, STATUS_TROUBLE,
            "%s brings %.3f samples a second, not %g; unless all sensors share that clock, "
            "their signals drift apart and the slowest grows late, which `time` would prevent",
            name, monitor->meter.measured, monitor->meter.nominal);
    } else {
        return false;
    }
    return true;
}

bool clock_monitor_take_notice(struct clock_monitor *monitor, const struct aligner *aligner,
                               const char *name, double now, struct error *notice)
{
    if (now < monitor->next_notice || !describe_trouble(monitor, aligner, name, notice))
        return false;
    monitor->next_notice = now + NOTICES_APART;
    return true;
}
