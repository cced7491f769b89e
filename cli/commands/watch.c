/* dasfctl watch: shows a run until it ends. A terminal gets the dashboard, a pipe gets a line for
 * each iteration with the troubles on stderr, and --json gets only the status at the end. */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>

#include "base/log.h"
#include "command.h"
#include "print/bit_rate.h"
#include "print/dashboard.h"
#include "print/quality.h"
#include "print/show.h"
#include "print/trouble_log.h"
#include "running/control.h"

/* The least time between status polls. They cost traffic between the daemons, which the connected
 * node's own reports do not. */
#define POLL_SECONDS 1.0

struct watch {
    struct client *client;
    struct trace_listener trace_file; /* of --trace, once on_trace_line has taken its place */
    struct dashboard *dashboard;      /* NULL with --json, or if stdout is no terminal */
    bool prints_lines;                /* stdout is a pipe or a file, and --json was not given */
    struct trouble_log troubles;      /* with `prints_lines` */
    double next_poll;                 /* when a status poll is next due, as of client_now() */
    uint64_t polled_position;         /* client_position() when a poll was last due */
    bool reason_logged;               /* the user has been told what holds the run up */
    bool frozen;                      /* the user has been told that the filter is frozen */
};

static void print_iteration(struct client *client, const struct trace *line)
{
    struct progress progress = line->progress;
    double sent = 0, raw = 0;
    for (size_t i = 0; i < line->node_count; i++) {
        sent += (double)line->nodes[i].bytes_sent;
        raw += (double)line->nodes[i].bytes_raw;
    }
    printf("iteration %" PRIu64 "  batch %" PRIu64
           "  objective %.9g  stationarity %.2g  sent %.0f  raw %.0f  updater %s\n",
           progress.iteration, progress.batch, progress.objective, progress.stationarity, sent, raw,
           client->config->nodes[progress.updater].name);
    if (fflush(stdout) == 0)
        return;
    if (errno == EPIPE) { /* end as any filter does under `| head` */
        signal(SIGPIPE, SIG_DFL);
        raise(SIGPIPE);
    }
    error_set(&client->abort, STATUS_FAILED, "cannot write to stdout: %s", strerror(errno));
}

/* The trace listener when there is no dashboard: prints the line, and passes it on to --trace. */
static enum status on_trace_line(void *owner, const char *kind, const struct trace *line,
                                 struct error *error)
{
    struct watch *watch = owner;
    struct trace_listener file = watch->trace_file;
    print_iteration(watch->client, line);
    return file.on_line ? file.on_line(file.owner, kind, line, error) : STATUS_OK;
}

/* A run in bands sends no trace lines, so each status poll that finds it further on makes one. */
static enum status print_polled_line(struct client *client, struct error *error)
{
    if (client->network.progress.iteration == 0)
        return STATUS_OK;
    struct trace line = network_status_trace(&client->network);
    return client_take_trace(client, &line, error);
}

/* Whether the trouble log has given the run's reason already, as that of one node. */
static bool reason_is_a_nodes(const struct watch *watch, const struct network_status *network)
{
    return watch->prints_lines && network->state == RUN_WAITING &&
           strncmp(network->reason.text, "node \"", strlen("node \"")) == 0;
}

/* Polls the network's status: regularly, unless with --json, and always at the run's end. Without a
 * dashboard, it logs once why a run stands still. */
