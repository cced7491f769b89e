#include "peers.h"

#include <stdlib.h>
#include <string.h>

#include "base/log.h"

#define MAX_STRANGERS 256

struct peer {
    struct peers *peers;
    size_t node;
    struct connection *outgoing, *incoming;
};

struct peers {
    struct peers_setup setup;
    struct fingerprint fingerprint;
    uv_tcp_t listener;
    uv_udp_t datagrams;
    uv_udp_t other_family; /* for peers whose address is not of our own socket's family */
    int family;
    struct peer *list;
    struct connection *strangers[MAX_STRANGERS]; /* accepted, and not known yet */
    size_t next_stranger;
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
    *(connection == peer->outgoing ? &peer->outgoing : &peer->incoming) = NULL;
    ring_peer_lost(peer->peers->setup.ring, peer->node, reason);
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

/* A greeting is all that ever comes back on a connection that this node dialled. */
static void on_greeted_back(void *owner, struct connection *connection, struct span frame)
{
    struct error error;
    if (check_greeting(owner, frame, &error) != STATUS_OK)
        connection_break(connection, &error);
}

static struct connection *outgoing_to(struct peers *peers, size_t node)
{
    static const struct connection_events events = {on_greeted_back, on_peer_broken, NULL};
    struct peer *peer = &peers->list[node];
    if (!peer->outgoing) {
        peer->outgoing = connection_dial(peers->setup.loop,
                                         &peers->setup.config->nodes[node].address, &events, peer);
        peers->bytes_sent +=
            greeting_send(peer->outgoing, &peers->fingerprint, name_of(peers, peers->setup.self));
    }
    return peer->outgoing;
}

void peers_send(struct peers *peers, size_t node, struct span frame)
{
    connection_send(outgoing_to(peers, node), frame);
    peers->bytes_sent += frame.size;
}

void peers_send_datagram(struct peers *peers, size_t node, struct span frame)
{
    const struct sockaddr *endpoint = connection_endpoint(outgoing_to(peers, node));
    if (!endpoint)
        return;
    uv_udp_t *socket =
        endpoint->sa_family == peers->family ? &peers->datagrams : &peers->other_family;
    if (uv_udp_try_send(socket, &(uv_buf_t){(char *)frame.data, frame.size}, 1, endpoint) > 0)
        peers->bytes_sent += frame.size;
}

uint64_t peers_bytes_sent(const struct peers *peers)
{
    return peers->bytes_sent;
}

static void forget_stranger(void *owner, struct connection *connection, const struct error *reason)
{
    (void)reason;
    struct peers *peers = owner;
    for (size_t i = 0; i < MAX_STRANGERS; i++)
        if (peers->strangers[i] == connection)
            peers->strangers[i] = NULL;
}

static void adopt_peer(struct peer *peer, struct connection *connection)
{
    static const struct connection_events events = {on_peer_frame, on_peer_broken, NULL};
    connection_close(peer->incoming);
    peer->incoming = connection;
    connection_adopt(connection, &events, peer);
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
    if (!valid && (frame.size < FRAME_LENGTH_BYTES + 2 || frame.data[FRAME_LENGTH_BYTES + 1]))
        return; /* not even the greeting of another version */
    size_t size = greeting_send(connection, &peers->fingerprint, name_of(peers, peers->setup.self));
    if (valid && greeting.name[0] == '\0') {
        forget_stranger(peers, connection, NULL);
        peers->setup.adopt_client(peers->setup.context, connection, greeting.difference);
    } else if (valid && greeting.difference) {
        log_line(LOG_LEVEL_WARNING, "refused node \"%s\": our configurations disagree about %s",
                 greeting.name, greeting.difference);
    } else if (valid && !config_find_node(peers->setup.config, greeting.name, &node, &error)) {
        forget_stranger(peers, connection, NULL);
        adopt_peer(&peers->list[node], connection);
        peers->bytes_sent += size;
    }
}

/* When there are too many strangers, the oldest makes way. */
static void on_connection(uv_stream_t *listener, int code)
{
    static const struct connection_events events = {on_stranger_frame, forget_stranger, NULL};
    struct peers *peers = listener->data;
    if (code < 0)
        return;
    for (size_t tried = 0; tried < MAX_STRANGERS && peers->strangers[peers->next_stranger]; tried++)
        peers->next_stranger = (peers->next_stranger + 1) % MAX_STRANGERS;
    connection_close(peers->strangers[peers->next_stranger]);
    peers->strangers[peers->next_stranger] = connection_accept(listener, &events, peers);
    peers->next_stranger = (peers->next_stranger + 1) % MAX_STRANGERS;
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
    if (count > 0)
        ring_receive_datagram(peers->setup.ring, (struct span){peers->datagram, (size_t)count});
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
    made->fingerprint = fingerprint_of(setup.config);
    made->list = allocate(setup.config->node_count, sizeof *made->list);
    for (size_t node = 0; node < setup.config->node_count; node++)
        made->list[node] = (struct peer){.peers = made, .node = node};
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
    for (size_t i = 0; i < MAX_STRANGERS; i++)
        connection_close(peers->strangers[i]);
    uv_close((uv_handle_t *)&peers->listener, NULL);
    uv_close((uv_handle_t *)&peers->datagrams, NULL);
    uv_close((uv_handle_t *)&peers->other_family, NULL);
}

void peers_free(struct peers *peers)
{
    free(peers->list);
    free(peers);
}
