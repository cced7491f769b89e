#include "ring/core/inbox.h"

#include <assert.h>

struct inbox inbox_create(struct arena *arena, size_t node_count)
{
    return (struct inbox){arena_take(arena, node_count, sizeof(struct inbox_slot)), node_count};
}

void inbox_free(struct inbox *inbox)
{
    for (size_t peer = 0; peer < inbox->node_count; peer++)
        buffer_free(&inbox->slots[peer].frame);
}

bool inbox_put(struct inbox *inbox, size_t peer, struct span frame)
{
    assert(peer < inbox->node_count);
    struct inbox_slot *slot = &inbox->slots[peer];
    struct stamp stamp;
    if (!frame_is_gather(frame, &stamp))
        return false;
    slot->stamp = stamp;
    slot->frame.size = 0;
    buffer_append(&slot->frame, frame.data, frame.size);
    return true;
}

bool inbox_has(const struct inbox *inbox, size_t peer, struct stamp stamp)
{
    struct stamp held = inbox->slots[peer].stamp;
    return held.epoch == stamp.epoch && held.step == stamp.step;
}

bool inbox_read(const struct inbox *inbox, size_t peer, struct arena *arena, struct gather *gather,
                struct spending *cost)
{
    struct message message;
    struct error error;
    if (frame_decode(arena, buffer_span(&inbox->slots[peer].frame), inbox->node_count, &message,
                     &error) != STATUS_OK)
        return false;
    assert(message.type == MESSAGE_GATHER);
    *gather = message.gather;
    *cost = (struct spending){inbox->slots[peer].frame.size - message.measure.trace_bytes,
                              message.measure.row_bytes};
    return true;
}
