/* A whole run on this machine, with a daemon for each node: for `dasfctl local` and the demo. */
#pragma once

#include "client/network_status.h"
#include "command.h"

/* Runs the context's configuration to its end, or until a signal interrupts it. Succeeds if
 * `network` holds the status at that end, with the filter, even if the run itself has failed. The
 * caller frees the status's arena either way. */
enum status local_run(struct context *context, struct network_status *network, struct error *error);

/* Whether a local run writes its output signal to dasfctl's own stdout. */
bool local_run_uses_stdout(const struct config *config);
