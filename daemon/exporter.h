/* Serves a node's metrics over HTTP, with libmicrohttpd on the daemon's own loop. Without a
 * `metrics` address, a zeroed exporter does nothing. */
#pragma once

#include <uv.h>

#include "ring/ring.h"

struct exporter {
    struct ring *ring;
    struct MHD_Daemon *server;
    uv_poll_t poll;
    uv_timer_t timer;
};

enum status exporter_open(struct exporter *exporter, uv_loop_t *loop,
                          const struct node_config *node, struct ring *ring, struct error *error);
/* Once the loop has run dry. */
void exporter_close(struct exporter *exporter);
