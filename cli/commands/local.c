/* dasfctl local: runs every node on this machine to the end of the input, and shows the filter. */
#include "command.h"
#include "print/show.h"
#include "running/local_run.h"

static enum status run_local(struct context *context, struct error *error)
{
    struct network_status network;
    enum status status = local_run(context, &network, error);
    if (status == STATUS_OK && (context->options.json || network.state != RUN_FAILED))
        show_network_status(context, &network,
                            local_run_uses_stdout(&context->config) ? stderr : stdout);
    if (status == STATUS_OK)
        status = network_status_outcome(&network, error);
    arena_free(&network.arena);
    return status;
}

const struct subcommand command_local = {
    .name = "local",
    .summary = "run every node on this machine, to the end of the input",
    .flags = "ctwvj",
    .run = run_local,
};
