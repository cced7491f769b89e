/* Where the power of some signals lies, after given pre-filters. */
#pragma once

#include "math/matrix.h"
#include "stream/describe/prefilters.h"

/* Shares of the whole power, which add up to 1 unless there is no power. */
struct spectrum {
    double offset;  /* in the mean */
    double *shares; /* in each band, from 0 Hz to half the rate */
    size_t bands;
    double spacing; /* Hz from one band to the next */
};

/* A weak component can be all interference while the first is not, and the other way round. */
enum view {
    VIEW_CHANNELS,  /* all channels together */
    VIEW_STRONGEST, /* their first principal component */
    VIEW_COUNT
};

/* The rows that lack no value, after the pre-filters, in the arena. */
struct matrix spectrum_prefiltered(struct arena *arena, struct matrix rows, double rate,
                                   struct prefilters prefilters);
/* Measures both views of rows that lack no value. The shares are in the arena. */
void spectrum_measure(struct arena *arena, struct matrix rows, double rate,
                      struct spectrum views[VIEW_COUNT]);

/* The share of the power that is within `reach` Hz of a frequency. */
double spectrum_share(const struct spectrum *spectrum, double frequency, double reach);
/* How many times the highest band near a frequency exceeds those around it. Hum gives tens or
 * thousands, and a rhythm of the brain a few. */
double spectrum_prominence(const struct spectrum *spectrum, double frequency);
