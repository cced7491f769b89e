/* dasfctl start */
#include "control.h"
#include "show.h"

#define PATIENCE_SECONDS 10

/* A fault in a file or its header shows at once. A pipe's header may be long in coming. */
static bool is_opening(const struct picture *picture)
{
    if (picture_has_ended(picture))
        return false;
    if (picture->state == RUN_WAITING && !picture_find(picture, NODE_IDLE))
        return false;
    for (size_t i = 0; i < picture->node_count; i++)
        if (picture->nodes[i].opening || picture->nodes[i].run != picture->run)
            return true;
    return false;
}

static enum status start(struct context *context, struct client *client, struct error *error)
{
    TRY(control_start(client, PATIENCE_SECONDS, context->options.overwrite, error));
    const struct picture *picture = &client->picture;
    double deadline = client_now() + PATIENCE_SECONDS;
    TRY(client_poll(client, false, false, error));
    while (is_opening(picture) && client_now() < deadline) {
        TRY(client_pause(client, 0.01, error));
        TRY(client_poll(client, false, false, error));
    }
    if (context->options.json)
        show_picture(context, picture, stdout);
    TRY(picture_verdict(picture, error));
    if (!context->options.json)
        printf("started on %zu node%s%s%s\n", picture->node_count, plural(picture->node_count),
               picture->state == RUN_WAITING ? "; " : "",
               picture->state == RUN_WAITING ? picture->reason.text : "");
    return STATUS_OK;
}

enum status command_start(struct context *context, struct error *error)
{
    return control_network(context, start, error);
}
