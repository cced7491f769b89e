/* Regrouping: how the nodes that can reach each other agree on the members of a new epoch.
 *
 * No leader is elected. A node that loses a peer, or hears from a missing one, sends its neighbours
 * a join message with a number higher than any that it has seen. They acknowledge it and send their
 * own, so the number spreads. Each node then floods the list of neighbours that acknowledged. A
 * link counts if both of its ends list it. This is link-state routing: once a node has the lists of
 * all the nodes that it can reach, it has the same members and links as each of them.
 *
 * The outcome is left in `agreed_epoch`, and ring.c begins that epoch's sync step. */
#pragma once

#include "ring/core/transport.h"

/* What this node knows of another node's part in the present attempt to regroup. */
struct join_peer {
    bool acknowledged;       /* it answered this node's join */
    bool joined;             /* it sent a join of its own */
    unsigned losses;         /* connections to or from it that broke meanwhile */
    bool has_links;          /* its list has come; for this node, its own list is complete */
    struct neighbours links; /* the neighbours that acknowledged its join */
};

struct membership {
    const struct environment *env;
    const struct run *run;
    struct cursor *cursor;
    struct topology *topology;
    struct transport *transport;

    bool *suspects;   /* for each node: it failed to answer, and has not been heard since */
    bool *doubted;    /* for each node: its link counts only once padded joins have crossed it */
    uint64_t attempt; /* the number of the latest join; 0 before the first */
    uint64_t ticks;   /* since that attempt began */
    struct join_peer *peers; /* one for each node */
    struct arena arena;      /* holds `peers` and the topology's links, until the next attempt */
    size_t next_probe;       /* counts through the neighbours, for probing the missing ones */
    uint64_t may_retry_at;   /* the run's tick from which it may retry on finding itself alone */

    bool has_agreed; /* the attempt has succeeded, and the epoch is yet to be begun */
    uint64_t agreed_epoch;
};

/* For a new run, in which every node of the configuration is a member until one is missed. */
void membership_reset(struct membership *membership);
void membership_free(struct membership *membership);

/* Leaves the epoch, and begins an attempt with a number above `after`. `why` is for the log. */
PRINTF_LIKE(3, 4)
void membership_regroup(struct membership *membership, uint64_t after, const char *why, ...);
/* Returns true once for each epoch that has been agreed on. The topology then has its members. */
bool membership_take_epoch(struct membership *membership, uint64_t *epoch);

/* The join must be of this node's run or an earlier one, and that run must be running. */
void membership_receive_join(struct membership *membership, size_t peer, const struct join *join);
void membership_receive_ack(struct membership *membership, size_t peer, const struct join *ack);
void membership_receive_links(struct membership *membership, size_t peer,
                              const struct links *links);
void membership_peer_lost(struct membership *membership, size_t peer, const char *reason);
/* No attempt waits for a suspect, so regrouping without a dead node takes no further timeout. */
void membership_set_suspect(struct membership *membership, size_t peer, bool suspect);
/* For a link that passes pings but not data. It may pass small messages too, such as joins. */
void membership_doubt_link(struct membership *membership, size_t peer);
/* A neighbour whose link the epoch leaves out, for that reason or because a live run reaches it
 * only through others; or NO_NODE. */
size_t membership_avoided_peer(const struct membership *membership);
void membership_tick(struct membership *membership);
