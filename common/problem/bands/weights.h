/* Filters with complex weights for each band. One is a matrix with a row for each signal, which
 * holds the real and the imaginary part of each band in turn. Its output is w^H y. */
#pragma once

#include "math/matrix.h"
#include "problem/bands/signal_set.h"

static inline double complex weight_at(struct matrix weights, size_t signal, size_t band)
{
    return __builtin_complex(AT(weights, signal, 2 * band), AT(weights, signal, 2 * band + 1));
}

static inline void weight_set(struct matrix weights, size_t signal, size_t band,
                              double complex value)
{
    AT(weights, signal, 2 * band) = creal(value);
    AT(weights, signal, 2 * band + 1) = cimag(value);
}

/* Makes the filter pass one signal as it is. */
void weights_select(struct matrix weights, size_t signal);
/* Filters a frame. Signals that are absent count as zero. */
void weights_apply(struct matrix weights, const struct band_frame *frame, float complex *output);
/* The RMS of one signal's weights over the bands. */
double weights_size(struct matrix weights, size_t signal);
