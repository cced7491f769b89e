/* The `output` key of a configuration. */
#pragma once

#include "config/config.h"

/* Call it after the nodes have been read. */
void outputs_read(struct section top, struct config *config);
