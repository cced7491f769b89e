/* What a daemon tells systemd: that it is ready, that its loop still turns, and a line of status.
 * Without a $NOTIFY_SOCKET, a zeroed service does nothing. */
#pragma once

#include <uv.h>

#include "ring/ring.h"

struct service {
    struct ring *ring;
    uv_timer_t timer;
    bool watched;
    struct error status; /* the latest that was sent */
};

void service_ready(struct service *service, uv_loop_t *loop, struct ring *ring);
void service_stopping(const struct service *service);
