/* Connections and datagrams between simulated nodes, as TCP and UDP would treat them. Frames are
 * also checked here against the rules that must always hold. */
#pragma once

#include "network.h"

struct wire *wire_between(struct simulator *simulator, size_t from, size_t to);
void wires_send(void *context, size_t peer, struct span frame);
void wires_send_datagram(void *context, size_t peer, struct span frame);
void wires_hang_up(void *context, size_t peer);
/* Breaks a connection, and tells both ends. */
void wires_reset(struct simulator *simulator, size_t from, size_t to);
/* Returns false if the event must wait. */
bool wires_deliver(struct simulator *simulator, const struct event *event);
