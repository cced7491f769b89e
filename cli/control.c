#include "control.h"

#include <inttypes.h>
#include <time.h>

#include "base/log.h"
#include "meter.h"

#define RETRY_SECONDS 0.05

enum status control_network(struct context *context,
                            enum status (*act)(struct context *, struct client *, struct error *),
                            struct error *error)
{
    struct client client;
    TRY(config_check_addresses(&context->config, error));
    TRY(client_init(&client, &context->config, error));
    struct trace_file trace = {0};
    enum status status = STATUS_OK;
    if (context->options.trace_path) {
        status = trace_file_prepare(&trace, &context->config, context->options.trace_path, error);
        client.trace = &trace;
    }
    if (status == STATUS_OK)
        status = act(context, &client, error);
    client_destroy(&client);
    trace_file_close(&trace);
    return status;
}

/* STATUS_FAILED may mend itself as daemons come up. STATUS_BAD_INPUT will not. */
static enum status roll_call(struct client *client, struct error *error)
{
    const struct picture *picture = &client->picture;
    TRY(client_poll(client, false, false, error));
    const struct report *absent = NULL;
    for (size_t i = picture->node_count; i-- > 0;)
        if (picture->nodes[i].state == NODE_DOWN && !(absent && absent->disagrees))
            absent = &picture->nodes[i];
    if (!absent || client->greeting.difference) /* the node will refuse the start, and say why */
        return STATUS_OK;
    error_set(error, absent->disagrees ? STATUS_BAD_INPUT : STATUS_FAILED, "node \"%s\" %s: %s",
              absent->name, absent->disagrees ? "cannot take part" : "is not up", absent->reason);
    return error->status;
}

/* Later than any run that a node knows, and, by the clock, than one that all have forgotten. */
static uint64_t new_run_id(const struct picture *picture)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    uint64_t microseconds = (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
    return microseconds > picture->run ? microseconds : picture->run + 1;
}

enum status control_start(struct client *client, double patience, bool overwrite,
                          struct error *error)
{
    struct meter meter = {0};
    double deadline = client_now() + patience;
    enum status status;
    while ((status = roll_call(client, error)) == STATUS_FAILED && client_now() < deadline) {
        meter_show(&meter, 0, "waiting: %s", error->text);
        if (client_pause(client, RETRY_SECONDS, error) != STATUS_OK)
            break;
    }
    meter_clear(&meter);
    TRY(status);
    if (client->picture.state == RUN_RUNNING || client->picture.state == RUN_WAITING)
        return failure(error, "a run is under way; end it first, with `dasfctl stop`");
    struct start start = {new_run_id(&client->picture), client->config->settings.text, overwrite};
    return client_request(client, (struct request){.command = COMMAND_START, .start = start},
                          error);
}

enum status control_follow(struct client *client, struct error *error)
{
    return client_request(
        client, (struct request){COMMAND_SUBSCRIBE, client_wants_trace(client), {0}}, error);
}

struct vigil {
    struct meter meter;
    uint64_t iteration;
    double next_poll; /* if the iteration has not moved by then */
    bool told;        /* the user knows what this wait is for */
};

/* A survey costs traffic, so it is made only when the node that is followed has stood still. */
static enum status explain_standstill(struct client *client, struct vigil *vigil,
                                      struct error *error)
{
    double timeout = client->config->settings.timeout;
    if (client->latest.progress.iteration != vigil->iteration)
        *vigil = (struct vigil){vigil->meter, client->latest.progress.iteration,
                                client_now() + 1.25 * timeout, false};
    if (vigil->told || client_now() < vigil->next_poll)
        return STATUS_OK;
    TRY(client_poll(client, false, false, error));
    vigil->next_poll = client_now() + timeout;
    vigil->told = client->picture.state == RUN_WAITING;
    if (vigil->told) {
        meter_clear(&vigil->meter);
        log_line(LOG_LEVEL_INFO, "%s", client->picture.reason.text);
    }
    return STATUS_OK;
}

/* Returns when the node that is followed is no longer running. */
static enum status follow_to_end(struct client *client, struct vigil *vigil, struct error *error)
{
    client->latest = (struct report){.run_state = RUN_RUNNING};
    TRY(control_follow(client, error));
    while (client->latest.run_state == RUN_RUNNING) {
        struct progress progress = client->latest.progress;
        if (progress.iteration > 0)
            meter_show(&vigil->meter, client->latest.fraction,
                       "iteration %" PRIu64 ", objective %.6g, stationarity %.1e",
                       progress.iteration, progress.objective, progress.stationarity);
        else
            meter_show(&vigil->meter, client->latest.fraction, "reading the first batch");
        TRY(explain_standstill(client, vigil, error));
        TRY(client_await_news(client, error));
    }
    return STATUS_OK;
}

enum status control_complete_trace(struct client *client, struct error *error)
{
    struct picture *picture = &client->picture;
    if (!client_wants_trace(client) || !picture->with_filter || !picture->coherent ||
        picture_find(picture, NODE_DOWN))
        return STATUS_OK;
    struct trace line = picture_trace(picture);
    return client_take_trace(client, &line, error);
}

enum status control_await_end(struct client *client, bool with_filter, struct error *error)
{
    struct vigil vigil = {.next_poll = client_now() + 1.25 * client->config->settings.timeout};
    for (;;) {
        enum status status = follow_to_end(client, &vigil, error);
        meter_clear(&vigil.meter);
        if (status != STATUS_OK && client->abort.status != STATUS_OK)
            return status;
        /* If the node was lost, this finds another. */
        TRY(client_poll(client, with_filter, true, error));
        if (client->picture.state == RUN_IDLE)
            return failure(error, "no run has been started; begin one with `dasfctl start`");
        if (picture_has_ended(&client->picture))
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
