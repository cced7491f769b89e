/* The `links` section of a configuration. */
#pragma once

#include "config/config.h"

/* Reads the links, and lists each node's neighbours. The nodes must have been read. */
void links_read(struct section top, struct config *config);
