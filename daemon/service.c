/* The sd_notify protocol. The watchdog is fed from a timer on the daemon's loop, so a loop that
 * hangs stops feeding it, and systemd restarts the daemon. */
#include "service.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <systemd/sd-daemon.h>

#include "base/library.h"
#include "base/log.h"

#define STATUS_PERIOD_MS 1000
#define FUNCTIONS(X) X(sd_, notify) X(sd_, notifyf) X(sd_, watchdog_enabled)

LIBRARY(systemd, "libsystemd.so.0", FUNCTIONS)

/* Writes the line that `systemctl status` shows. */
static void describe(const struct report *report, struct error *line)
{
    const char *state = run_state_names[report->run_state];
    if (report->state == NODE_WAITING)
        error_set(line, STATUS_OK, "waiting: %s", report->reason);
    else if (report->run_state == RUN_FAILED)
        error_set(line, STATUS_OK, "failed: %s", report->outcome.text);
    else if (report->run_state == RUN_IDLE)
        error_set(line, STATUS_OK, "idle until `dasfctl start`");
    else if (report->run_state == RUN_RUNNING && report->progress.wanted != NO_NODE)
        error_set(line, STATUS_OK, "waiting for another node; see `dasfctl status`");
    else if (report->progress.iteration == 0)
        error_set(line, STATUS_OK, "%s, before the first iteration", state);
    else
        error_set(line, STATUS_OK,
                  "%s, %s: iteration %" PRIu64 ", objective %.6g, sent %s of %s raw", state,
                  node_state_names[report->state], report->progress.iteration,
                  report->progress.objective, phrase_bytes((double)report->bytes_sent).text,
                  phrase_bytes((double)report->bytes_raw).text);
    text_make_printable(line->text); /* a line feed would begin another assignment */
}

static void on_due(uv_timer_t *timer)
{
    struct service *service = timer->data;
    struct report report = ring_report(service->ring, false);
    struct error line;
    describe(&report, &line);
    if (service->has_watchdog || strcmp(line.text, service->status.text) != 0)
        systemd.notifyf(0, "STATUS=%s%s", line.text, service->has_watchdog ? "\nWATCHDOG=1" : "");
    service->status = line;
}

void service_ready(struct service *service, uv_loop_t *loop, struct ring *ring)
{
    if (!getenv("NOTIFY_SOCKET"))
        return;
    if (!systemd_load()) {
        log_line(LOG_LEVEL_ERROR, "cannot tell systemd that it is ready: %s; install libsystemd0",
                 dlerror());
        return;
    }
    uint64_t microseconds = 0, period = STATUS_PERIOD_MS;
    *service = (struct service){.ring = ring,
                                .has_watchdog = systemd.watchdog_enabled(0, &microseconds) > 0};
    /* Feed the watchdog three times in each of its periods, so that one late turn does no harm. */
    if (service->has_watchdog && microseconds / 3000 < period)
        period = microseconds / 3000 + 1;
    uv_timer_init(loop, &service->timer);
    service->timer.data = service;
    uv_timer_start(&service->timer, on_due, 0, period);
    systemd.notify(0, "READY=1");
}

void service_stopping(const struct service *service)
{
    if (service->ring)
        systemd.notify(0, "STOPPING=1");
}
