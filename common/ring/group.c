/* An epoch opens without a leader. Every node calls its neighbours, and floods the list of those
 * that answered. A link counts if both ends list it. Once a node has the lists of all that it can
 * reach, it knows the same members and links as they do, and the first of them makes the token. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/bounds.h"
#include "base/log.h"
#include "base/random.h"
#include "ring/state.h"

#define TICKS_TO_ANSWER (TICKS_IN_TIMEOUT / 2)
#define TICKS_TO_AGREE (2 * TICKS_IN_TIMEOUT)
#define PROBES_AT_A_TIME 4

static void send_call(struct ring *ring, size_t peer, bool probes)
{
    struct join join = {{ring->run.id, ring->run.settings.text, false}, ring->group.number, probes};
    ring_send(ring, peer, &(struct message){.type = MESSAGE_JOIN, .join = join});
}

static void send_links(struct ring *ring, size_t peer, size_t node)
{
    struct neighbours heard = ring->group.heard[node];
    struct links links = {ring->run.id, ring->group.number, node, heard.nodes, heard.count};
    ring_send(ring, peer, &(struct message){.type = MESSAGE_LINKS, .links = links});
}

/* Those that a node heard have its list from the node itself. */
static void pass_links_on(struct ring *ring, size_t node, size_t from)
{
    struct neighbours own = ring->group.heard[ring->self];
    for (size_t i = 0; i < own.count; i++)
        if (own.nodes[i] != node && own.nodes[i] != from &&
            !neighbours_include(ring->group.heard[node], own.nodes[i]))
            send_links(ring, own.nodes[i], node);
}

/* The links that both ends list, among all that can be reached; or NULL while a list is missing. */
static struct neighbours *agreed_links(struct ring *ring)
{
    struct group *group = &ring->group;
    size_t count = ring->config->node_count, found = 1;
    struct arena_mark mark = arena_mark(&group->arena);
    struct neighbours *links = arena_take(&group->arena, count, sizeof *links);
    size_t *queue = arena_take(&group->arena, count, sizeof *queue);
    bool *reached = arena_take(&group->arena, count, sizeof *reached);
    reached[queue[0] = ring->self] = true;
    for (size_t next = 0; next < found; next++) {
        size_t from = queue[next];
        struct neighbours heard = group->heard[from];
        links[from].nodes = arena_take(&group->arena, heard.count, sizeof(size_t));
        for (size_t i = 0; i < heard.count; i++) {
            const size_t *to = &heard.nodes[i];
            if (!group->told[*to]) {
                arena_rewind(&group->arena, mark);
                return NULL;
            }
            if (*to == from || !neighbours_include(group->heard[*to], from))
                continue;
            links[from].nodes[links[from].count++] = *to;
            if (!reached[*to])
                reached[queue[found++] = *to] = true;
        }
    }
    return links;
}

static void begin_call(struct ring *ring, uint64_t number)
{
    struct group *group = &ring->group;
    size_t count = ring->config->node_count;
    topology_set(&ring->topology, NULL, ring->self);
    arena_reset(&group->arena);
    group->number = number;
    group->ticks = 0;
    group->replies = arena_take(&group->arena, count, sizeof *group->replies);
    group->heard = arena_take(&group->arena, count, sizeof *group->heard);
    group->told = arena_take(&group->arena, count, sizeof *group->told);
    ring->run.phase = PHASE_CALLING;
    ring->run.updating = false;
    for (size_t i = 0; i < config_neighbour_count(ring->config, ring->self); i++) {
        size_t peer = config_neighbour(ring->config, ring->self, i);
        /* TCP backs off for minutes on a link that was dead, so that one starts afresh. */
        if (ring->peers[peer].suspect)
            ring->host.hang_up(ring->host.context, peer);
        send_call(ring, peer, false);
    }
}

/* A node that wakes may answer a call that the others closed long ago. They reply, but do not list
 * it. Alone, it would write the output of all that time from its own channels, so it calls again.
 */
