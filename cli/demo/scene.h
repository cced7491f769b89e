/* What the devices of the speech demo record: a talker and three noises in a room. */
#pragma once

#include <stdint.h>

#include "demo/room.h"

#define SCENE_DEVICES ((size_t)4)
#define SCENE_MICROPHONES ((size_t)4) /* on each device */
#define SCENE_SECONDS ((size_t)60)

struct device {
    const char *name;
    struct point centre;
    double ppm;   /* by which its clock is fast against the first device's */
    double start; /* seconds by which it began to record after the first device */
};

extern const struct device scene_devices[SCENE_DEVICES];

struct scene {
    struct sound recordings[SCENE_DEVICES][SCENE_MICROPHONES];
    struct sound clean; /* the talker's part of the first device's first microphone */
};

/* The talker is as loud as the noises together on that microphone. A seed always gives the same
 * scene. */
struct scene scene_make(struct arena *arena, uint64_t seed);
