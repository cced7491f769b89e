/* dasfctl wait: blocks until the run has ended, and fails if the run has failed. */
#include "command.h"
#include "print/show.h"
#include "running/control.h"

static enum status await(struct context *context, struct client *client, struct error *error)
{
    /* The filter is polled only for the last line of the trace, and is not shown. */
    TRY(control_await_end(client, client_wants_trace(client), error));
    network_status_hide_filter(&client->network);
    if (context->options.json || client->network.state != RUN_FAILED)
        show_network_status(context, &client->network, stdout);
    return network_status_outcome(&client->network, error);
}

static enum status run_wait(struct context *context, struct error *error)
{
    return control_with_client(context, await, error);
}

const struct subcommand command_wait = {
    .name = "wait",
    .summary = "block until the run has ended",
    .flags = "ctj",
    .run = run_wait,
};