static bool came_too_late(const struct ring *ring, const struct neighbours *links)
{
    return links[ring->self].count == 0 && ring->group.heard[ring->self].count > 0 &&
           ring->run.ticks >= ring->run.may_call_again;
}

/* Two sides of a partition may reach the same number, so an epoch also names its links. */
static void open_epoch_if_agreed(struct ring *ring)
{
    struct neighbours *links = ring->group.told[ring->self] ? agreed_links(ring) : NULL;
    if (!links)
        return;
    if (came_too_late(ring, links)) {
        ring->run.may_call_again = ring->run.ticks + TICKS_TO_AGREE;
        log_line(LOG_LEVEL_INFO, "regrouping, because the others had gone on without this node");

        begin_call(ring, ring->group.number + 1);
        return;
    }
    topology_set(&ring->topology, links, ring->self);
    uint64_t hash = 0;
    for (size_t node = 0; node < ring->config->node_count; node++)
        for (size_t i = 0; i < links[node].count; i++)
            hash = hash_number(hash, node * MAX_NODES + links[node].nodes[i]);
    log_line(LOG_LEVEL_INFO, "epoch %" PRIu64 " has %zu of %zu nodes", ring->group.number,
             ring->topology.member_count, ring->config->node_count);
    sync_begin(ring, ring->group.number << 28 | ring->topology.members[0] << 16 | hash >> 48);
}

static void close_own_list(struct ring *ring)
{
    struct group *group = &ring->group;
    size_t neighbours = config_neighbour_count(ring->config, ring->self);
    struct neighbours *own = &group->heard[ring->self];
    own->nodes = arena_take(&group->arena, neighbours, sizeof(size_t));
    group->told[ring->self] = true;
    for (size_t i = 0; i < neighbours; i++) {
        size_t peer = config_neighbour(ring->config, ring->self, i);
        ring->peers[peer].suspect = !group->replies[peer].heard;
        if (group->replies[peer].heard)
            own->nodes[own->count++] = peer;
    }
    for (size_t node = 0; node < ring->config->node_count; node++) {
        if (group->replies[node].heard || group->replies[node].called)
            send_links(ring, node, ring->self);
        if (group->told[node] && node != ring->self)
            pass_links_on(ring, node, node);
    }
    open_epoch_if_agreed(ring);
}

/* A neighbour that is known to be gone is not waited for. */
static void close_own_list_if_complete(struct ring *ring)
{
    for (size_t i = 0; i < config_neighbour_count(ring->config, ring->self); i++) {
        size_t peer = config_neighbour(ring->config, ring->self, i);
        struct reply reply = ring->group.replies[peer];
        if (!reply.heard && !ring->peers[peer].suspect && reply.lost < 2)
            return;
    }
    close_own_list(ring);
}

void group_call(struct ring *ring, uint64_t after, const char *why, ...)
{
    char reason[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, why);
    vsnprintf(reason, sizeof reason, why, arguments);
    va_end(arguments);
    log_line(LOG_LEVEL_INFO, "regrouping, because %s", reason);
    begin_call(ring, (after > ring->group.number ? after : ring->group.number) + 1);
    close_own_list_if_complete(ring);
}

static bool is_calling(const struct ring *ring, uint64_t run, uint64_t number)
{
    return ring->run.state == RUN_RUNNING && ring->run.phase == PHASE_CALLING &&
           run == ring->run.id && number == ring->group.number;
}

static void answer_call(struct ring *ring, size_t peer, uint64_t number)
{
    struct group *group = &ring->group;
    if (number > group->number) {
        log_line(LOG_LEVEL_INFO, "regrouping, because node \"%s\" called", ring_name(ring, peer));
        begin_call(ring, number);
    }
    struct join here = {.start.run = ring->run.id, .number = number};
    ring_send(ring, peer, &(struct message){.type = MESSAGE_JOIN_ACK, .join = here});
    group->replies[peer].called = true;
    if (group->told[ring->self])
        send_links(ring, peer, ring->self);
}

