/* The failure detector: notices that a peer has gone quiet, and has the nodes regroup.
 *
 * A node watches only a few peers: the first children that it is waiting on, and one node above it.
 * It pings a peer after half of the timeout, and gives up on it after the whole. Each new step
 * counts as a sign of life, so a ring that is moving sends no pings.
 *
 * A link may pass pings, and lose all TCP or all large packets. So a ping is no sign of life if it
 * shows that the awaited message was sent. */
#pragma once

#include "ring/core/inbox.h"
#include "ring/membership/membership.h"

struct heartbeat {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    const struct topology *topology;
    const struct inbox *inbox;
    struct transport *transport;
    struct membership *membership;

    uint64_t *quiet_ticks; /* for each node: how long it was watched without a sign of life */
    bool *stuck;           /* for each node: its pings come, but not the message that it has sent */
    bool missed_order;     /* a ping has shown that another node is at a later step */
};

void heartbeat_reset(struct heartbeat *heartbeat);
/* After the cursor has moved to a new step. */
void heartbeat_begin_step(struct heartbeat *heartbeat);
void heartbeat_receive_ping(struct heartbeat *heartbeat, const struct ping *ping);
void heartbeat_tick(struct heartbeat *heartbeat);
