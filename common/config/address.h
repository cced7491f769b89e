/* A host and a port, as they are written. Resolving them is up to net/. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/text.h"

struct address {
    char host[256]; /* a name, or an IP address without brackets; empty if none was given */
    uint16_t port;
};

/* Reads name:port, IPv4:port or [IPv6]:port. Returns false for any other text. */
bool address_parse(const char *text, struct address *address);
struct phrase address_text(const struct address *address);
bool address_is_numeric(const struct address *address);
/* Whether the address is loopback, judged by its text alone: of names, only "localhost" counts. */
bool address_is_loopback(const struct address *address);
