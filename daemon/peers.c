/* The daemon's connections to other daemons, and its listening socket. A connection is "pending"
 * from when it is accepted until its greeting says who is there. It then goes to a peer, or to the
 * dasfctl clients, or is refused. */
#include "peers.h"

#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "log_throttle.h"

/* The TCP user timeout, as a multiple of `run.timeout`. Pings show a dead host much sooner. This
 * catches a path that passes the pings, which are UDP, and drops TCP. */
#define USER_TIMEOUT_FACTOR 10

/* Another daemon, and the connections that this one has with it. */
struct peer {
    struct peers *peers;
    size_t node;                 /* its index in the configuration */
    struct connection *outgoing; /* dialled by this daemon, or NULL */
    struct connection *incoming; /* dialled by the peer, or NULL */
    struct connection *sending;  /* the one of those two that frames go down; NULL until chosen */
    bool greeted;                /* the peer's greeting on `outgoing` has come, and was accepted */
    /* A connection with it has been lost, so `incoming` may be dead without a sign. From then on
     * frames go down a connection that this daemon dials. */
    bool had_loss;
};

struct peers {
    struct peers_setup setup;
    struct fingerprint fingerprint; /* of this daemon's configuration */
    uv_tcp_t listener;
    uv_udp_t datagrams;    /* bound to the node's port */
    uv_udp_t other_family; /* sends to IPv6 peers if `datagrams` is IPv4, and the reverse */
    int family;            /* of `datagrams`: AF_INET or AF_INET6 */
    struct peer *list;     /* one for each node of the configuration */

    struct connection **pending; /* accepted, with no accepted greeting yet; NULL in free slots */
    size_t pending_capacity;
    size_t next_pending; /* the slot at which the search for a free one starts */
    struct log_throttle refusals;

    double user_timeout; /* seconds; see USER_TIMEOUT_FACTOR */
    uint64_t bytes_sent;
    struct buffer datagram_out;
    uint8_t datagram_in[512];
};

static const char *name_of(const struct peers *peers, size_t node)
{
    return peers->setup.config->nodes[node].name;
}

static void on_peer_frame(void *owner, struct connection *connection, struct span frame)
{
    (void)connection;
    struct peer *peer = owner;
    ring_receive(peer->peers->setup.ring, peer->node, frame);
}

static void on_peer_broken(void *owner, struct connection *connection, const struct error *reason)
{
    struct peer *peer = owner;
    peer->outgoing = connection == peer->outgoing ? NULL : peer->outgoing;
    peer->incoming = connection == peer->incoming ? NULL : peer->incoming;
    peer->sending = connection == peer->sending ? NULL : peer->sending;
    peer->had_loss = true;
    ring_peer_lost(peer->peers->setup.ring, peer->node, reason);
}

/* Once the peer's greeting is accepted, the connection's frames go to the ring. */
static void establish(struct peer *peer, struct connection *connection)
{
    static const struct connection_events events = {on_peer_frame, on_peer_broken, NULL};
    connection_adopt(connection, &events, peer);
    connection_set_user_timeout(connection, peer->peers->user_timeout);
}

void peers_set_timeout(struct peers *peers, double timeout)
{
    peers->user_timeout = USER_TIMEOUT_FACTOR * timeout;
    for (size_t node = 0; node < peers->setup.config->node_count; node++) {
        const struct peer *peer = &peers->list[node];
        if (peer->incoming)
            connection_set_user_timeout(peer->incoming, peers->user_timeout);
        if (peer->outgoing && peer->greeted)
            connection_set_user_timeout(peer->outgoing, peers->user_timeout);
    }
}

/* Judges the answer to a connection that this daemon dialled. STATUS_BAD_INPUT marks a fault that
 * waiting cannot mend: the ring passes those on to a status poll from further away, and
 * `dasfctl start` gives up on them at once. */
static enum status check_greeting(const struct peer *peer, struct span frame, struct error *error)
{
    const struct peers *peers = peer->peers;
    struct greeting greeting;
    struct phrase address = address_text(&peers->setup.config->nodes[peer->node].address);
    struct error fault;
    if (greeting_read(frame, &peers->fingerprint, &greeting, &fault) != STATUS_OK)
        return fault.status == STATUS_BAD_INPUT /* another version of the protocol */
                   ? bad_input(error, "%s", fault.text)
                   : failure(error, "something answers at %s, but %s", address.text, fault.text);
    if (greeting.difference)
        return bad_input(error,
                         "its configuration and that of node \"%s\" disagree about %s; give every "
                         "host the same file, and restart its daemon",
                         name_of(peers, peers->setup.self), greeting.difference);
    if (strcmp(greeting.name, name_of(peers, peer->node)) != 0)
        return bad_input(error, "node \"%s\" answers at its address, %s", greeting.name,
                         address.text);
    return STATUS_OK;
}

static void on_greeted_back(void *owner, struct connection *connection, struct span frame)
{
    struct peer *peer = owner;
    struct error error;
    peer->greeted = check_greeting(peer, frame, &error) == STATUS_OK;
    if (peer->greeted) {
        establish(peer, connection);
        return;
    }
    log_throttled(&peer->peers->refusals, "node \"%s\" cannot take part: %s",
                  name_of(peer->peers, peer->node), error.text);
    connection_break(connection, &error);
}

