/* The `nodes` section of a configuration. */
#pragma once

#include "config/config.h"

void nodes_read(struct section top, struct config *config);
