/* The latest gather from each peer, kept as its frame until this node is ready to use it. A child
 * may answer a step before its new parent has had the order for that step, or even the start of the
 * run, so the inbox is never reset. The stamps tell old frames from new. */
#pragma once

#include "wire/frame.h"

struct inbox_slot {
    struct stamp stamp;
    struct buffer frame;
};

struct inbox {
    struct inbox_slot *slots; /* one for each node */
    size_t node_count;
};

struct inbox inbox_create(struct arena *arena, size_t node_count);
void inbox_free(struct inbox *inbox);

/* Keeps the frame if it is a gather, and returns whether it is. */
bool inbox_put(struct inbox *inbox, size_t peer, struct span frame);
/* Whether the peer's latest gather is of this step. */
bool inbox_has(const struct inbox *inbox, size_t peer, struct stamp stamp);
/* Decodes the peer's latest gather into the arena, and gives what its frame cost. Returns false if
 * the frame is malformed. */
bool inbox_read(const struct inbox *inbox, size_t peer, struct arena *arena, struct gather *gather,
                struct spending *cost);
