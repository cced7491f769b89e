/* For each band, the combinations of the signals that have the most speech for their noise: the
 * largest solutions of Ry v = value Rn v, where Ry is the covariance in speech and Rn in noise. */
#pragma once

#include "problem/bands/covariances.h"

struct components {
    size_t signals, bands, room;
    size_t count;          /* that the latest solve found */
    signal_set solved_for; /* the signals that it used; 0 before the first */
    /* For each group of bands and each component: v with v^H Rn v = 1, and Rn v, for each signal.
     */
    struct complex_lanes *vectors, *images;
    lanes *values;
};

/* `room` is the most components that are wanted. */
struct components components_create(struct arena *arena, size_t signals, size_t bands, size_t room);
/* Solves for some of the covariances' members, of which there must be one at least. Both classes
 * must have had frames. */
void components_solve(struct components *components, struct arena *scratch,
                      const struct covariances *covariances, signal_set signals);

/* Filters a frame with the first component. It must have all signals that were solved for. */
void components_apply_first(const struct components *components, const struct band_frame *frame,
                            float complex *output);

/* A power that is added to each signal's, in both classes, so that no covariance is singular. */
double components_loading(double speech_power, double noise_power);

static inline double components_value(const struct components *components, size_t component,
                                      size_t band)
{
    return components->values[band / LANES * components->room + component][band % LANES];
}

/* `of` is the components' vectors or their images. It is 0 for a signal that was not solved for. */
static inline double complex components_at(const struct components *components,
                                           const struct complex_lanes *of, size_t component,
                                           size_t band, size_t signal)
{
    of += (band / LANES * components->room + component) * components->signals + signal;
    return signal_is_in(components->solved_for, signal)
               ? __builtin_complex(of->re[band % LANES], of->im[band % LANES])
               : 0;
}
