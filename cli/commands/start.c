/* dasfctl start: begins a run on daemons that something else has started. It stays until the nodes
 * have opened their inputs, so that a bad input fails this command. */
#include "command.h"
#include "print/show.h"
#include "running/control.h"

/* How long the daemons get to come up, and then again to open their inputs. */
#define STARTUP_SECONDS 10

/* Whether some node has yet to join the run or to accept its inputs' headers. A fault in a file
 * shows at once, but a pipe's header may be long in coming, so a run that is waiting is not waited
 * for once every node has joined. */
static bool is_opening(const struct network_status *network)
{
    if (network_status_has_ended(network))
        return false;
    if (network->state == RUN_WAITING && !network_status_find(network, NODE_IDLE))
        return false;
    for (size_t i = 0; i < network->node_count; i++)
        if (network->nodes[i].opening || network->nodes[i].run != network->run)
            return true;
    return false;
}

static enum status start(struct context *context, struct client *client, struct error *error)
{
    TRY(control_start(client, STARTUP_SECONDS, context->options.overwrite, error));
    const struct network_status *network = &client->network;
    double deadline = client_now() + STARTUP_SECONDS;
    TRY(client_poll(client, false, false, error));
    while (is_opening(network) && client_now() < deadline) {
        TRY(client_pause(client, 0.01, error));
        TRY(client_poll(client, false, false, error));
    }
    if (context->options.json)
        show_network_status(context, network, stdout);
    TRY(network_status_outcome(network, error));
    if (!context->options.json)
        printf("started on %zu node%s%s%s\n", network->node_count, plural(network->node_count),
               network->state == RUN_WAITING ? "; " : "",
               network->state == RUN_WAITING ? network->reason.text : "");
    return STATUS_OK;
}

static enum status run_start(struct context *context, struct error *error)
{
    return control_with_client(context, start, error);
}

const struct subcommand command_start = {
    .name = "start",
    .summary = "begin a run, allowing the daemons 10 s to come up",
    .flags = "cwj",
    .run = run_start,
};
