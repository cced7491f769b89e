/* Beginning a run and seeing it to its end: the steps that several commands share. */
#pragma once

#include "client.h"
#include "command.h"

/* Connects to the file's own addresses, does `act`, and disconnects. Sees to --trace. */
enum status control_network(struct context *context,
                            enum status (*act)(struct context *, struct client *, struct error *),
                            struct error *error);

/* Waits up to `patience` seconds until every node answers, and then starts a run. */
enum status control_start(struct client *client, double patience, bool overwrite,
                          struct error *error);
/* Returns when the run has ended, with that in the client's picture. Shows progress meanwhile. */
enum status control_await_end(struct client *client, bool with_filter, struct error *error);
/* Ends the run, with the outcome in the client's picture. */
enum status control_stop(struct client *client, bool with_filter, struct error *error);

/* Asks the node to report on itself from now on, and for a trace if the client wants one. */
enum status control_follow(struct client *client, struct error *error);
/* An iteration's line travels with the step after it, which a run that ends early never takes. This
 * makes that line from the client's picture. */
enum status control_complete_trace(struct client *client, struct error *error);
