/* The synthetic input of the plain demo: groups of sensors that all pick up the same few
 * noise sources, and a reference that only a handful of their channels explain. */
#pragma once

#include "base/error.h"
#include "math/matrix.h"

#define DEMO_CONFIG "network.yaml"

/* The values are exactly those in the files, so a centralised solve sees what the daemons see. */
struct plain_signals {
    struct matrix signals;   /* samples x the channels of all nodes */
    struct matrix reference; /* samples x 1 */
};

/* Makes the signals, always the same, and writes them and DEMO_CONFIG into a folder that exists.
 * Replaces no file. The matrices of `demo` live in the arena. */
enum status plain_signals_write(struct arena *arena, const char *folder, struct plain_signals *demo,
                                struct error *error);
/* Removes the files that plain_signals_write made, and then the folder if it is empty. */
void plain_signals_remove(const char *folder);
