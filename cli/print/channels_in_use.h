/* Which channels the filter uses, in words. */
#pragma once

#include "base/buffer.h"
#include "client/network_status.h"

struct channel_count {
    size_t used; /* channels whose coefficients are not all zero */
    size_t all;
};

/* Counts a node's channels, of a status that was polled with the filter. */
struct channel_count channels_count_used(const struct report *node);
/* Appends the channels in use, node by node: "front: F3, F8; back: B5". */
void channels_describe_used(const struct network_status *network, struct buffer *text);
