#include "ring/membership/membership.h"

#include <assert.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>

#include "base/bounds.h"
#include "base/log.h"
#include "base/random.h"

#define TICKS_TO_ACKNOWLEDGE (TICKS_IN_TIMEOUT / 2)
#define TICKS_TO_AGREE (2 * TICKS_IN_TIMEOUT)
/* Missing neighbours are probed a few at a time, so idle traffic does not grow with the network. */
#define PROBES_AT_A_TIME 4

void membership_reset(struct membership *membership)
{
    const struct environment *env = membership->env;
    *membership = (struct membership){
        .env = env,
        .run = membership->run,
        .cursor = membership->cursor,
        .topology = membership->topology,
        .transport = membership->transport,
        .suspects = arena_take(env->run_arena, env->config->node_count, sizeof(bool)),
        .doubted = arena_take(env->run_arena, env->config->node_count, sizeof(bool)),
        .arena = membership->arena};
    topology_set(membership->topology, NULL, env->self);
}

void membership_free(struct membership *membership)
{
    arena_free(&membership->arena);
}

void membership_set_suspect(struct membership *membership, size_t peer, bool suspect)
{
    membership->suspects[peer] = suspect;
}

void membership_doubt_link(struct membership *membership, size_t peer)
{
    membership->doubted[peer] = true;
}

/* A link that was merely slow to answer is back after one probe. */
size_t membership_avoided_peer(const struct membership *membership)
{
    const struct environment *env = membership->env;
    bool was_probed =
        membership->ticks > 2 * TICKS_IN_TIMEOUT && !membership->run->policy.waits_for_nodes;
    for (size_t i = 0; i < config_neighbour_count(env->config, env->self); i++) {
        size_t peer = config_neighbour(env->config, env->self, i);
        if ((membership->doubted[peer] ||
             (was_probed && topology_has(membership->topology, peer))) &&
            !topology_linked(membership->topology, env->self, peer))
            return peer;
    }
    return NO_NODE;
}

static bool is_regrouping(const struct membership *membership)
{
    return membership->cursor->phase == PHASE_REGROUPING;
}

static struct join_peer *own_entry(const struct membership *membership)
{
    assert(membership->peers);
    return &membership->peers[membership->env->self];
}

static size_t neighbour_count(const struct membership *membership)
{
    return config_neighbour_count(membership->env->config, membership->env->self);
}

static size_t neighbour_at(const struct membership *membership, size_t index)
{
    return config_neighbour(membership->env->config, membership->env->self, index);
}

/* A join carries the run's settings, so that a daemon that has restarted can enter the run. */
static void send_join(struct membership *membership, size_t peer, bool is_probe)
{
    struct join join = {
        .start = {.run = membership->run->id, .settings = membership->run->settings.text},
        .attempt = membership->attempt,
        .is_probe = is_probe,
        .is_padded = membership->doubted[peer]};
    transport_send(membership->transport, peer,
                   &(struct message){.type = MESSAGE_JOIN, .join = join});
}

static void send_links_of(struct membership *membership, size_t node, size_t peer)
{
    struct neighbours list = membership->peers[node].links;
    struct links links = {membership->run->id, membership->attempt, node, list.nodes, list.count};
    transport_send(membership->transport, peer,
                   &(struct message){.type = MESSAGE_LINKS, .links = links});
}

/* The neighbours that `node` lists have its list from that node itself. */
static void forward_links_of(struct membership *membership, size_t node, size_t from)
{
    struct neighbours own = own_entry(membership)->links;
    for (size_t i = 0; i < own.count; i++)
        if (own.nodes[i] != node && own.nodes[i] != from &&
            !neighbours_include(membership->peers[node].links, own.nodes[i]))
            send_links_of(membership, node, own.nodes[i]);
}

/* The links that both ends list, found breadth first from this node; or NULL while the list of a
 * node that may be reachable is missing. */
static struct neighbours *mutual_links(struct membership *membership)
{
    const struct join_peer *peers = membership->peers;
    struct arena *arena = &membership->arena;
    size_t count = membership->env->config->node_count, found = 1;
    struct arena_mark mark = arena_mark(arena);
    struct neighbours *links = arena_take(arena, count, sizeof *links);
    size_t *queue = arena_take(arena, count, sizeof *queue);
    bool *reached = arena_take(arena, count, sizeof *reached);
    queue[0] = membership->env->self;
    reached[queue[0]] = true;
    for (size_t next = 0; next < found; next++) {
        size_t from = queue[next];
        struct neighbours listed = peers[from].links;
        links[from].nodes = arena_take(arena, listed.count, sizeof(size_t));
        for (size_t i = 0; i < listed.count; i++) {
            size_t to = listed.nodes[i];
            if (!peers[to].has_links) {
                arena_rewind(arena, mark);
                return NULL;
            }
            if (to == from || !neighbours_include(peers[to].links, from))
                continue;
            links[from].nodes[links[from].count++] = to;
            if (!reached[to])
                queue[found++] = to;
            reached[to] = true;
        }
    }
    return links;
}

