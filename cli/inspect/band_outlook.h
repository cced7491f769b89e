/* What `dasfctl check` says of a run whose kind has a filter for each frequency band. */
#pragma once

#include <jansson.h>

#include "inspect/inspection.h"

/* Warns of a `run.latency` that no frame can meet. */
void band_outlook_warn(const struct config *config, struct inspection *inspection);

/* These two need the inspection's sizes to be known. */

/* Prints the frame, the batch, the signals and the delay to stdout, after an empty line. */
void band_outlook_print(const struct config *config, const struct inspection *inspection);
/* Adds the same to the result of `check --json`, which must have its `nodes`. */
void band_outlook_add(const struct config *config, const struct inspection *inspection,
                      json_t *result);
