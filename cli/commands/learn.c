/* dasfctl learn: resumes learning in a network that is frozen. */
#include "command.h"
#include "print/show.h"
#include "running/control.h"

static enum status learn(struct context *context, struct client *client, struct error *error)
{
    TRY(control_set_frozen(client, false, error));
    show_network_status(context, &client->network, stdout);
    return STATUS_OK;
}

static enum status run_learn(struct context *context, struct error *error)
{
    return control_with_client(context, learn, error);
}

const struct subcommand command_learn = {
    .name = "learn",
    .summary = "resume learning",
    .flags = "cj",
    .run = run_learn,
};
