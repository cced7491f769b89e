/* A room of 5 x 4 x 2.6 m whose walls reflect sound. */
#pragma once

#include "demo/sinc.h"

struct point {
    double metres[3]; /* from one corner: along, across and up */
};

/* Adds a sound that is made at `source` to what each of `count` microphones hears. The sounds all
 * have one length. */
void room_play(struct arena *arena, const struct sinc *sinc, struct sound sound,
               struct point source, const struct point *microphones, struct sound *heard,
               size_t count);