/* Dials the node, unless a connection that this daemon dialled is open or under way. */
static struct connection *outgoing_to(struct peers *peers, size_t node)
{
    static const struct connection_events events = {on_greeted_back, on_peer_broken, NULL};
    struct peer *peer = &peers->list[node];
    if (!peer->outgoing) {
        peer->outgoing =
            connection_dial(peers->setup.loop, &peers->setup.config->nodes[node].address,
                            peers->setup.key, &events, peer);
        peer->greeted = false;
        connection_count_in(peer->outgoing, &peers->bytes_sent);
        greeting_send(peer->outgoing, &peers->fingerprint, name_of(peers, peers->setup.self));
    }
    return peer->outgoing;
}

void peers_send(struct peers *peers, size_t node, struct span frame)
{
    struct peer *peer = &peers->list[node];
    if (!peer->sending)
        peer->sending =
            peer->incoming && !peer->had_loss ? peer->incoming : outgoing_to(peers, node);
    connection_send(peer->sending, frame);
}

void peers_hang_up(struct peers *peers, size_t node)
{
    struct peer *peer = &peers->list[node];
    connection_close(peer->outgoing);
    if (peer->sending == peer->incoming) {
        connection_close(peer->incoming);
        peer->incoming = NULL;
    }
    peer->outgoing = peer->sending = NULL;
    peer->had_loss = true;
}

/* A datagram is the sender's node index in two bytes, then the frame, and with a key a counter and
 * an HMAC. The address and the HMAC's key come from the outgoing connection, so until the peer has
 * greeted on that connection, the frame goes down it instead. */
void peers_send_datagram(struct peers *peers, size_t node, struct span frame)
{
    struct connection *connection = outgoing_to(peers, node);
    struct buffer *datagram = &peers->datagram_out;
    if (!peers->list[node].greeted) {
        connection_send(connection, frame);
        return;
    }
    datagram->size = 0;
    buffer_append(datagram, &(uint16_t){(uint16_t)peers->setup.self}, sizeof(uint16_t));
    buffer_append(datagram, frame.data, frame.size);
    if (peers->setup.key && !tls_seal(connection_tls(connection), datagram))
        return;
    const struct sockaddr *endpoint = connection_endpoint(connection);
    uv_udp_t *socket =
        endpoint->sa_family == peers->family ? &peers->datagrams : &peers->other_family;
    if (uv_udp_try_send(socket, &(uv_buf_t){(char *)datagram->data, datagram->size}, 1, endpoint) >
        0)
        peers->bytes_sent += datagram->size;
}

uint64_t peers_bytes_sent(const struct peers *peers)
{
    return peers->bytes_sent;
}

static void forget_pending(void *owner, struct connection *connection, const struct error *reason)
{
    (void)reason;
    struct peers *peers = owner;
    for (size_t i = 0; i < peers->pending_capacity; i++)
        if (peers->pending[i] == connection)
            peers->pending[i] = NULL;
}

/* A peer dials again only after it has given up on its earlier connection. If this daemon was
 * sending down that one, frames may be lost, and the ring must be told. */
static void adopt_peer(struct peer *peer, struct connection *connection)
{
    struct peers *peers = peer->peers;
    struct error reason = {.status = STATUS_FAILED, .text = "it has dialled again"};
    bool loses_frames = peer->incoming && peer->incoming == peer->sending;
    if (loses_frames)
        peers_hang_up(peers, peer->node);
    connection_close(peer->incoming);
    peer->incoming = connection;
    establish(peer, connection);
    connection_count_in(connection, &peers->bytes_sent);
    if (loses_frames)
        ring_peer_lost(peers->setup.ring, peer->node, &reason);
}

/* Whoever sent a greeting, of any version, gets this daemon's greeting back. If it is refused, its
 * connection stays pending and it is left to hang up: from our greeting it can tell its own user
 * what is wrong. Closing first could reset the connection before that greeting is read. */
static void on_pending_frame(void *owner, struct connection *connection, struct span frame)
{
    struct peers *peers = owner;
    struct greeting greeting;
    struct error error;
    size_t node;
    bool valid = greeting_read(frame, &peers->fingerprint, &greeting, &error) == STATUS_OK;
    if (!valid && !greeting_has_hello_type(frame)) {
        connection_break(connection, &error);
        return;
    }
    greeting_send(connection, &peers->fingerprint, name_of(peers, peers->setup.self));
    if (!valid) {
        log_throttled(&peers->refusals, "refused a connection from %s: %s",
                      connection_remote_host(connection).text, error.text);
    } else if (greeting.name[0] == '\0') {
        forget_pending(peers, connection, NULL);
        peers->setup.adopt_client(peers->setup.context, connection, greeting.difference);
    } else if (greeting.difference) {
        log_throttled(&peers->refusals, "refused node \"%s\": our configurations disagree about %s",
                      greeting.name, greeting.difference);
    } else if (config_find_node(peers->setup.config, greeting.name, &node, &error) == STATUS_OK) {
        forget_pending(peers, connection, NULL);
        adopt_peer(&peers->list[node], connection);
    }
}

