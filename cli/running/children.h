/* One dasfd for each node, as child processes of dasfctl. net/local.h tells what they inherit. */
#pragma once

#include <uv.h>

#include "config/config.h"

struct children;

/* Replaces the configuration's addresses with free loopback ports, and starts a daemon on each.
 * The first daemon to exit early or badly sets `child_error`, from the loop. Call children_end
 * whether or not this succeeds. */
enum status children_spawn(uv_loop_t *loop, struct config *config, struct error *child_error,
                           struct children **children, struct error *error);
/* Tells the daemons to exit, and kills those that take too long. Runs the loop until none is left,
 * and then frees `children`. */
void children_end(struct children *children);
