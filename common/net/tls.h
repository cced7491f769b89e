/* One end of a TLS session, between buffers. Bytes for the peer are appended to `out`. */
#pragma once

#include "base/buffer.h"
#include "net/key.h"

struct tls;

/* The end that `dialled` is the TLS client, and begins the handshake. The key must outlive the
 * session. */
struct tls *tls_open(const struct key *key, bool dialled, struct buffer *out);
/* Takes NULL too. */
void tls_close(struct tls *tls);

/* Both return false once the session has failed. What is sent before the handshake waits for it. */
bool tls_send(struct tls *tls, struct span plain, struct buffer *out);
bool tls_receive(struct tls *tls, struct span sealed, struct buffer *plain, struct buffer *out);
/* Plain bytes that are waiting for the handshake. */
size_t tls_backlog(const struct tls *tls);

/* Datagrams from the dialling end to the other carry a counter and an HMAC, under a key that is
 * exported from this session. So none is taken twice, or in any other session. */
#define TLS_SEAL_BYTES 24

/* Both fail before the handshake. The first appends the counter and the HMAC. The second checks
 * them and takes them off. */
bool tls_seal(struct tls *tls, struct buffer *datagram);
bool tls_unseal(struct tls *tls, struct span *datagram);
