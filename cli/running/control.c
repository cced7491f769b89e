/* The sequences of requests and status polls that start a run, wait for it and stop it. */
#include "running/control.h"

#include <inttypes.h>
#include <time.h>

#include "base/log.h"
#include "print/progress_bar.h"
#include "print/quality.h"
#include "problem/kind.h"
#include "trace/trace_file.h"

#define RETRY_SECONDS 0.05 /* between two status polls that wait for a change */

enum status control_check_trace(const struct context *context, struct error *error)
{
    const struct kind *kind = context->config.settings.problem.kind;
    if (!context->options.trace_path || !kind->in_bands)
        return STATUS_OK;
    return bad_input(error,
                     "%s has no trace, as its filter has thousands of weights; remove --trace, and "
                     "follow the run with `dasfctl watch` or save the filter with --json",
                     kind->name);
}

enum status control_with_client(struct context *context,
                                enum status (*action)(struct context *, struct client *,
                                                      struct error *),
                                struct error *error)
{
    struct client client;
    TRY(control_check_trace(context, error));
    TRY(config_check_addresses(&context->config, error));
    TRY(client_init(&client, &context->config, error));
    struct trace_file trace = {0};
    enum status status = STATUS_OK;
    if (context->options.trace_path) {
        status = trace_file_prepare(&trace, &context->config, context->options.trace_path, error);
        client.trace_listener = trace_file_listener(&trace);
    }
    if (status == STATUS_OK)
        status = action(context, &client, error);
    client_destroy(&client);
    trace_file_close(&trace);
    return status;
}

/* Polls the network, and fails if a node is down. STATUS_FAILED may pass as daemons come up.
 * STATUS_BAD_INPUT means that a node's configuration differs, which waiting will not mend. */
static enum status check_all_up(struct client *client, struct error *error)
{
    const struct network_status *network = &client->network;
    TRY(client_poll(client, false, false, error));
    const struct report *absent = NULL;
    /* Name a node whose configuration differs if there is one, else the first that is down. */
    for (size_t i = network->node_count; i-- > 0;)
        if (network->nodes[i].state == NODE_DOWN && !(absent && absent->disagrees))
            absent = &network->nodes[i];
    /* If our own configuration differs, the node will refuse the start and give a better reason. */
    if (!absent || client->greeting.difference)
        return STATUS_OK;
    error_set(error, absent->disagrees ? STATUS_BAD_INPUT : STATUS_FAILED, "node \"%s\" %s: %s",
              absent->name, absent->disagrees ? "cannot take part" : "is not up", absent->reason);
    return error->status;
}

/* A run number above any that a node knows. It comes from the wall clock, so that it is also above
 * that of a run which all nodes have forgotten. */
static uint64_t new_run_id(const struct network_status *network)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t microseconds = (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
    return microseconds > network->run ? microseconds : network->run + 1;
}

enum status control_start(struct client *client, double timeout, bool overwrite,
                          struct error *error)
{
    struct progress_bar bar = {0};
    double deadline = client_now() + timeout;
    enum status status;
    while ((status = check_all_up(client, error)) == STATUS_FAILED && client_now() < deadline) {
        progress_bar_show(&bar, 0, "waiting: %s", error->text);
        if (client_pause(client, RETRY_SECONDS, error) != STATUS_OK)
            break;
    }
    progress_bar_clear(&bar);
    TRY(status);
    if (client->network.state == RUN_RUNNING || client->network.state == RUN_WAITING)
        return failure(error, "a run is under way; end it first, with `dasfctl stop`");
    struct start start = {new_run_id(&client->network), client->config->settings.text, overwrite};
    return client_request(client, (struct request){.command = COMMAND_START, .start = start},
                          error);
}

/* The state of one wait for the end of a run. */
struct end_wait {
    struct progress_bar bar;
    uint64_t position;  /* the latest value of client_position() */
    double next_poll;   /* when to poll if `position` has not moved by then, as of client_now() */
    bool reason_logged; /* the user has been told why the run stands at this position */
};

/* Logs once why the run stands still. A status poll costs traffic between the daemons, so one is
 * made only when the run has not moved for longer than run.timeout. */
static enum status explain_stall(struct client *client, struct end_wait *wait, struct error *error)
{
    double timeout = client->timeout;
    if (client_position(client) != wait->position)
        *wait = (struct end_wait){wait->bar, client_position(client), client_now() + 1.25 * timeout,
                                  false};
    if (wait->reason_logged || client_now() < wait->next_poll)
        return STATUS_OK;
    TRY(client_poll(client, false, false, error));
    wait->next_poll = client_now() + timeout;
    wait->reason_logged = client->network.state == RUN_WAITING;
    if (wait->reason_logged) {
        progress_bar_clear(&wait->bar);
        log_line(LOG_LEVEL_INFO, "%s", client->network.reason.text);
    }
    return STATUS_OK;
}

