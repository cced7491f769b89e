/* A node watches only a few peers: the first children that it is waiting on, and one above it. Each
 * new step counts as a sign of life, so a ring that is moving sends no datagrams.
 *
 * Time is counted in ticks. A node that was itself suspended therefore blames nobody on waking. */
#include "ring/state.h"

#define TICKS_BEFORE_PING (TICKS_IN_TIMEOUT / 2)
#define CHILDREN_WATCHED 2

/* In a full mesh the children watch each other in a chain that ends at the root, which spares the
 * root a ping from each. Wherever the chain breaks, the node after the break notices. */
static size_t watched_above(const struct ring *ring)
{
    const struct topology *topology = &ring->topology;
    size_t above = ring->run.parent;
    if (above == NO_NODE || !topology->meshed || ring->run.overtaken)
        return above;
    for (const size_t *member = topology->members; *member != ring->self; member++)
        above = *member == ring->run.parent ? above : *member;
    return above;
}

void liveness_reset(struct ring *ring)
{
    ring->run.overtaken = false;
    for (size_t i = 0; i < ring->run.child_count; i++)
        ring->peers[ring->children[i]].quiet = 0;
    if (ring->run.parent != NO_NODE)
        ring->peers[ring->run.parent].quiet = ring->peers[watched_above(ring)].quiet = 0;
}

static void send_ping(struct ring *ring, size_t peer, bool is_reply)
{
    struct message message = {.type = MESSAGE_PING, .ping = {ring->self, is_reply, {0}}};
    if (ring->run.state == RUN_RUNNING)
        message.ping.stamp = ring->run.stamp;
    ring->host.send_datagram(ring->host.context, peer, frame_encode(&ring->frame, &message));
}

/* A peer in another run or epoch is as good as mute. */
void liveness_receive(struct ring *ring, const struct ping *ping)
{
    struct stamp ours = ring->run.stamp;
    if (!config_linked(ring->config, ring->self, ping->from))
        return;
    if (ping->stamp.run == ours.run && ping->stamp.epoch == ours.epoch) {
        ring->peers[ping->from].quiet = 0;
        ring->run.overtaken |= ping->stamp.step > ours.step;
    }
    if (!ping->is_reply)
        send_ping(ring, ping->from, true);
}

/* Returns whether the epoch goes on. */
static bool watch(struct ring *ring, size_t node)
{
    struct peer *peer = &ring->peers[node];
    if (++peer->quiet >= TICKS_IN_TIMEOUT) {
        peer->suspect = true;
        group_call(ring, 0, "node \"%s\" has not answered for %g s", ring_name(ring, node),
                   ring->run.settings.timeout);
        return false;
    }
    if (peer->quiet >= TICKS_BEFORE_PING)
        send_ping(ring, node, false);
    return true;
}

void liveness_tick(struct ring *ring)
{
    const struct run *run = &ring->run;
    if (run->phase == PHASE_CALLING ||
        (run->parent != NO_NODE && !watch(ring, watched_above(ring))))
        return;
    for (size_t i = 0, watched = 0; i < run->child_count && run->phase == PHASE_GATHERING; i++) {
        struct peer *child = &ring->peers[ring->children[i]];
        if (follow_has_gather(ring, ring->children[i]))
            continue;
        if (watched++ >= CHILDREN_WATCHED)
            child->quiet += child->quiet + 1 < TICKS_BEFORE_PING;
        else if (!watch(ring, ring->children[i]))
            return;
    }
}
