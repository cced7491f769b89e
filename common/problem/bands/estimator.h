/* The multichannel Wiener filter that estimates the talker on one microphone, in each band. */
#pragma once

#include "problem/bands/components.h"
#include "problem/bands/weights.h"

/* The components that the filter treats one by one. */
#define ESTIMATOR_COMPONENTS 3

/* What the covariances predict of a filter, over all bands. They are what it was fitted to, so
 * these are a little better than the truth. */
struct estimate {
    double snr_gain; /* dB */
    double error;    /* the power of the estimate's error, over that of the microphone's noise */
};

/* Sets the weights for one of the signals that the components were solved for. */
struct estimate estimator_weights(const struct components *components,
                                  const struct covariances *covariances, size_t microphone,
                                  struct matrix weights);
