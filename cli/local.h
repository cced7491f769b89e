/* A whole run on this machine, for `dasfctl local` and the demo. */
#pragma once

#include "command.h"
#include "picture.h"

/* Succeeds if it has a picture of the run's end, whatever that end was. The picture's arena is the
 * caller's to free either way. */
enum status local_run(struct context *context, struct picture *picture, struct error *error);
