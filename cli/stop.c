/* dasfctl stop */
#include "control.h"
#include "show.h"

static enum status stop(struct context *context, struct client *client, struct error *error)
{
    TRY(control_stop(client, false, error));
    show_picture(context, &client->picture, stdout);
    return STATUS_OK;
}

enum status command_stop(struct context *context, struct error *error)
{
    return control_network(context, stop, error);
}
