/* One TCP connection that carries frames, inside TLS if there is a key. Events come only from the
 * loop, never from inside a call to these functions. */
#pragma once

#include <uv.h>

#include "base/buffer.h"
#include "base/text.h"
#include "net/tls.h"

struct connection;

struct connection_events {
    /* A whole frame has come. Its bytes last only for the call. */
    void (*frame)(void *owner, struct connection *connection, struct span frame);
    /* The last event. The connection is gone once it returns. */
    void (*broken)(void *owner, struct connection *connection, const struct error *reason);
    /* Optional: a backlog has been written in full. */
    void (*drained)(void *owner);
};

/* Frames may be sent at once: they wait until the connection is made. `key` may be NULL. Neither
 * function fails; a fault comes later, as a `broken` event. */
struct connection *connection_dial(uv_loop_t *loop, const struct address *address,
                                   const struct key *key, const struct connection_events *events,
                                   void *owner);
struct connection *connection_accept(uv_stream_t *listener, const struct key *key,
                                     const struct connection_events *events, void *owner);

/* Begins to look up the address if it is a host name, so that a later dial need not wait. */
void connection_prepare(const struct address *address);
/* Whether the host name that was dialled has given no address yet. */
bool connection_is_looking_up(const struct connection *connection);

/* Gives the connection another owner, once its greeting is accepted. Until then only frames as
 * small as a greeting are taken, so that an unknown peer cannot claim much memory. */
void connection_adopt(struct connection *connection, const struct connection_events *events,
                      void *owner);

/* Copies the frame, and never blocks. A backlog beyond its bound breaks the connection. */
void connection_send(struct connection *connection, struct span frame);
/* Adds the bytes that the connection has sent, and will send, to a counter that outlives it. */
void connection_count_in(struct connection *connection, uint64_t *total);
/* Sets TCP_USER_TIMEOUT: the connection breaks once bytes have gone unacknowledged this long. */
void connection_set_user_timeout(struct connection *connection, double seconds);
/* The TLS session, or NULL without a key. */
struct tls *connection_tls(const struct connection *connection);
/* Bytes that the kernel has not taken yet. */
size_t connection_backlog(const struct connection *connection);
/* The address that was dialled. Of a host name, the one that answered; NULL until one has. */
const struct sockaddr *connection_endpoint(const struct connection *connection);
/* The IP address of the other end, for messages. */
struct phrase connection_remote_host(const struct connection *connection);

/* Ends the connection with a `broken` event. */
void connection_break(struct connection *connection, const struct error *reason);
/* Ends the connection without any further event. Takes NULL too. */
void connection_close(struct connection *connection);
