/* dasfctl status: polls the network once, and shows the state of the run and of each node. */
#include "command.h"
#include "print/show.h"
#include "running/control.h"

static enum status status(struct context *context, struct client *client, struct error *error)
{
    TRY(client_poll(client, false, false, error));
    show_network_status(context, &client->network, stdout);
    return STATUS_OK;
}

static enum status run_status(struct context *context, struct error *error)
{
    return control_with_client(context, status, error);
}

const struct subcommand command_status = {
    .name = "status",
    .summary = "show the state of the network",
    .flags = "cj",
    .run = run_status,
};
