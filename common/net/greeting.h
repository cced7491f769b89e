/* The first frame in each direction of a connection: who is there, and with what configuration. */
#pragma once

#include "net/connection.h"
#include "wire/frame.h"

struct greeting {
    char name[80];          /* empty for dasfctl */
    const char *difference; /* between the two configurations, or NULL */
};

void greeting_send(struct connection *connection, const struct fingerprint *own, const char *name);
enum status greeting_read(struct span frame, const struct fingerprint *own,
                          struct greeting *greeting, struct error *error);
