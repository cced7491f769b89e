/* dasfctl wait */
#include "control.h"
#include "show.h"

static enum status await(struct context *context, struct client *client, struct error *error)
{
    TRY(control_await_end(client, client->trace != NULL, error));
    client->picture.with_filter = false;
    if (context->options.json || client->picture.state != RUN_FAILED)
        show_picture(context, &client->picture, stdout);
    return picture_verdict(&client->picture, error);
}

enum status command_wait(struct context *context, struct error *error)
{
    return control_network(context, await, error);
}
