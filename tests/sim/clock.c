#include "clock.h"

#include <math.h>

static bool is_sooner(const struct event *a, const struct event *b)
{
    return a->time != b->time ? a->time < b->time : a->order < b->order;
}

void clock_schedule(struct clock *clock, struct event event)
{
    event.order = event.order > 0 ? event.order : ++clock->made;
    buffer_append(&clock->heap, &event, sizeof event);
    struct event *heap = (void *)clock->heap.data;
    size_t at = clock->heap.size / sizeof event - 1;
    for (; at > 0 && is_sooner(&event, &heap[(at - 1) / 2]); at = (at - 1) / 2)
        heap[at] = heap[(at - 1) / 2];
    heap[at] = event;
}

bool clock_next(struct clock *clock, double end, struct event *event)
{
    struct event *heap = (void *)clock->heap.data;
    if (clock->heap.size == 0 || heap[0].time >= end)
        return false;
    *event = heap[0];
    size_t count = (clock->heap.size -= sizeof *event) / sizeof *event, at = 0;
    for (size_t child; (child = 2 * at + 1) < count; at = child) {
        child += child + 1 < count && is_sooner(&heap[child + 1], &heap[child]);
        if (!is_sooner(&heap[child], &heap[count]))
            break;
        heap[at] = heap[child];
    }
    heap[at] = heap[count];
    clock->now = event->time;
    return true;
}

void clock_free(struct clock *clock)
{
    for (struct event event; clock_next(clock, INFINITY, &event);)
        buffer_free(&event.bytes);
    buffer_free(&clock->heap);
}
