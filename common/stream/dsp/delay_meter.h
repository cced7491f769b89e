/* Measures by how much a cross-spectrum is delayed against an earlier one, the pattern. */
#pragma once

#include "math/stft.h"

/* The score from which a delay is taken to be real. */
#define DELAY_MATCH_SCORE 4.5

struct delay {
    double samples;  /* by which the other node's shift would have to grow, to fit the pattern */
    double variance; /* of `samples` */
    double score;    /* the correlation there, in standard deviations of an unrelated spectrum's */
};

struct delay_meter {
    struct stft stft;       /* with `bands` cut to those that are compared */
    float complex *product; /* of the two spectra, with zeros up to half the rate */
    float complex *aligned; /* room for the product with its delay taken out */
    float *correlation;     /* for each whole delay, modulo the frame */
    double deviation;       /* of the correlation, were the spectra unrelated */
};

/* `stft` has its `bands` cut to a quarter of the rate or less, so that a peak of the correlation
 * is several samples wide. */
struct delay_meter delay_meter_create(struct arena *arena, const struct stft *stft);
void delay_meter_compare(struct delay_meter *meter, const float complex *pattern,
                         const float complex *cross);
/* The best delay of the last comparison, within about `radius` samples of `centre`. */
struct delay delay_meter_peak(struct delay_meter *meter, double centre, double radius);

/* Scales a pattern by `kept` and adds a cross-spectrum, whose `delay` in samples is taken out. */
void delay_meter_learn(struct delay_meter *meter, float complex *pattern, double kept,
                       const float complex *cross, double delay);
