/* dasfctl filter: shows the network's status with the filter's coefficients, of one iteration if
 * the nodes can be caught at one. */
#include "command.h"
#include "print/show.h"
#include "running/control.h"

static enum status filter(struct context *context, struct client *client, struct error *error)
{
    TRY(client_poll(client, true, true, error));
    TRY(control_fetch_bands(context, client, error));
    show_network_status(context, &client->network, stdout);
    TRY(network_status_outcome(&client->network, error));
    /* The table and the JSON show that a node is down. In CSV its rows would only be missing. */
    const struct report *down = network_status_find(&client->network, NODE_DOWN);
    if (down && context->options.csv)
        return failure(error, "the rows of node \"%s\" are missing, because it is down: %s",
                       down->name, down->reason);
    return STATUS_OK;
}

static enum status run_filter(struct context *context, struct error *error)
{
    return control_with_client(context, filter, error);
}

const struct subcommand command_filter = {
    .name = "filter",
    .summary = "show the state with the coefficients",
    .flags = "cvj",
    .run = run_filter,
};
