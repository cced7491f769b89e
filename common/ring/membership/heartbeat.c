#include "ring/membership/heartbeat.h"

#include <assert.h>

#define TICKS_BEFORE_PING (TICKS_IN_TIMEOUT / 2)
#define CHILDREN_WATCHED 2

void heartbeat_reset(struct heartbeat *heartbeat)
{
    const struct environment *env = heartbeat->env;
    heartbeat->quiet_ticks = arena_take(env->run_arena, env->config->node_count, sizeof(uint64_t));
    heartbeat->stuck = arena_take(env->run_arena, env->config->node_count, sizeof(bool));
    heartbeat->missed_order = false;
}

/* In a full mesh the children watch each other in a chain that ends at the root, which spares the
 * root a ping from each. Wherever the chain breaks, the node after the break notices. A node that
 * has missed an order watches the parent that owes it. */
static size_t watched_above(const struct heartbeat *heartbeat)
{
    const struct topology *topology = heartbeat->topology;
    size_t parent = heartbeat->cursor->parent, above = parent;
    assert(parent != NO_NODE);
    if (!topology->meshed || heartbeat->missed_order)
        return parent;
    for (const size_t *member = topology->members; *member != heartbeat->env->self; member++)
        above = *member == parent ? above : *member;
    return above;
}

static void take_as_alive(struct heartbeat *heartbeat, size_t peer)
{
    heartbeat->quiet_ticks[peer] = 0;
    heartbeat->stuck[peer] = false;
}

void heartbeat_begin_step(struct heartbeat *heartbeat)
{
    const struct cursor *cursor = heartbeat->cursor;
    heartbeat->missed_order = false;
    for (size_t i = 0; i < cursor->child_count; i++)
        take_as_alive(heartbeat, cursor->children[i]);
    if (cursor_is_root(cursor))
        return;
    take_as_alive(heartbeat, cursor->parent);
    take_as_alive(heartbeat, watched_above(heartbeat));
}

static void send_ping(struct heartbeat *heartbeat, size_t peer, bool is_reply)
{
    struct ping ping = {.from = heartbeat->env->self, .is_reply = is_reply};
    if (run_is_running(heartbeat->run)) {
        ping.stamp = heartbeat->cursor->stamp;
        ping.has_answered = heartbeat->cursor->phase == PHASE_AWAITING_ORDER;
    }
    transport_send_datagram(heartbeat->transport, peer,
                            &(struct message){.type = MESSAGE_PING, .ping = ping});
}

/* Whether the peer has sent the very message that this node is waiting for. A recording's messages
 * may be so large that they take longer than the timeout, so only a live run gives up on those. */
static bool is_held_up_by_link(const struct heartbeat *heartbeat, const struct ping *ping)
{
    const struct cursor *cursor = heartbeat->cursor;
    if (heartbeat->run->policy.waits_for_nodes)
        return false;
    if (ping->from == cursor->parent)
        return cursor->phase == PHASE_AWAITING_ORDER && ping->stamp.step > cursor->stamp.step;
    bool is_child = false;
    for (size_t i = 0; i < cursor->child_count; i++)
        is_child |= cursor->children[i] == ping->from;
    return is_child && ping->stamp.step == cursor->stamp.step && ping->has_answered &&
           !inbox_has(heartbeat->inbox, ping->from, cursor->stamp);
}

/* Whoever pings from a later step has been in it for half a timeout, so the order is that late. */
static void note_missed_order(struct heartbeat *heartbeat, const struct ping *ping)
{
    const struct cursor *cursor = heartbeat->cursor;
    if (!heartbeat->missed_order && !heartbeat->run->policy.waits_for_nodes && !ping->is_reply &&
        cursor->phase == PHASE_AWAITING_ORDER &&
        heartbeat->quiet_ticks[cursor->parent] < TICKS_BEFORE_PING)
        heartbeat->quiet_ticks[cursor->parent] = TICKS_BEFORE_PING;
    heartbeat->missed_order = true;
}

/* A peer in another run or epoch will never answer this step, so its ping is no sign of life. */
void heartbeat_receive_ping(struct heartbeat *heartbeat, const struct ping *ping)
{
    struct stamp ours = heartbeat->cursor->stamp;
    if (!config_linked(heartbeat->env->config, heartbeat->env->self, ping->from))
        return;
    if (ping->stamp.epoch == ours.epoch) {
        if (is_held_up_by_link(heartbeat, ping))
            heartbeat->stuck[ping->from] = true;
        else
            take_as_alive(heartbeat, ping->from);
        if (ping->stamp.step > ours.step)
            note_missed_order(heartbeat, ping);
    }
    if (!ping->is_reply)
        send_ping(heartbeat, ping->from, true);
}

/* Counts one tick of a peer's silence. Returns whether the epoch goes on. */
static bool watch(struct heartbeat *heartbeat, size_t peer)
{
    uint64_t quiet = ++heartbeat->quiet_ticks[peer];
    if (quiet >= TICKS_IN_TIMEOUT) {
        membership_set_suspect(heartbeat->membership, peer, true);
        if (heartbeat->stuck[peer])
            membership_doubt_link(heartbeat->membership, peer);
        membership_regroup(heartbeat->membership, 0,
                           heartbeat->stuck[peer]
                               ? "node \"%s\" answers pings, but no data has passed for %g s"
                               : "node \"%s\" has not answered for %g s",
                           node_name(heartbeat->env, peer), heartbeat->run->settings.timeout);
        return false;
    }
    if (quiet >= TICKS_BEFORE_PING)
        send_ping(heartbeat, peer, false);
    return true;
}

/* The silence of the other children is counted up to just before a ping. Once a child's turn to be
 * watched comes, it is then pinged at once, and still has half a timeout to answer. */
static void watch_children(struct heartbeat *heartbeat)
{
    const struct cursor *cursor = heartbeat->cursor;
    for (size_t i = 0, watched = 0; i < cursor->child_count; i++) {
        size_t child = cursor->children[i];
        if (inbox_has(heartbeat->inbox, child, cursor->stamp))
            continue;
        if (watched++ >= CHILDREN_WATCHED)
            heartbeat->quiet_ticks[child] += heartbeat->quiet_ticks[child] + 1 < TICKS_BEFORE_PING;
        else if (!watch(heartbeat, child))
            return;
    }
}

void heartbeat_tick(struct heartbeat *heartbeat)
{
    const struct cursor *cursor = heartbeat->cursor;
    if (cursor->phase == PHASE_REGROUPING)
        return;
    if (!cursor_is_root(cursor) && !watch(heartbeat, watched_above(heartbeat)))
        return;
    if (cursor->phase == PHASE_GATHERING)
        watch_children(heartbeat);
}
