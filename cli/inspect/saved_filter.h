/* Fits the configuration's `filter_file` to the inputs that this host can read, as a starting run
 * does on each node. */
#pragma once

#include "inspect/inspection.h"

/* Call it after `inspect_headers`. Fails if the file does not fit, and warns if it was trained with
 * other pre-filters or is not on this host. The file's outputs and frame go into the inspection.
 * Does nothing if there is no `filter_file`. */
enum status inspect_saved_filter(const struct config *config, struct inspection *inspection,
                                 struct error *error);
