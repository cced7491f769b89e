/* The short-time Fourier transform and its inverse, on KISS FFT. Frames overlap by half, and have a
 * sine window both ways, so that analysis followed by overlap-add gives the signal back.
 *
 * Frame f of a signal covers its samples from (f - 1) hop up to (f + 1) hop. A spectrum has a
 * complex number for each band, from 0 Hz to half the rate. */
#pragma once

#include <complex.h>
#include <stdbool.h>

#include "base/arena.h"

#define SHORTEST_FRAME 64
#define LONGEST_FRAME 32768

struct stft {
    size_t size, hop, bands; /* samples in a frame, samples between frames, and size / 2 + 1 */
    float *window;
    float *samples; /* room for one frame */
    struct kiss_fftr_state *forward, *inverse;
};

/* Whether frames can have this size: a power of two within the limits above. */
bool stft_takes(size_t size);
struct stft stft_create(struct arena *arena, size_t size);

/* The spectrum of `size` samples, which lie `stride` apart. */
void stft_analyse(const struct stft *stft, const float *samples, size_t stride,
                  float complex *spectrum);
/* The frame that has this spectrum, with the window applied once more. It lasts until the next call
 * with this transform. */
const float *stft_synthesise(const struct stft *stft, const float complex *spectrum);
/* Applies the phase ramp that makes a spectrum that of a frame which begins `samples` later. That
 * holds only for shifts that are small beside the frame, such as a fraction of a sample. */
void stft_shift(const struct stft *stft, float complex *spectrum, double samples);

/* These are a b, conj(a) b and |a|^2 without C's checks for infinities, which would keep the loops
 * over bands from being vectorised. */
static inline float complex complex_product(float complex a, float complex b)
{
    return __builtin_complex(crealf(a) * crealf(b) - cimagf(a) * cimagf(b),
                             crealf(a) * cimagf(b) + cimagf(a) * crealf(b));
}

static inline float complex complex_inner(float complex a, float complex b)
{
    return complex_product(__builtin_complex(crealf(a), -cimagf(a)), b);
}

static inline double complex_power(float complex a)
{
    return (double)crealf(a) * crealf(a) + (double)cimagf(a) * cimagf(a);
}
