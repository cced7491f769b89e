/* Reading and writing a sound between its samples, through a windowed sinc. */
#pragma once

#include "demo/sound.h"

#define SINC_TAPS 32
#define SINC_PHASES                                                                                \
    1024 /* places between two samples; rounding to them errs by less than -60 dB                  \
          */

struct sinc {
    float taps[SINC_PHASES][SINC_TAPS];
};

const struct sinc *sinc_create(struct arena *arena);
/* Both take a place in samples, which must be SINC_TAPS / 2 or more from each end. */
float sinc_read(const struct sinc *sinc, struct sound sound, double place);
void sinc_add_impulse(const struct sinc *sinc, struct sound sound, double place, double height);
