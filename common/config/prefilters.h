/* The keys of the `run` section that choose pre-filters. */
#pragma once

#include "config/section.h"
#include "stream/describe/prefilters.h"

void prefilters_read(struct section run, struct prefilters *prefilters);

/* Fails if a pre-filter is on and the rate is 0, or a frequency is not below half of the rate.
 * `place` is that of the `run` section. */
enum status prefilters_fit_rate(const struct prefilters *prefilters, double rate, const char *place,
                                struct error *error);
