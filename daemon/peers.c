#include "peers.h"

#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/log.h"

/* The TCP user timeout, as a multiple of `run.timeout`. Pings show a dead host much sooner. This
 * catches a path that passes the pings, which are UDP, and drops TCP. */
#define USER_TIMEOUT_FACTOR 10

struct peer {
    struct peers *peers;
    size_t node;
    struct connection *outgoing, *incoming;
    struct connection *sending; /* whichever of the two frames go down, once there has been one */
    bool greeted;               /* on the outgoing one */
    bool troubled; /* a connection has been lost, so an incoming one may be dead without a sign */
};

struct peers {
    struct peers_setup setup;
    struct fingerprint fingerprint;
    uv_tcp_t listener;
    uv_udp_t datagrams;
    uv_udp_t other_family; /* for peers whose address is not of our own socket's family */
    int family;
    struct peer *list;
    struct connection **strangers; /* accepted, and not known yet */
    size_t stranger_room, next_stranger;
    struct buffer sealed;
    double user_timeout; /* seconds; see USER_TIMEOUT_FACTOR */
    uint64_t bytes_sent;
    uint8_t datagram[512];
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
    peer->troubled = true;
    ring_peer_lost(peer->peers->setup.ring, peer->node, reason);
}

static void take_on(struct peer *peer, struct connection *connection)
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

static enum status check_greeting(const struct peer *peer, struct span frame, struct error *error)
{
    const struct peers *peers = peer->peers;
    struct greeting greeting;
    struct phrase address = address_text(&peers->setup.config->nodes[peer->node].address);
    if (greeting_read(frame, &peers->fingerprint, &greeting, error) != STATUS_OK)
        return failure(error, "something answers at %s, but %s", address.text, error->text);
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
    if (peer->greeted)
        take_on(peer, connection);
    else
        connection_break(connection, &error);
}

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
            peer->incoming && !peer->troubled ? peer->incoming : outgoing_to(peers, node);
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
    peer->troubled = true;
}

/* A datagram is the sender's number in two bytes, the frame, and with a key a seal. Its address and
 * its seal come from the outgoing connection, so until that is up the frame goes down it. */
void peers_send_datagram(struct peers *peers, size_t node, struct span frame)
{
    struct connection *connection = outgoing_to(peers, node);
    struct buffer *datagram = &peers->sealed;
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

static void forget_stranger(void *owner, struct connection *connection, const struct error *reason)
{
    (void)reason;
    struct peers *peers = owner;
    for (size_t i = 0; i < peers->stranger_room; i++)
        if (peers->strangers[i] == connection)
            peers->strangers[i] = NULL;
}

static void adopt_peer(struct peer *peer, struct connection *connection)
{
    struct peers *peers = peer->peers;
    struct error reason = {STATUS_FAILED, "it has dialled again"};
    bool loses_frames = peer->incoming && peer->incoming == peer->sending;
    if (loses_frames)
        peers_hang_up(peers, peer->node);
    connection_close(peer->incoming);
    peer->incoming = connection;
    take_on(peer, connection);
    connection_count_in(connection, &peers->bytes_sent);
    if (loses_frames)
        ring_peer_lost(peers->setup.ring, peer->node, &reason);
}

/* One that is not welcome stays a stranger, and is left to hang up: it has our greeting, and can
 * say what is wrong. Closing first could reset the connection before that greeting is read. */
static void on_stranger_frame(void *owner, struct connection *connection, struct span frame)
{
    struct peers *peers = owner;
    struct greeting greeting;
    struct error error;
    size_t node;
    bool valid = greeting_read(frame, &peers->fingerprint, &greeting, &error) == STATUS_OK;
    if (!valid && (frame.size < FRAME_LENGTH_BYTES + 2 || frame.data[FRAME_LENGTH_BYTES + 1])) {
        connection_break(connection, &error); /* not even the greeting of another version */
        return;
    }
    greeting_send(connection, &peers->fingerprint, name_of(peers, peers->setup.self));
    if (valid && greeting.name[0] == '\0') {
        forget_stranger(peers, connection, NULL);
        peers->setup.adopt_client(peers->setup.context, connection, greeting.difference);
    } else if (valid && greeting.difference) {
        log_line(LOG_LEVEL_WARNING, "refused node \"%s\": our configurations disagree about %s",
                 greeting.name, greeting.difference);
    } else if (valid && !config_find_node(peers->setup.config, greeting.name, &node, &error)) {
        forget_stranger(peers, connection, NULL);
        adopt_peer(&peers->list[node], connection);
    }
}

/* When there are too many strangers, the oldest makes way. */
static void on_connection(uv_stream_t *listener, int code)
{
    static const struct connection_events events = {on_stranger_frame, forget_stranger, NULL};
    struct peers *peers = listener->data;
    if (code < 0)
        return;
    for (size_t tried = 0; tried < peers->stranger_room && peers->strangers[peers->next_stranger];
         tried++)
        peers->next_stranger = (peers->next_stranger + 1) % peers->stranger_room;
    connection_close(peers->strangers[peers->next_stranger]);
    peers->strangers[peers->next_stranger] =
        connection_accept(listener, peers->setup.key, &events, peers);
    peers->next_stranger = (peers->next_stranger + 1) % peers->stranger_room;
}

static void on_datagram_room(uv_handle_t *handle, size_t suggested, uv_buf_t *room)
{
    (void)suggested;
    struct peers *peers = handle->data;
    *room = (uv_buf_t){(char *)peers->datagram, sizeof peers->datagram};
}

static void on_datagram(uv_udp_t *socket, ssize_t count, const uv_buf_t *room,
                        const struct sockaddr *sender, unsigned flags)
{
    (void)room, (void)sender, (void)flags;
    struct peers *peers = socket->data;
    uint16_t from;
    if (count < (ssize_t)sizeof from)
        return;
    struct span bytes = {peers->datagram, (size_t)count};
    memcpy(&from, bytes.data, sizeof from);
    struct connection *connection =
        from < peers->setup.config->node_count ? peers->list[from].incoming : NULL;
    if (!connection || (peers->setup.key && !tls_unseal(connection_tls(connection), &bytes)) ||
        bytes.size < sizeof from)
        return;
    span_advance(&bytes, sizeof from);
    ring_receive_datagram(peers->setup.ring, bytes);
}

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
    return code == 0 ? uv_udp_recv_start(&peers->datagrams, on_datagram_room, on_datagram) : code;
}

enum status peers_open(struct peers_setup setup, struct peers **peers, struct error *error)
{
    struct peers *made = *peers = allocate(1, sizeof *made);
    made->setup = setup;
    made->stranger_room = MAX_STRANGERS + setup.config->node_count;
    made->strangers = allocate(made->stranger_room, sizeof *made->strangers);
    made->fingerprint = fingerprint_of(setup.config);
    made->list = allocate(setup.config->node_count, sizeof *made->list);
    for (size_t node = 0; node < setup.config->node_count; node++)
        made->list[node] = (struct peer){.peers = made, .node = node};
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
    for (size_t i = 0; i < peers->stranger_room; i++)
        connection_close(peers->strangers[i]);
    uv_close((uv_handle_t *)&peers->listener, NULL);
    uv_close((uv_handle_t *)&peers->datagrams, NULL);
    uv_close((uv_handle_t *)&peers->other_family, NULL);
}

void peers_free(struct peers *peers)
{
    buffer_free(&peers->sealed);
    free(peers->strangers);
    free(peers->list);
    free(peers);
}
