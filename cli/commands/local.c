/* dasfctl local: runs every node on this machine to the end of the input, and shows the filter. */
#include "command.h"
#include "inspect/preview.h"
#include "print/show.h"
#include "running/local_run.h"

static enum status run_local(struct context *context, struct error *error)
{
    /* The warnings come first, so that a long run on the wrong channels can be stopped at once. */
    struct inspection preview = preview_of(&context->config);
    inspection_log_warnings(&preview);
    context->check_warnings = &preview.warnings;

    struct network_status network;
    enum status status = local_run(context, &network, error);
    if (status == STATUS_OK && (context->options.json || network.state != RUN_FAILED))
        show_network_status(context, &network,
                            local_run_uses_stdout(&context->config) ? stderr : stdout);
    if (status == STATUS_OK)
        status = network_status_outcome(&network, error);
    arena_free(&network.arena);
    context->check_warnings = NULL;
    inspection_free(&preview);
    return status;
}

const struct subcommand command_local = {
    .name = "local",
    .summary = "run every node on this machine, to the end of the input",
    .flags = "ctwvj",
    .run = run_local,
};
