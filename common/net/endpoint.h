/* Addresses as the kernel takes them, and a node's two bound sockets. */
#pragma once

#include <sys/socket.h>

#include "base/error.h"
#include "config/address.h"

/* For an IP address or "localhost", which need no look-up. */
bool endpoint_known(const struct address *address, struct sockaddr_storage *endpoint);

/* TCP and UDP on one port number. The TCP socket is listening. */
struct sockets {
    int stream, datagram;
};

/* A host name binds every interface, since it may resolve differently here and elsewhere.
 * `datagram` may be NULL, for TCP alone. */
enum status sockets_bind(const struct address *address, int *stream, int *datagram,
                         struct error *error);
/* On loopback, at a port that is free for both. Fills in the address. */
enum status sockets_bind_free(struct address *address, struct sockets *sockets,
                              struct error *error);
void sockets_close(struct sockets sockets);

/* For many connections, and so that a peer that has gone is an error and not a signal. */
void net_prepare_process(void);
