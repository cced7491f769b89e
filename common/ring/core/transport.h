/* The ways in which a message leaves this node: to one neighbour, to all nodes, or along a tree to
 * a node further away. */
#pragma once

#include "ring/core/cursor.h"

struct transport {
    const struct environment *env;
    const struct run *run;
    const struct cursor *cursor;
    struct topology *topology;

    struct buffer frame; /* the latest that was encoded */
    uint64_t uncharged;  /* bytes that it has sent, and that the budget has yet to count */
};

void transport_free(struct transport *transport);

void transport_send(struct transport *transport, size_t peer, const struct message *message);
void transport_send_datagram(struct transport *transport, size_t peer,
                             const struct message *message);
/* Passes a message on towards every node. `from` is the peer that it came from, or this node. The
 * caller must do so only once for each message, or it would circle for ever. */
void transport_flood(struct transport *transport, size_t from, const struct message *message);
/* Takes a message one hop along its route. Returns true if this node is the route's end, and the
 * caller is to deliver the message. */
bool transport_route(struct transport *transport, struct route route,
                     const struct message *message);
/* Passes a message down the tree of `root`, once to each branch that holds a node marked in
 * `wanted_by`. Returns whether this node is marked too, and the caller is to deliver the message.
 */
bool transport_multicast(struct transport *transport, uint64_t epoch, size_t root,
                         const bool *wanted_by, const struct message *message);

/* The bytes that count against a budget, since the last call. Gathers are not among them, as their
 * receivers count those. */
uint64_t transport_take_charge(struct transport *transport);
/* What a frame of this size costs on its connection. */
uint64_t transport_cost(const struct transport *transport, uint64_t frame_bytes);

/* The error for a well-formed message from a peer that contradicts the run's settings. */
enum status transport_misfit(const struct transport *transport, size_t peer, struct error *error);