/* The quality is that of the reporting node's own latest turn, which costs no traffic to know. */
static void show_progress(struct progress_bar *bar, const struct report *latest)
{
    struct progress progress = latest->progress;
    struct phrase words = quality_in_words(latest->kind, quality_value(latest->quality));
    if (mode_is_frozen(latest->mode))
        progress_bar_show(bar, latest->fraction, "frozen, %" PRIu64 " sample%s filtered",
                          latest->samples, plural(latest->samples));
    else if (progress.iteration > 0)
        progress_bar_show(bar, latest->fraction,
                          "%s%siteration %" PRIu64 ", objective %.6g, stationarity %.1e",
                          words.text, words.text[0] != '\0' ? ", " : "", progress.iteration,
                          progress.objective, progress.stationarity);
    else
        progress_bar_show(bar, latest->fraction, "reading the first batch");
}

/* Subscribes to the connected node, and shows progress until it is no longer running or is lost. */
static enum status wait_while_running(struct client *client, struct end_wait *wait,
                                      struct error *error)
{
    client_assume_running(client);
    TRY(client_subscribe(client, error));
    while (client->latest.run_state == RUN_RUNNING) {
        show_progress(&wait->bar, &client->latest);
        TRY(explain_stall(client, wait, error));
        TRY(client_await_update(client, error));
    }
    return STATUS_OK;
}

enum status control_fetch_bands(const struct context *context, struct client *client,
                                struct error *error)
{
    bool is_wanted = context->options.json && quality_kind_is_in_bands(client->network.kind);
    return is_wanted ? client_poll_bands(client, error) : STATUS_OK;
}

enum status control_complete_trace(struct client *client, struct error *error)
{
    struct network_status *network = &client->network;
    if (!client_wants_trace(client) || !network->with_filter || !network->consistent ||
        network_status_find(network, NODE_DOWN))
        return STATUS_OK;
    struct trace line = network_status_trace(network);
    return client_take_trace(client, &line, error);
}

enum status control_await_end(struct client *client, bool with_filter, struct error *error)
{
    struct end_wait wait = {.next_poll = client_now() + 1.25 * client->timeout};
    for (;;) {
        enum status status = wait_while_running(client, &wait, error);
        progress_bar_clear(&wait.bar);
        if (status != STATUS_OK && client->abort.status != STATUS_OK)
            return status;
        /* If the connected node was lost, this poll connects to another. */
        TRY(client_poll(client, with_filter, true, error));
        if (client->network.state == RUN_IDLE)
            return failure(error, "no run has been started; begin one with `dasfctl start`");
        if (network_status_has_ended(&client->network))
            return control_complete_trace(client, error);
        TRY(client_pause(client, RETRY_SECONDS, error));
    }
}

enum status control_stop(struct client *client, bool with_filter, struct error *error)
{
    TRY(client_request(client, (struct request){.command = COMMAND_STOP}, error));
    TRY(client_poll(client, with_filter, true, error));
    return control_complete_trace(client, error);
}

enum status control_set_frozen(struct client *client, bool frozen, struct error *error)
{
    const struct network_status *network = &client->network;
    struct request request = {.command = frozen ? COMMAND_FREEZE : COMMAND_LEARN};
    /* A node that joins, or missed an order, is at another iteration until the nodes regroup. */
    double repeat_at = client_now() + client->timeout, deadline = repeat_at + 2 * client->timeout;
    TRY(client_request(client, request, error));
    for (;;) {
        TRY(client_poll(client, false, false, error));
        bool has_spread = true,
             is_pending = frozen && !network->consistent && client_now() < deadline;
        for (size_t i = 0; i < network->node_count; i++) {
            const struct report *node = &network->nodes[i];
            if (node->state == NODE_DOWN || node->run != network->run)
                continue;
            has_spread &= node->mode == network->mode;
            is_pending |= node->mode_is_pending;
        }
        if ((has_spread && !is_pending) || network_status_has_ended(network))
            return STATUS_OK;
        if (!has_spread && client_now() > repeat_at) { /* the flood may have overtaken the start */
            TRY(client_request(client, request, error));
            repeat_at = client_now() + client->timeout;
        }
        TRY(client_pause(client, RETRY_SECONDS, error));
    }
}
