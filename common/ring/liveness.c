/* A node watches only the peers that it is waiting on: its parent in this step's tree, and the
 * children that have not answered. Each new step counts as a sign of life, so a ring that is moving
 * sends no datagrams, and an idle one has nobody to wait on.
 *
 * Time is counted in ticks. A node that was itself suspended therefore blames nobody on waking. */
#include "ring/state.h"

#define TICKS_BEFORE_PING (TICKS_IN_TIMEOUT / 2)

/* The watched peers have the indices 0 to child_count. NO_NODE stands where there is none. */
static size_t watched_peer(const struct ring *ring, size_t index)
{
    if (index == ring->run.child_count)
        return ring->run.parent;
    size_t child = ring->children[index];
    return ring->run.phase == PHASE_GATHERING && !follow_has_gather(ring, child) ? child : NO_NODE;
}

static void send_ping(struct ring *ring, size_t peer, bool is_reply)
{
    uint64_t run = ring->run.state == RUN_RUNNING ? ring->run.id : 0;
    struct message message = {.type = MESSAGE_PING, .ping = {ring->self, is_reply, run}};
    ring->host.send_datagram(ring->host.context, peer, frame_encode(&ring->frame, &message));
}

void liveness_receive(struct ring *ring, const struct ping *ping)
{
    struct peer *peer = &ring->peers[ping->from];
    if (!config_linked(ring->config, ring->self, ping->from))
        return;
    peer->strayed = ping->run != ring->run.id;
    if (!peer->strayed)
        peer->quiet = 0;
    if (!ping->is_reply)
        send_ping(ring, ping->from, true);
}

void liveness_tick(struct ring *ring)
{
    for (size_t i = 0; i <= ring->run.child_count; i++) {
        size_t node = watched_peer(ring, i);
        if (node == NO_NODE)
            continue;
        struct peer *peer = &ring->peers[node];
        if (++peer->quiet < TICKS_BEFORE_PING)
            peer->strayed = false;
        else if (peer->quiet <= TICKS_IN_TIMEOUT || peer->quiet % TICKS_BEFORE_PING == 0)
            send_ping(ring, node, false);
        if (peer->quiet > TICKS_IN_TIMEOUT && peer->strayed) {
            struct error error;
            error_set(&error, STATUS_FAILED, "node \"%s\" has left the run; was it restarted?",
                      ring_name(ring, node));
            ring_abort(ring, &error);
            return;
        }
    }
}

size_t liveness_mute_peer(const struct ring *ring)
{
    for (size_t i = 0; i <= ring->run.child_count; i++) {
        size_t node = watched_peer(ring, i);
        if (node != NO_NODE && ring->peers[node].quiet > TICKS_IN_TIMEOUT)
            return node;
    }
    return NO_NODE;
}
