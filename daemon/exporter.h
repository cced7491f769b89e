/* Serves a node's metrics over HTTP, with libmicrohttpd on the daemon's own loop. Without a
 * `metrics` address, a zeroed exporter does nothing. */
#pragma once

#include <uv.h>

#include "ring/ring.h"

struct exporter {
    struct ring *ring;
    struct MHD_Daemon *server; /* NULL without a `metrics` address */
    uv_poll_t poll;            /* on the server's epoll descriptor */
    uv_timer_t timer;          /* for the server's own timeouts */
};

enum status exporter_open(struct exporter *exporter, uv_loop_t *loop,
                          const struct node_config *node, struct ring *ring, struct error *error);
/* Call this after the loop has ended. */
void exporter_close(struct exporter *exporter);
