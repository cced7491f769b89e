/* One dasfd for each node, as children of this process. net/local.h tells what they are handed. */
#pragma once

#include <uv.h>

#include "config/config.h"

struct children;

/* Replaces the configuration's addresses with free loopback ports. A child that ends early, or
 * badly, sets `death`. End the children whether or not this succeeds. */
enum status children_spawn(uv_loop_t *loop, struct config *config, struct error *death,
                           struct children **children, struct error *error);
/* Returns when none is left. */
void children_end(struct children *children);
