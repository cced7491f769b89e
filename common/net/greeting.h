/* The first frame in each direction of a connection: who is there, and with what configuration. */
#pragma once

#include "net/connection.h"
#include "wire/frame.h"

struct greeting {
    char name[80];          /* of the sender's node; empty for dasfctl */
    const char *difference; /* what its configuration and ours disagree about, or NULL */
};

/* `name` is that of this node, or empty for dasfctl. */
void greeting_send(struct connection *connection, const struct fingerprint *own, const char *name);
/* Fails if the frame is no greeting; or with STATUS_BAD_INPUT, if it is of a version of the
 * protocol that does not work with this one. A configuration that differs from `own` is no failure:
 * see `difference`. */
enum status greeting_read(struct span frame, const struct fingerprint *own,
                          struct greeting *greeting, struct error *error);

/* This reads only the frame's header, so it also serves where `greeting_read` has failed. */
bool greeting_has_hello_type(struct span frame);
