/* The contrast functions G, by which ICA measures how far from Gaussian an output is. All are even:
 * G(-s) has the same bits as G(s). */
#pragma once

#include "math/tiles.h"

enum {
    CONTRAST_LOGCOSH,
    CONTRAST_EXP,
    CONTRAST_KURTOSIS,
    CONTRASTS
};

struct contrast {
    tile_function *function;
    double gaussian; /* E G(nu), for a standard Gaussian nu */
};

extern const struct contrast ica_contrasts[CONTRASTS];
/* As `problem.contrast` spells them, ending with NULL. */
extern const char *const ica_contrast_names[CONTRASTS + 1];