static void begin_attempt(struct membership *membership, uint64_t attempt)
{
    const struct environment *env = membership->env;
    assert(run_is_running(membership->run));
    cursor_leave_epoch(membership->cursor);
    topology_set(membership->topology, NULL, env->self); /* its links were in the arena */
    arena_reset(&membership->arena);
    membership->attempt = attempt;
    membership->ticks = 0;
    membership->has_agreed = false;
    membership->peers =
        arena_take(&membership->arena, env->config->node_count, sizeof *membership->peers);
    for (size_t i = 0; i < neighbour_count(membership); i++) {
        size_t peer = neighbour_at(membership, i);
        /* TCP backs off for minutes on a link that was dead, so that link starts afresh. */
        if (membership->suspects[peer])
            env->host.hang_up(env->host.context, peer);
        send_join(membership, peer, false);
    }
}

/* A node that wakes may take part in an attempt that the others finished long ago. They acknowledge
 * it, but do not list it. Alone, it would write the output of all that time from its own channels.
 */
static bool came_too_late(const struct membership *membership, const struct neighbours *links)
{
    return links[membership->env->self].count == 0 && own_entry(membership)->links.count > 0 &&
           membership->run->ticks >= membership->may_retry_at;
}

/* Two sides of a partition may reach the same attempt number, so an epoch's number also holds its
 * first member and a hash of its links. */
static uint64_t epoch_number(const struct membership *membership, const struct neighbours *links)
{
    uint64_t hash = 0;
    for (size_t node = 0; node < membership->env->config->node_count; node++)
        for (size_t i = 0; i < links[node].count; i++)
            hash = hash_number(hash, node * MAX_NODES + links[node].nodes[i]);
    return membership->attempt << 28 | membership->topology->members[0] << 16 | hash >> 48;
}

static void agree_if_complete(struct membership *membership)
{
    const struct environment *env = membership->env;
    assert(is_regrouping(membership) && !membership->has_agreed);
    struct neighbours *links = own_entry(membership)->has_links ? mutual_links(membership) : NULL;
    if (!links)
        return;
    if (came_too_late(membership, links)) {
        membership->may_retry_at = membership->run->ticks + TICKS_TO_AGREE;
        log_line(LOG_LEVEL_INFO, "regrouping, because the others had gone on without this node");
        begin_attempt(membership, membership->attempt + 1);
        return;
    }
    topology_set(membership->topology, links, env->self);
    log_line(LOG_LEVEL_INFO, "epoch %" PRIu64 " has %zu of %zu nodes", membership->attempt,
             membership->topology->member_count, env->config->node_count);
    for (size_t i = 0; i < links[env->self].count; i++)
        membership->doubted[links[env->self].nodes[i]] = false;
    membership->agreed_epoch = epoch_number(membership, links);
    membership->has_agreed = true;
}

bool membership_take_epoch(struct membership *membership, uint64_t *epoch)
{
    bool agreed = membership->has_agreed;
    membership->has_agreed = false;
    *epoch = membership->agreed_epoch;
    return agreed;
}

/* Sends this node's list, and those of other nodes that came before it knew where to forward them.
 * The list never changes afterwards, or two nodes could work out different members. */
static void publish_own_links(struct membership *membership)
{
    struct join_peer *peers = membership->peers, *own = own_entry(membership);
    size_t self = membership->env->self;
    assert(!own->has_links);
    own->has_links = true;
    own->links.nodes = arena_take(&membership->arena, neighbour_count(membership), sizeof(size_t));
    for (size_t i = 0; i < neighbour_count(membership); i++) {
        size_t peer = neighbour_at(membership, i);
        membership->suspects[peer] = !peers[peer].acknowledged;
        if (peers[peer].acknowledged)
            own->links.nodes[own->links.count++] = peer;
    }
    for (size_t node = 0; node < membership->env->config->node_count; node++) {
        if (peers[node].acknowledged || peers[node].joined)
            send_links_of(membership, self, node);
        if (peers[node].has_links && node != self)
            forward_links_of(membership, node, node);
    }
    agree_if_complete(membership);
}

/* A neighbour that is known to be gone is not waited for. */
static void publish_own_links_if_complete(struct membership *membership)
{
    for (size_t i = 0; i < neighbour_count(membership); i++) {
        size_t peer = neighbour_at(membership, i);
        const struct join_peer *entry = &membership->peers[peer];
        if (!entry->acknowledged && !membership->suspects[peer] && entry->losses < 2)
            return;
    }
    publish_own_links(membership);
}

void membership_regroup(struct membership *membership, uint64_t after, const char *why, ...)
{
    char reason[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, why);
    vsnprintf(reason, sizeof reason, why, arguments);
    va_end(arguments);
    log_line(LOG_LEVEL_INFO, "regrouping, because %s", reason);
    begin_attempt(membership, (after > membership->attempt ? after : membership->attempt) + 1);
    publish_own_links_if_complete(membership);
}

