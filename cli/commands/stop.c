/* dasfctl stop: ends the run, and shows the network's status after that. */
#include "command.h"
#include "print/show.h"
#include "running/control.h"

static enum status stop(struct context *context, struct client *client, struct error *error)
{
    TRY(control_stop(client, false, error));
    show_network_status(context, &client->network, stdout);
    return STATUS_OK;
}

static enum status run_stop(struct context *context, struct error *error)
{
    return control_with_client(context, stop, error);
}

const struct subcommand command_stop = {
    .name = "stop",
    .summary = "end the run",
    .flags = "cj",
    .run = run_stop,
};
