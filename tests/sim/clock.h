/* The simulator's events, in the order of their time. */
#pragma once

#include <stdbool.h>

#include "base/buffer.h"

enum event_type {
    EVENT_FRAME,
    EVENT_DATAGRAM,
    EVENT_LOST,
    EVENT_TICK,
    EVENT_SOLVED,
    EVENT_WAKE
};

struct event {
    double time;
    uint64_t order; /* breaks ties */
    enum event_type type;
    size_t node, from;
    uint64_t series; /* the connection, life or timer that it belongs to */
    uint64_t number; /* of a frame, on its connection */
    struct buffer bytes;
};

/* A zeroed one is at time 0. */
struct clock {
    double now;
    struct buffer heap;
    uint64_t made;
};

/* Takes over the event's bytes. */
void clock_schedule(struct clock *clock, struct event event);
/* Moves on to the next event, if that is before `end`. Its bytes are the caller's. */
bool clock_next(struct clock *clock, double end, struct event *event);
void clock_free(struct clock *clock);
