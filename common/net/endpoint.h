/* Addresses as the kernel takes them, and a node's two bound sockets. */
#pragma once

#include <sys/socket.h>

#include "base/error.h"
#include "config/address.h"

/* Fills `endpoint` for an IP address or "localhost". Returns false for any other host name, which
 * needs a look-up. */
bool endpoint_known(const struct address *address, struct sockaddr_storage *endpoint);

/* The descriptors of a TCP and a UDP socket on one port number. The TCP socket is listening. */
struct sockets {
    int stream, datagram;
};

/* A host name binds every interface, since it may resolve differently here and elsewhere.
 * `datagram` may be NULL, for TCP alone. */
enum status sockets_bind(const struct address *address, int *stream, int *datagram,
                         struct error *error);
/* Binds on loopback, at a port that is free for both TCP and UDP. Fills in the address. */
enum status sockets_bind_free(struct address *address, struct sockets *sockets,
                              struct error *error);
void sockets_close(struct sockets sockets);

/* Raises the limit on open files, for large networks, and ignores SIGPIPE, so that writing to a
 * peer that has gone is an error and does not end the process. */
void net_prepare_process(void);
