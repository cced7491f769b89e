/* dasfctl wait */
#include "control.h"
#include "show.h"

static enum status await(struct context *context, struct client *client, struct error *error)
{
    struct trace_file trace = {0};
    if (context->options.trace_path) {
        TRY(trace_file_prepare(&trace, &context->config, context->options.trace_path, error));
        client->trace = &trace;
    }
    enum status status = control_await_end(client, client->trace != NULL, error);
    trace_file_close(&trace);
    client->trace = NULL;
    TRY(status);
    client->picture.with_filter = false;
    if (context->options.json || client->picture.state != RUN_FAILED)
        show_picture(context, &client->picture, stdout);
    return picture_verdict(&client->picture, error);
}

enum status command_wait(struct context *context, struct error *error)
{
    return control_network(context, await, error);
}
