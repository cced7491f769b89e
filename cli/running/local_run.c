/* Spawns the daemons, drives one run through a client, and ends the daemons again. A signal stops
 * the run in good order, so that the filter so far can be shown. */
#include "running/local_run.h"

#include <signal.h>
#include <string.h>

#include "base/bounds.h"
#include "config/outputs.h"
#include "inspect/saved_filter.h"
#include "running/children.h"
#include "running/control.h"
#include "stream/source/byte_source.h"
#include "trace/trace_file.h"

/* How long the daemons may take to come up. It is long for the sake of loaded machines: a daemon
 * that cannot come up exits, which ends the wait at once. */
#define STARTUP_SECONDS 60

static const int ending_signals[] = {SIGINT, SIGTERM, SIGHUP};

struct local {
    struct context *context;
    struct client client;
    uv_signal_t signals[COUNT_OF(ending_signals)];
};

/* A stream of node `a` that is a pipe which node `b` reads too, or NULL. */
static const struct stream_spec *pipe_in_common(const struct node_config *a,
                                                const struct node_config *b)
{
    for (const struct stream_spec *ours = a->streams; ours < a->streams + ROLE_COUNT; ours++)
        if (ours->path && !ours->is_lsl && byte_source_is_pipe(ours->path))
            for (enum role role = 0; role < ROLE_COUNT; role++)
                if (b->streams[role].path && byte_source_is_same(ours->path, b->streams[role].path))
                    return ours;
    return NULL;
}

bool local_run_uses_stdout(const struct config *config)
{
    return output_with_path(config, NO_NODE, "-") != NULL;
}

/* Refuses what cannot work with every node on one machine: two readers of one pipe, or two writers
 * of one output. */
static enum status check_sharing(const struct context *context, struct error *error)
{
    const struct config *config = &context->config;
    for (const struct node_config *a = config->nodes; a < config->nodes + config->node_count; a++) {
        for (const struct node_config *b = config->nodes; b < a; b++) {
            const struct stream_spec *shared = pipe_in_common(a, b);
            if (shared)
                return bad_input(
                    error,
                    "%s: nodes \"%s\" and \"%s\" both read %s, and each would get only "
                    "some of its bytes; give each node its own pipe",
                    shared->place, b->name, a->name,
                    strcmp(shared->path, "-") ? shared->path : "stdin");
        }
    }
    for (size_t i = 0; i < config->output_count; i++) {
        const struct output_config *output = &config->outputs[i];
        const struct output_config *first = output_with_path(config, NO_NODE, output->path);
        if (first && first != output && first->type == output->type)
            return bad_input(error,
                             "%s: nodes \"%s\" and \"%s\" would both write %s on this machine; "
                             "give each output its own path",
                             output->place, config->nodes[first->node].name,
                             config->nodes[output->node].name, output->path);
    }
    if ((context->options.json || context->options.csv) && local_run_uses_stdout(config))
        return bad_input(error, "%s: the output and %s both want stdout; give the output a path",
                         output_with_path(config, NO_NODE, "-")->place,
                         context->options.json ? "--json" : "--csv");
    return STATUS_OK;
}

/* A node opens its outputs before it knows its channels. So a `filter_file` that lacks one of them
 * is looked for here, while an earlier run's outputs are still whole. The warnings are left for the
 * run to give. */
static enum status check_saved_filter(const struct config *config, struct error *error)
{
    struct inspection inspection;
    enum status status = inspect_headers(config, &inspection, error);
    if (status == STATUS_OK)
        status = inspect_saved_filter(config, &inspection, error);
    inspection_free(&inspection);
    return status;
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct local *local = handle->data;
    local->context->signal = number;
    error_set(&local->client.abort, STATUS_FAILED, "interrupted");
}

/* Connects to the daemons, starts the run and waits for its end. After a signal, stops it
 * instead. */
static enum status supervise(struct local *local, struct error *error)
{
    struct client *client = &local->client;
    double deadline = client_now() + STARTUP_SECONDS;
    while (client_connect(client, error) != STATUS_OK)
        if (client->abort.status != STATUS_OK || client_now() > deadline)
            return error->status;
    /* Subscribe before the start, so that the trace has the first iteration. */
    if (client_wants_trace(client))
        TRY(client_subscribe(client, error));
    TRY(control_start(client, STARTUP_SECONDS, local->context->options.overwrite, error));
    enum status status = control_await_end(client, true, error);
    if (local->context->signal != 0) {
        client->abort.status = STATUS_OK; /* the filter so far is still worth showing */
        status = control_stop(client, true, error);
    }
    TRY(status);
    return control_fetch_bands(local->context, client, error);
}

enum status local_run(struct context *context, struct network_status *network, struct error *error)
{
    struct local local = {.context = context};
    struct client *client = &local.client;
    struct trace_file trace = {0};
    *network = (struct network_status){0};
    TRY(control_check_trace(context, error));
    TRY(check_sharing(context, error));
    if (context->config.filter_file)
        TRY(check_saved_filter(&context->config, error));
    if (context->options.trace_path)
        TRY(trace_file_prepare(&trace, &context->config, context->options.trace_path, error));
    TRY(client_init(client, &context->config, error));
    if (trace.path)
        client->trace_listener = trace_file_listener(&trace);
    for (size_t i = 0; i < COUNT_OF(ending_signals); i++) {
        struct sigaction inherited; /* nohup asks for SIGHUP to stay ignored */
        sigaction(ending_signals[i], NULL, &inherited);
        uv_signal_init(&client->loop, &local.signals[i]);
        local.signals[i].data = &local;
        if (ending_signals[i] != SIGHUP || inherited.sa_handler != SIG_IGN)
            uv_signal_start(&local.signals[i], on_signal, ending_signals[i]);
    }

    struct children *children;
    enum status status =
        children_spawn(&client->loop, &context->config, &client->abort, &children, error);
    if (status == STATUS_OK)
        status = supervise(&local, error);
    children_end(children);
    /* An abort, such as a daemon's crash, is the cause of any other error that was seen. */
    if (client->abort.status != STATUS_OK) {
        *error = client->abort;
        status = error->status;
    }

    *network = client_release_status(client);
    for (size_t i = 0; i < COUNT_OF(ending_signals); i++)
        uv_close((uv_handle_t *)&local.signals[i], NULL);
    client_destroy(client);
    trace_file_close(&trace);
    return status;
}