static void acknowledge(struct membership *membership, size_t peer, uint64_t attempt)
{
    if (attempt > membership->attempt) {
        log_line(LOG_LEVEL_INFO, "regrouping, because node \"%s\" called",
                 node_name(membership->env, peer));
        begin_attempt(membership, attempt);
    }
    struct join ack = {.start.run = membership->run->id,
                       .attempt = attempt,
                       .is_padded = membership->doubted[peer]};
    transport_send(membership->transport, peer,
                   &(struct message){.type = MESSAGE_JOIN_ACK, .join = ack});
    membership->peers[peer].joined = true;
    if (own_entry(membership)->has_links)
        send_links_of(membership, membership->env->self, peer);
}

void membership_receive_join(struct membership *membership, size_t peer, const struct join *join)
{
    const struct environment *env = membership->env;
    assert(run_is_running(membership->run) && join->start.run <= membership->run->id);
    membership->doubted[peer] |= join->is_padded;
    if (join->start.run < membership->run->id) {
        send_join(membership, peer, true); /* which brings the peer into this run */
    } else if (!join->is_probe && join->attempt >= membership->attempt && join->attempt > 0) {
        acknowledge(membership, peer, join->attempt);
    } else if (membership->doubted[peer] && join->attempt <= membership->attempt) {
        /* That the probe has come shows only one direction to work. The peer judges by the reply.
         */
        struct join reply = {.start.run = membership->run->id, .is_probe = true, .is_padded = true};
        if (join->is_probe)
            transport_send(membership->transport, peer,
                           &(struct message){.type = MESSAGE_JOIN_ACK, .join = reply});
    } else if (join->attempt > membership->attempt ||
               (!is_regrouping(membership) &&
                !topology_linked(membership->topology, env->self, peer))) {
        membership_regroup(membership, join->attempt, "node \"%s\" can be reached again",
                           node_name(env, peer));
    }
}

static bool is_present_attempt(const struct membership *membership, uint64_t run, uint64_t attempt)
{
    return run_is_running(membership->run) && is_regrouping(membership) &&
           run == membership->run->id && attempt == membership->attempt;
}

void membership_receive_ack(struct membership *membership, size_t peer, const struct join *ack)
{
    const struct environment *env = membership->env;
    if (ack->is_probe && run_is_running(membership->run) && ack->start.run == membership->run->id &&
        !is_regrouping(membership) && !topology_linked(membership->topology, env->self, peer))
        membership_regroup(membership, 0, "the link to node \"%s\" passes data again",
                           node_name(env, peer));
    if (ack->is_probe || !is_present_attempt(membership, ack->start.run, ack->attempt) ||
        own_entry(membership)->has_links)
        return;
    membership->peers[peer].acknowledged = true;

    publish_own_links_if_complete(membership);
}

void membership_receive_links(struct membership *membership, size_t peer, const struct links *links)
{
    size_t node = links->node;
    if (!is_present_attempt(membership, links->run, links->attempt) ||
        membership->peers[node].has_links || node == membership->env->self)
        return;
    membership->peers[node].has_links = true;
    membership->peers[node].links = (struct neighbours){
        arena_copy(&membership->arena, links->neighbours, links->neighbour_count, sizeof(size_t)),
        links->neighbour_count};
    forward_links_of(membership, node, peer);
    agree_if_complete(membership);
}

void membership_peer_lost(struct membership *membership, size_t peer, const char *reason)
{
    const struct environment *env = membership->env;
    bool regrouping = is_regrouping(membership);
    if (regrouping && !own_entry(membership)->has_links) {
        /* The join may have gone down a connection to the peer's former process, so it gets one
         * more try. */
        membership->peers[peer].acknowledged = false;
        if (++membership->peers[peer].losses == 1)
            send_join(membership, peer, false);
        publish_own_links_if_complete(membership);
    } else if (regrouping ? membership->peers[peer].acknowledged
                          : topology_linked(membership->topology, env->self, peer)) {
        membership_regroup(membership, 0, "node \"%s\" was lost: %s", node_name(env, peer), reason);
    }
}

/* Each node begins at another neighbour, so that a returning node is found soon. */
static void probe_missing_neighbours(struct membership *membership)
{
    const struct environment *env = membership->env;
    size_t count = neighbour_count(membership), sent = 0;
    for (size_t tried = 0; tried < count && sent < PROBES_AT_A_TIME; tried++) {
        size_t peer = neighbour_at(membership, (env->self + membership->next_probe++) % count);
        if (topology_linked(membership->topology, env->self, peer))
            continue;
        env->host.hang_up(env->host.context, peer);
        send_join(membership, peer, true);
        sent++;
    }
}

void membership_tick(struct membership *membership)
{
    membership->ticks++;
    if (!is_regrouping(membership)) {
        if (membership->topology->links && membership->ticks % TICKS_IN_TIMEOUT == 0)
            probe_missing_neighbours(membership);
    } else if (!own_entry(membership)->has_links && membership->ticks >= TICKS_TO_ACKNOWLEDGE) {
        publish_own_links(membership);
    } else if (membership->ticks >= TICKS_TO_AGREE) {
        membership_regroup(membership, 0, "the nodes did not agree on their links within %g s",
                           2 * membership->run->settings.timeout);
    }
}