void group_receive_call(struct ring *ring, size_t peer, const struct join *join)
{
    struct run *run = &ring->run;
    if (join->start.run > run->id) {
        if (ring_join(ring, &join->start))
            group_call(ring, join->number, "this node is joining the run of node \"%s\"",
                       ring_name(ring, peer));
    } else if (run->state != RUN_RUNNING) {
        struct end end = {run->id, run->state, {run->outcome.status, run->outcome.text}};
        if (run->state != RUN_IDLE)
            ring_send(ring, peer, &(struct message){.type = MESSAGE_END, .end = end});
    } else if (join->start.run < run->id) {
        send_call(ring, peer, true);
    } else if (!join->probes && join->number >= ring->group.number && join->number > 0) {
        answer_call(ring, peer, join->number);
    } else if (join->number > ring->group.number ||
               (run->phase != PHASE_CALLING &&
                !topology_linked(&ring->topology, ring->self, peer))) {
        group_call(ring, join->number, "node \"%s\" can be reached again", ring_name(ring, peer));
    }
}

void group_receive_here(struct ring *ring, size_t peer, const struct join *here)
{
    if (!is_calling(ring, here->start.run, here->number) || ring->group.told[ring->self])
        return;
    ring->group.replies[peer].heard = true;
    close_own_list_if_complete(ring);
}

void group_receive_links(struct ring *ring, size_t peer, const struct links *links)
{
    struct group *group = &ring->group;
    size_t node = links->node;
    if (!is_calling(ring, links->run, links->number) || group->told[node] || node == ring->self)
        return;
    group->told[node] = true;
    group->heard[node] = (struct neighbours){
        arena_copy(&group->arena, links->heard, links->heard_count, sizeof(size_t)),
        links->heard_count};
    pass_links_on(ring, node, peer);
    open_epoch_if_agreed(ring);
}

void group_peer_lost(struct ring *ring, size_t peer, const char *reason)
{
    struct group *group = &ring->group;
    bool calling = ring->run.phase == PHASE_CALLING;
    if (calling && !group->told[ring->self]) {
        /* The call may have gone down a connection to the peer's former self. */
        group->replies[peer].heard = false;
        if (++group->replies[peer].lost == 1)
            send_call(ring, peer, false);
        close_own_list_if_complete(ring);
    } else if (calling ? group->replies[peer].heard
                       : topology_linked(&ring->topology, ring->self, peer)) {
        group_call(ring, 0, "node \"%s\" was lost: %s", ring_name(ring, peer), reason);
    }
}

static void probe_missing_neighbours(struct ring *ring)
{
    size_t count = config_neighbour_count(ring->config, ring->self), sent = 0;
    for (size_t tried = 0; tried < count && sent < PROBES_AT_A_TIME; tried++) {
        size_t peer = config_neighbour(ring->config, ring->self,
                                       (ring->self + ring->group.next_probe++) % count);
        if (topology_linked(&ring->topology, ring->self, peer))
            continue;
        ring->host.hang_up(ring->host.context, peer);
        send_call(ring, peer, true);
        sent++;
    }
}

void group_tick(struct ring *ring)
{
    struct group *group = &ring->group;
    group->ticks++;
    if (ring->run.phase != PHASE_CALLING) {
        if (ring->topology.links && group->ticks % TICKS_IN_TIMEOUT == 0)
            probe_missing_neighbours(ring);
    } else if (!group->told[ring->self] && group->ticks >= TICKS_TO_ANSWER) {
        close_own_list(ring);
    } else if (group->ticks >= TICKS_TO_AGREE) {
        group_call(ring, 0, "the nodes did not agree on their links within %g s",
                   2 * ring->run.settings.timeout);
    }
}
