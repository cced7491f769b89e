/* dasfctl status, and dasfctl filter */
#include "control.h"
#include "show.h"

static enum status status(struct context *context, struct client *client, struct error *error)
{
    TRY(client_poll(client, false, false, error));
    show_picture(context, &client->picture, stdout);
    return STATUS_OK;
}

enum status command_status(struct context *context, struct error *error)
{
    return control_network(context, status, error);
}

static enum status filter(struct context *context, struct client *client, struct error *error)
{
    TRY(client_poll(client, true, true, error));
    show_picture(context, &client->picture, stdout);
    TRY(picture_verdict(&client->picture, error));
    /* The other forms show that a node is down. In CSV its rows would only be missing. */
    const struct report *down = picture_find(&client->picture, NODE_DOWN);
    if (down && context->options.csv)
        return failure(error, "the rows of node \"%s\" are missing, because it is down: %s",
                       down->name, down->reason);
    return STATUS_OK;
}

enum status command_filter(struct context *context, struct error *error)
{
    return control_network(context, filter, error);
}
