/* The sizes and the traffic of a run in bands. Coded spectra take nearly the same bytes whatever
 * the sound, so a budget is met by choosing the signals beforehand, and giving each a limit. */
#pragma once

#include "ring/monitor/forecast.h"

/* Settles `sizes.batch` and `sizes.bands` in the facts. Fails if the network is too large, or the
 * budget too small. */
enum status band_plan(struct arena *scratch, const struct config *config,
                      struct network_facts *facts, struct error *error);
/* As `forecast_traffic`, with those sizes. */
struct traffic *band_traffic(struct arena *arena, const struct config *config,
                             struct network_facts facts);
