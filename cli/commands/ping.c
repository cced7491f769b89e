/* dasfctl ping: checks that one node's daemon answers at its address, under its own name. */
#include "command.h"
#include "print/json.h"
#include "running/control.h"

static enum status ping(struct context *context, struct client *client, struct error *error)
{
    size_t node;
    TRY(config_find_self(&context->config, context->options.node, &node, error));
    TRY(client_connect_to(client, node, error));
    if (context->options.json)
        json_print(json_pack("{ss}", "node", client->greeting.name));
    else
        printf("node \"%s\" answers\n", client->greeting.name);
    return STATUS_OK;
}

static enum status run_ping(struct context *context, struct error *error)
{
    return control_with_client(context, ping, error);
}

const struct subcommand command_ping = {
    .name = "ping",
    .summary = "check that one daemon answers",
    .flags = "cNj",
    .run = run_ping,
};
