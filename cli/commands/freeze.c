/* dasfctl freeze: stops learning in a running network, which goes on filtering. */
#include "command.h"
#include "print/show.h"
#include "running/control.h"

static enum status freeze(struct context *context, struct client *client, struct error *error)
{
    TRY(control_set_frozen(client, true, error));
    show_network_status(context, &client->network, stdout);
    return STATUS_OK;
}

static enum status run_freeze(struct context *context, struct error *error)
{
    return control_with_client(context, freeze, error);
}

const struct subcommand command_freeze = {
    .name = "freeze",
    .summary = "stop learning, and keep filtering",
    .flags = "cj",
    .run = run_freeze,
};