/* Slots are filled in rotation. When all are taken, the next in turn holds about the oldest pending
 * connection, which is closed. So idle connections cannot lock real peers out. */
static void on_connection(uv_stream_t *listener, int code)
{
    static const struct connection_events events = {on_pending_frame, forget_pending, NULL};
    struct peers *peers = listener->data;
    if (code < 0)
        return;
    for (size_t tried = 0; tried < peers->pending_capacity && peers->pending[peers->next_pending];
         tried++)
        peers->next_pending = (peers->next_pending + 1) % peers->pending_capacity;
    connection_close(peers->pending[peers->next_pending]);
    peers->pending[peers->next_pending] =
        connection_accept(listener, peers->setup.key, &events, peers);
    peers->next_pending = (peers->next_pending + 1) % peers->pending_capacity;
}

static void on_datagram_alloc(uv_handle_t *handle, size_t suggested, uv_buf_t *room)
{
    (void)suggested;
    struct peers *peers = handle->data;
    *room = (uv_buf_t){(char *)peers->datagram_in, sizeof peers->datagram_in};
}

/* A datagram counts only from a node that has dialled this daemon, since that connection is the one
 * whose session key it is authenticated with. */
static void on_datagram(uv_udp_t *socket, ssize_t count, const uv_buf_t *room,
                        const struct sockaddr *sender, unsigned flags)
{
    (void)room, (void)sender, (void)flags;
    struct peers *peers = socket->data;
    uint16_t from;
    if (count < (ssize_t)sizeof from)
        return;
    struct span bytes = {peers->datagram_in, (size_t)count};
    memcpy(&from, bytes.data, sizeof from);
    struct connection *connection =
        from < peers->setup.config->node_count ? peers->list[from].incoming : NULL;
    if (!connection || (peers->setup.key && !tls_unseal(connection_tls(connection), &bytes)) ||
        bytes.size < sizeof from)
        return;
    span_advance(&bytes, sizeof from);
    ring_receive_datagram(peers->setup.ring, bytes);
}

/* Returns 0 or a libuv error code. */
static int listen_on(struct peers *peers)
{
    struct sockaddr_storage bound = {0};
    getsockname(peers->setup.sockets.datagram, (struct sockaddr *)&bound,
                &(socklen_t){sizeof bound});
    peers->family = bound.ss_family;
    int code = uv_tcp_open(&peers->listener, peers->setup.sockets.stream);
    if (code == 0)
        code = uv_listen((uv_stream_t *)&peers->listener, SOMAXCONN, on_connection);
    if (code == 0)
        code = uv_udp_open(&peers->datagrams, peers->setup.sockets.datagram);
    /* libuv has just allowed other sockets to share the port, and so to take our datagrams. */
    setsockopt(peers->setup.sockets.datagram, SOL_SOCKET, SO_REUSEADDR, &(int){0}, sizeof(int));
    return code == 0 ? uv_udp_recv_start(&peers->datagrams, on_datagram_alloc, on_datagram) : code;
}

enum status peers_open(struct peers_setup setup, struct peers **peers, struct error *error)
{
    struct peers *made = *peers = allocate(1, sizeof *made);
    made->setup = setup;
    made->pending_capacity = MAX_PENDING_CONNECTIONS + setup.config->node_count;
    made->pending = allocate(made->pending_capacity, sizeof *made->pending);
    made->fingerprint = fingerprint_of(setup.config);
    made->list = allocate(setup.config->node_count, sizeof *made->list);
    for (size_t node = 0; node < setup.config->node_count; node++)
        made->list[node] = (struct peer){.peers = made, .node = node};
    for (size_t node = 0; node < setup.config->node_count; node++)
        if (node != setup.self && config_linked(setup.config, setup.self, node))
            connection_prepare(&setup.config->nodes[node].address);
    peers_set_timeout(made, setup.config->settings.timeout);
    uv_tcp_init(setup.loop, &made->listener);
    uv_udp_init(setup.loop, &made->datagrams);
    uv_udp_init(setup.loop, &made->other_family);
    made->listener.data = made->datagrams.data = made;
    int code = listen_on(made);
    return code == 0 ? STATUS_OK : failure(error, "cannot listen: %s", uv_strerror(code));
}

void peers_close(struct peers *peers)
{
    for (size_t node = 0; node < peers->setup.config->node_count; node++) {
        connection_close(peers->list[node].outgoing);
        connection_close(peers->list[node].incoming);
    }
    for (size_t i = 0; i < peers->pending_capacity; i++)
        connection_close(peers->pending[i]);
    uv_close((uv_handle_t *)&peers->listener, NULL);
    uv_close((uv_handle_t *)&peers->datagrams, NULL);
    uv_close((uv_handle_t *)&peers->other_family, NULL);
}

void peers_free(struct peers *peers)
{
    buffer_free(&peers->datagram_out);
    free(peers->pending);
    free(peers->list);
    free(peers);
}
