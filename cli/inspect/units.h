/* Compares the units of the nodes' channels. The reader warns of those within one stream, but no
 * node sees another's. */
#pragma once

#include "inspect/inspection.h"

/* Warns once for each kind of filtered stream in which two nodes state different units. */
void units_warn(const struct config *config, struct inspection *inspection);
