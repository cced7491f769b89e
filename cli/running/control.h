/* Starting a run, waiting for its end and stopping it: the steps that several commands share. */
#pragma once

#include "client/client.h"
#include "command.h"

/* Makes a client for the addresses in the configuration, calls `action` with it, and destroys it.
 * With --trace, the client's trace goes to that file. */
enum status control_with_client(struct context *context,
                                enum status (*action)(struct context *, struct client *,
                                                      struct error *),
                                struct error *error);

/* Refuses --trace for a kind whose runs have no trace. */
enum status control_check_trace(const struct context *context, struct error *error);

/* Waits up to `timeout` seconds until every node is up, and then starts a run. Fails if a run is
 * under way. With `overwrite`, the run may replace an output file that exists. */
enum status control_start(struct client *client, double timeout, bool overwrite,
                          struct error *error);
/* Waits until the run has ended, and shows its progress meanwhile. A run that has failed is no
 * failure of this call: `client->network` tells how the run ended. */
enum status control_await_end(struct client *client, bool with_filter, struct error *error);
/* Stops the run, and leaves the network's status after that in `client->network`. */
enum status control_stop(struct client *client, bool with_filter, struct error *error);

/* After a poll with the filter: polls again for the weights of each band, if the run has such and
 * --json will print them. */
enum status control_fetch_bands(const struct context *context, struct client *client,
                                struct error *error);

/* Gives the trace listener the last iteration's line, made from `client->network`. A line travels
 * with the step after its iteration, and a run that ends early never takes that step. Does nothing
 * unless the status holds the whole filter, all of one iteration. */
enum status control_complete_trace(struct client *client, struct error *error);

/* Freezes the filter or resumes learning, and leaves the status in `client->network`. A freeze
 * returns once no node that is up will change its block, and those with a `state_dir` have saved
 * it. */
enum status control_set_frozen(struct client *client, bool frozen, struct error *error);
