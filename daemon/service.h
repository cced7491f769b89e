/* What a daemon tells systemd: that it is ready, that its loop still turns, and a line of status.
 * Without a $NOTIFY_SOCKET, a zeroed service does nothing. */
#pragma once

#include <uv.h>

#include "ring/ring.h"

struct service {
    struct ring *ring; /* NULL while systemd is not being told anything */
    uv_timer_t timer;
    bool has_watchdog;   /* the unit sets WatchdogSec */
    struct error status; /* its text is the latest line of status that was sent */
};

/* Sends READY=1, and from then on the status and the signs of life. */
void service_ready(struct service *service, uv_loop_t *loop, struct ring *ring);
/* Sends STOPPING=1. */
void service_stopping(const struct service *service);
