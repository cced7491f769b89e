/* A daemon's port: it accepts connections, and carries frames and datagrams to the other daemons.
 * A node answers on the connection that a peer dialled, and otherwise dials when it first has
 * something to send. It keeps to that connection, so frames stay in order, and two that were
 * dialled at once simply serve a direction each. */
#pragma once

#include "net/endpoint.h"
#include "net/greeting.h"
#include "ring/ring.h"

struct peers;

struct peers_setup {
    uv_loop_t *loop;
    const struct config *config;
    size_t self;            /* this node's index in the configuration */
    const struct key *key;  /* the network key, or NULL */
    struct sockets sockets; /* bound already; `peers_close` closes them */
    struct ring *ring;      /* gets all that arrives from daemons */
    /* Takes over a connection from dasfctl. `difference` names what its configuration and this
     * daemon's disagree about, or is NULL. */
    void (*adopt_client)(void *context, struct connection *connection, const char *difference);
    void *context;
};

/* Starts to listen. Even if it fails, `*peers` is set and must be closed and freed. */
enum status peers_open(struct peers_setup setup, struct peers **peers, struct error *error);
/* Between these two, run the loop until its handles have closed. */
void peers_close(struct peers *peers);
void peers_free(struct peers *peers);

/* Takes a run's `run.timeout`, in seconds, for the connections that are open and for later ones.
 * Until the first call, that of the daemon's own file holds. */
void peers_set_timeout(struct peers *peers, double timeout);

/* Frames to one node arrive in order, or `ring_peer_lost` follows. */
void peers_send(struct peers *peers, size_t node, struct span frame);
/* Drops the frames that are under way to a node, without an event. The next one dials afresh. */
void peers_hang_up(struct peers *peers, size_t node);
/* Sends a small frame over UDP, where it may be lost. */
void peers_send_datagram(struct peers *peers, size_t node, struct span frame);
/* Bytes sent to other daemons, over TCP and UDP, since the daemon began. */
uint64_t peers_bytes_sent(const struct peers *peers);
