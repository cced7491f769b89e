#include "demo/sinc.h"

#include <assert.h>
#include <math.h>

enum {
    TAPS_BEFORE = SINC_TAPS / 2 - 1
}; /* the sample at or before the place */

const struct sinc *sinc_create(struct arena *arena)
{
    struct sinc *sinc = arena_take(arena, 1, sizeof *sinc);
    for (size_t phase = 0; phase < SINC_PHASES; phase++) {
        for (size_t i = 0; i < SINC_TAPS; i++) {
            double x = M_PI * ((double)i - TAPS_BEFORE - (double)phase / SINC_PHASES);
            double hann = 0.5 + 0.5 * cos(2 * x / SINC_TAPS);
            sinc->taps[phase][i] = (float)(x == 0 ? 1 : hann * sin(x) / x);
        }
    }
    return sinc;
}

/* The first of the samples around a place. `phase` gets the row of taps for them. */
static float *locate(struct sound sound, double place, size_t *phase)
{
    size_t fine = (size_t)lrint(place * SINC_PHASES), whole = fine / SINC_PHASES;
    assert(whole >= TAPS_BEFORE && whole - TAPS_BEFORE + SINC_TAPS <= sound.count);
    *phase = fine % SINC_PHASES;
    return sound.samples + whole - TAPS_BEFORE;
}

float sinc_read(const struct sinc *sinc, struct sound sound, double place)
{
    size_t phase;
    const float *samples = locate(sound, place, &phase);
    float sums[4] = {0}; /* side by side, so that the compiler may use one vector for them */
    for (size_t i = 0; i < SINC_TAPS; i += 4)
        for (size_t j = 0; j < 4; j++)
            sums[j] += sinc->taps[phase][i + j] * samples[i + j];
    return sums[0] + sums[1] + sums[2] + sums[3];
}

void sinc_add_impulse(const struct sinc *sinc, struct sound sound, double place, double height)
{
    size_t phase;
    float *samples = locate(sound, place, &phase);
    for (size_t i = 0; i < SINC_TAPS; i++)
        samples[i] += (float)height * sinc->taps[phase][i];
}
