/* The `links` section of a configuration. */
#pragma once

#include "config/config.h"

/* After the nodes. */
void links_read(struct section top, struct config *config);
