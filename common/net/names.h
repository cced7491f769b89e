/* Looks up host names, and keeps the last answer for each as long as the process lives. No function
 * here waits, and all may be called from any thread. */
#pragma once

#include <netinet/in.h>
#include <stddef.h>

#include "config/address.h"

#define MAX_ENDPOINTS 16 /* that are kept for one name */

union endpoint {
    struct sockaddr any;
    struct sockaddr_in four;
    struct sockaddr_in6 six;
};

struct name_answer {
    union endpoint endpoints[MAX_ENDPOINTS]; /* of the last lookup that gave any; the best first */
    size_t count;
    bool is_pending;   /* a lookup is under way */
    const char *fault; /* why the latest lookup failed, in static text; or NULL */
};

/* Begins a lookup, unless one is under way for this address. */
void names_refresh(const struct address *address);
struct name_answer names_answer(const struct address *address);
/* Puts an endpoint that did not work behind the name's others. Later answers keep that order. */
void names_demote(const struct address *address, const union endpoint *endpoint);

/* The index of an endpoint in a list, or `count`. */
size_t endpoint_find(const union endpoint *list, size_t count, const union endpoint *endpoint);
