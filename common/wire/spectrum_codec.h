/* The spectra of one signal in consecutive frames, as they travel.
 *
 * Speech differs by tens of dB from band to band and from frame to frame. So each group of 16 bands
 * of each frame has a quantisation step of its own, which follows its power.
 *
 * The first byte is 0 if the numbers follow as floats, and 1 if they are coded. Then come the
 * 32-bit length of the steps' Rice code, that code, and the Rice code of the rounded real and
 * imaginary parts. */
#pragma once

#include <complex.h>
#include <stdbool.h>

#include "base/arena.h"
#include "base/buffer.h"

/* Frames of so many bands each, one after another. */
struct spectra {
    float complex *values;
    size_t frames, bands;
};

/* Appends the code. `margin` is the dB by which its noise is below the signal, or 0 for floats. */
void spectra_encode(struct arena *scratch, struct spectra spectra, double margin,
                    struct buffer *to);
/* Fills in the values. Returns false for bytes that no spectra of this size have. */
bool spectra_decode(struct arena *scratch, struct span bytes, struct spectra spectra);
/* About how many bits a real or an imaginary part takes at this margin, and the reverse. */
double spectra_bits(double margin);
double spectra_margin(double bits);
