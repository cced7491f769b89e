/* For each band, the covariance of some signals in frames with speech, and in frames of noise
 * alone. Both are sums that fade. */
#pragma once

#include "problem/bands/complex_lanes.h"
#include "problem/bands/detector.h"
#include "problem/bands/signal_set.h"

enum covariance {
    IN_SPEECH,
    IN_NOISE,
    COVARIANCES
};

struct covariances {
    size_t signals, bands;
    signal_set members; /* the signals that were in every frame; other entries mean nothing */
    double counts[COVARIANCES]; /* of frames, faded as the sums are */
    /* For each group of bands, the lower triangle of the sum of y y^H. */
    struct complex_lanes *sums[COVARIANCES];
};

size_t covariances_bytes(size_t signals, size_t bands);
struct covariances covariances_create(struct arena *arena, size_t signals, size_t bands);
/* Empties them, for these members. */
void covariances_restart(struct covariances *covariances, signal_set members);
/* Multiplies the past by `fade`, and adds those of the frames that have a class and all members. A
 * class that has become rare keeps enough of its past to be of full rank. */
void covariances_add(struct covariances *covariances, double fade, const struct band_frame *frames,
                     const uint8_t *classes, size_t count);

/* The frames of the rarer class, for each member signal. */
double covariances_depth(const struct covariances *covariances);
/* One entry of the mean of y y^H. */
double complex covariances_at(const struct covariances *covariances, enum covariance which,
                              size_t band, size_t row, size_t col);
/* How much more power a signal has in speech than in noise, or 0. */
double covariances_excess(const struct covariances *covariances, size_t band, size_t signal);

static inline const struct complex_lanes *
covariances_of_group(const struct covariances *covariances, enum covariance which, size_t group)
{
    return covariances->sums[which] + group * triangle_index(covariances->signals, 0);
}
