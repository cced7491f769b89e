/* dasfctl watch */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <string.h>

#include "base/log.h"
#include "control.h"
#include "dashboard.h"
#include "show.h"

/* A survey costs traffic between daemons. What the followed node says of itself does not. */
#define POLL_SECONDS 1.0

struct watch {
    struct dashboard *dashboard; /* NULL unless stdout is a terminal */
    double next_poll;
    uint64_t surveyed; /* the iteration at the latest survey */
    bool told;         /* the user knows what holds the run up */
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

/* Without a dashboard, only a run that stands still is looked into. */
static enum status look_around(struct watch *watch, struct client *client, struct error *error)
{
    const struct picture *picture = &client->picture;
    bool moved = client->latest.progress.iteration != watch->surveyed;
    bool ended = client->latest.run_state >= RUN_FINISHED;
    if (client_now() < watch->next_poll && !ended)
        return STATUS_OK;
    watch->told &= !moved;
    watch->surveyed = client->latest.progress.iteration;
    if (watch->dashboard || ended || (!moved && !watch->told))
        TRY(client_poll(client, watch->dashboard || ended, ended, error));
    watch->next_poll = client_now() + POLL_SECONDS;
    if (watch->dashboard || watch->told || moved ||
        (picture->state != RUN_IDLE && picture->state != RUN_WAITING))
        return STATUS_OK;
    watch->told = true;
    log_line(LOG_LEVEL_INFO, "%s",
             picture->state == RUN_IDLE ? "waiting for a run to start" : picture->reason.text);
    return STATUS_OK;
}

static enum status follow_node(struct watch *watch, struct client *client, struct error *error)
{
    TRY(control_follow(client, error));
    do {
        TRY(client_await_news(client, error));
        TRY(look_around(watch, client, error));
        if (watch->dashboard)
            dashboard_draw(watch->dashboard, &client->picture, &client->latest);
    } while (!picture_has_ended(&client->picture) || !client->picture.with_filter);
    return STATUS_OK;
}

static enum status watch_run(struct context *context, struct client *client, struct error *error)
{
    struct dashboard dashboard;
    struct watch watch = {0};
    if (!context->options.json && dashboard_open(&dashboard))
        watch.dashboard = &dashboard;
    else if (!context->options.json)
        client->on_iteration = print_iteration;
    while (follow_node(&watch, client, error) != STATUS_OK) {
        TRY(client_pause(client, 0.05, error));
        TRY(client_connect(client, error)); /* to another node */
    }
    TRY(control_complete_trace(client, error));
    client->picture.with_filter = false;
    if (context->options.json)
        show_picture(context, &client->picture, stdout);
    else
        show_warnings(&client->picture);
    if (client->on_iteration && client->picture.state != RUN_FAILED)
        log_line(LOG_LEVEL_INFO, "the run has %s", run_state_names[client->picture.state]);
    return picture_verdict(&client->picture, error);
}

enum status command_watch(struct context *context, struct error *error)
{
    return control_network(context, watch_run, error);
}
