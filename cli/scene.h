/* The demo's world: patches of sensors that all pick up the same few noise sources, and a reference
 * that only a handful of their channels explain. */
#pragma once

#include "base/error.h"
#include "math/matrix.h"

#define SCENE_CONFIG "network.yaml"

struct scene {
    struct matrix signals; /* samples x channels, as they were written */
    struct matrix reference;
};

/* Writes the signals and SCENE_CONFIG into a folder that exists. Replaces no file. */
enum status scene_write(struct arena *arena, const char *folder, struct scene *scene,
                        struct error *error);
/* Removes those files, and the folder. */
void scene_remove(const char *folder);