static enum status poll_if_due(struct watch *watch, struct client *client, struct error *error)
{
    const struct network_status *network = &client->network;
    bool moved = client_position(client) != watch->polled_position;
    bool ended = client->latest.run_state >= RUN_FINISHED;
    bool polls_lines = watch->prints_lines && quality_kind_is_in_bands(client->latest.kind);
    if (client_now() < watch->next_poll && !ended)
        return STATUS_OK;
    watch->reason_logged &= !moved;
    watch->polled_position = client_position(client);
    if (watch->dashboard || watch->prints_lines || ended || (!moved && !watch->reason_logged))
        TRY(client_poll(client, watch->dashboard || polls_lines || ended, ended, error));
    if (polls_lines)
        TRY(print_polled_line(client, error));
    watch->next_poll = client_now() + POLL_SECONDS;
    if (watch->prints_lines && network->state != RUN_IDLE)
        trouble_log_update(&watch->troubles, network, client_now());
    if (watch->dashboard || watch->reason_logged || moved || reason_is_a_nodes(watch, network) ||
        (network->state != RUN_IDLE && network->state != RUN_WAITING))
        return STATUS_OK;
    watch->reason_logged = true;
    log_line(LOG_LEVEL_INFO, "%s",
             network->state == RUN_IDLE ? "waiting for a run to start" : network->reason.text);
    return STATUS_OK;
}

/* A frozen run makes no iterations, so without a dashboard it would seem to hang. */
static void log_change_of_mode(struct watch *watch, const struct report *latest)
{
    if (latest->run_state != RUN_RUNNING || mode_is_frozen(latest->mode) == watch->frozen)
        return;
    watch->frozen = !watch->frozen;
    log_line(LOG_LEVEL_INFO, "%s",
             watch->frozen ? "the filter is frozen: it is applied, and makes no iterations"
                           : "learning has resumed");
}

/* Shows the run through the connected node. Succeeds when a poll with the filter has found the run
 * ended, and fails if the node is lost. */
static enum status watch_node(struct watch *watch, struct client *client, struct error *error)
{
    TRY(client_subscribe(client, error));
    do {
        TRY(client_await_update(client, error));
        TRY(poll_if_due(watch, client, error));
        if (watch->dashboard)
            dashboard_draw(watch->dashboard, &client->network, &client->latest);
        else
            log_change_of_mode(watch, &client->latest);
    } while (!network_status_has_ended(&client->network) || !client->network.with_filter);
    return STATUS_OK;
}

/* Follows the run to its end, through another node whenever one is lost. */
static enum status follow(struct watch *watch, struct client *client, struct error *error)
{
    while (watch_node(watch, client, error) != STATUS_OK) {
        TRY(client_pause(client, 0.05, error));
        TRY(client_connect(client, error));
    }
    return control_complete_trace(client, error);
}

static void log_result(const struct network_status *network)
{
    struct phrase result = quality_of_run(network);
    if (network_status_busiest(network))
        log_line(LOG_LEVEL_INFO, "the busiest node was %s", phrase_busiest(network).text);
    log_line(LOG_LEVEL_INFO, "the run has %s%s%s", run_state_names[network->state],
             result.text[0] != '\0' ? ": " : "", result.text);
}

static enum status watch_run(struct context *context, struct client *client, struct error *error)
{
    struct dashboard dashboard;
    struct watch watch = {.client = client};
    if (!context->options.json && dashboard_open(&dashboard))
        watch.dashboard = &dashboard;
    watch.prints_lines = !context->options.json && !watch.dashboard;
    if (watch.prints_lines) {
        watch.trace_file = client->trace_listener;
        client->trace_listener = (struct trace_listener){on_trace_line, &watch};
    }
    enum status status = follow(&watch, client, error);
    trouble_log_free(&watch.troubles);
    TRY(status);
    network_status_hide_filter(&client->network);
    if (context->options.json)
        show_network_status(context, &client->network, stdout);
    else if (watch.dashboard)
        show_warnings(context, &client->network);
    else
        show_empty_trace(context, &client->network);
    if (watch.prints_lines && client->network.state != RUN_FAILED)
        log_result(&client->network);
    return network_status_outcome(&client->network, error);
}

static enum status run_watch(struct context *context, struct error *error)
{
    return control_with_client(context, watch_run, error);
}

const struct subcommand command_watch = {
    .name = "watch",
    .summary = "show the run live; one line an iteration when piped",
    .flags = "ctj",
    .run = run_watch,
};
