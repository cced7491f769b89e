/* The client's connection and its blocking calls. Every wait has the same shape: set a deadline,
 * and run the loop until a callback has recorded the answer, the timer fires or the client is
 * aborted. */
#include "client/client.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"

/* A node that has not answered in this time is left dialling while the next node is tried. */
#define STAGGER_SECONDS 0.2
/* The longest wait for a name server. glibc tries three, twice each, for 5 s at a time. */
#define LOOKUP_SECONDS 35
/* The most status polls that are made in search of one in which the nodes agree. */
#define MAX_POLL_TRIES 20

enum status client_init(struct client *client, const struct config *config, struct error *error)
{
    *client = (struct client){.config = config,
                              .timeout = config->settings.timeout,
                              .fingerprint = fingerprint_of(config)};
    TRY(key_load(config, &client->key, error));
    int code = uv_loop_init(&client->loop);
    if (code < 0) {
        key_free(client->key);
        return failure(error, "cannot start: %s", uv_strerror(code));
    }
    uv_timer_init(&client->loop, &client->timer);
    client->timer.data = client;
    client->attempts = allocate(config->node_count, sizeof *client->attempts);
    return STATUS_OK;
}

static void disconnect(struct client *client)
{
    connection_close(client->connection);
    client->connection = NULL;
}

void client_destroy(struct client *client)
{
    disconnect(client);
    uv_close((uv_handle_t *)&client->timer, NULL);
    uv_run(&client->loop, UV_RUN_DEFAULT);
    uv_loop_close(&client->loop);
    key_free(client->key);
    free(client->attempts);
    arena_free(&client->network.arena);
    arena_free(&client->latest_arena);
    arena_free(&client->scratch);
    buffer_free(&client->frame);
}

double client_now(void)
{
    return (double)uv_hrtime() * 1e-9;
}

static void on_expiry(uv_timer_t *timer)
{
    ((struct client *)timer->data)->expired = true;
    uv_stop(timer->loop);
}

/* Begins a wait of at most so many seconds. */
static void set_deadline(struct client *client, double seconds)
{
    client->expired = false;
    /* The loop's cached time is stale, because the loop stands still between calls. */
    uv_update_time(&client->loop);
    uv_timer_start(&client->timer, on_expiry, (uint64_t)ceil(seconds * 1000), 0);
}

/* Blocks until the loop has handled some event. Returns false instead if the wait is over. */
static bool run_loop_once(struct client *client)
{
    if (client->expired || client->abort.status != STATUS_OK)
        return false;
    uv_run(&client->loop, UV_RUN_ONCE);
    return true;
}

static enum status check_abort(const struct client *client, struct error *error)
{
    if (client->abort.status != STATUS_OK)
        *error = client->abort;
    return client->abort.status;
}

enum status client_pause(struct client *client, double seconds, struct error *error)
{
    for (set_deadline(client, seconds); run_loop_once(client);)
        continue;
    return check_abort(client, error);
}

/* Decodes a report's frame once more, into an arena that outlives the callback. A report either
 * answers a status poll, or is the connected node's own, sent to its subscribers. */
static void take_report(struct client *client, struct span frame, bool for_poll)
{
    struct arena *arena = for_poll ? &client->network.arena : &client->latest_arena;
    struct message message;
    if (!for_poll)
        arena_reset(arena);
    frame_decode(arena, frame, MAX_NODES, &message, &client->connection_error);
    if (message.report.timeout > 0)
        client->timeout = message.report.timeout;
    if (for_poll)
        network_status_add(&client->network, &message.report);
    else
        client->latest = message.report;
    client->has_update |= !for_poll;
}

uint64_t client_position(const struct client *client)
{
    const struct report *latest = &client->latest;
    return mode_is_frozen(latest->mode) ? latest->samples : latest->progress.iteration;
}

bool client_wants_trace(const struct client *client)
{
    return client->trace_listener.on_line != NULL;
}

enum status client_take_trace(struct client *client, const struct trace *line, struct error *error)
{
    if (line->progress.iteration <= client->traced_iteration ||
        line->node_count != client->config->node_count ||
        line->progress.updater >= line->node_count)
        return STATUS_OK;
    client->traced_iteration = line->progress.iteration;
    struct trace_listener listener = client->trace_listener;
    /* `dasfctl start` may have sent another kind than this client's file has. */
    const char *kind =
        client->latest.kind ? client->latest.kind : client->config->settings.problem.kind->name;
    return listener.on_line ? listener.on_line(listener.owner, kind, line, error) : STATUS_OK;
}

/* Handles a frame from the connected node, after its greeting. */
static void on_frame(void *owner, struct connection *connection, struct span frame)
{
    struct client *client = owner;
    struct message message;
    struct error error;
    arena_reset(&client->scratch);
    if (frame_decode(&client->scratch, frame, MAX_NODES, &message, &error) != STATUS_OK) {
        connection_break(connection, &error);
    } else if (message.type == MESSAGE_REPORT) {
        take_report(client, frame, message.report.id != 0);
    } else if (message.type == MESSAGE_REPLY) {
        error_set(&client->reply, message.reply.status, "%s", message.reply.text);
        client->replied = true;
    } else if (message.type == MESSAGE_TRACE) {
        client_take_trace(client, &message.trace, &client->abort);
        client->has_update = true;
    }
}

/* Whether a daemon is there, but has another version of the protocol or another key. */
static bool is_refusal(const struct error *reason)
{
    return reason->status == STATUS_BAD_INPUT || strstr(reason->text, "key");
}

static void on_broken(void *owner, struct connection *connection, const struct error *reason)
{
    struct client *client = owner;
    /* Of several failed attempts, a refusal says more than a daemon that is not there. */
    if (connection == client->connection || client->connection_error.status == STATUS_OK ||
        is_refusal(reason))
        client->connection_error = *reason;
    if (connection == client->connection)
        client->connection = NULL;
    for (size_t i = 0; i < client->config->node_count; i++)
        if (client->attempts[i] == connection)
            client->attempts[i] = NULL;
    uv_stop(&client->loop);
}

/* Handles the first frame of an attempt. The first node to greet becomes the connection. */
static void on_greeted(void *owner, struct connection *connection, struct span frame)
{
    static const struct connection_events events = {on_frame, on_broken, NULL};
    struct client *client = owner;
    struct error error;
    if (client->connection)
        return;
    if (greeting_read(frame, &client->fingerprint, &client->greeting, &error) != STATUS_OK) {
        connection_break(connection, &error);
        return;
    }
    client->connection = connection;
    connection_adopt(connection, &events, client);
}

static bool is_dialling(const struct client *client)
{
    for (size_t i = 0; i < client->config->node_count; i++)
        if (client->attempts[i])
            return true;
    return false;
}

static bool is_looking_up(const struct client *client)
{
    for (size_t i = 0; i < client->config->node_count; i++)
        if (client->attempts[i] && connection_is_looking_up(client->attempts[i]))
            return true;
    return false;
}

/* A slow name server is no fault of a node's, so the wait for a greeting begins after this one. The
 * end of a lookup is no event of its own, hence the short deadlines. */
static void await_lookups(struct client *client)
{
    double limit = client_now() + LOOKUP_SECONDS;
    while (!client->connection && is_looking_up(client) && client->abort.status == STATUS_OK) {
        if (client_now() > limit) {
            error_set(&client->connection_error, STATUS_FAILED, "a name lookup took over %d s",
                      LOOKUP_SECONDS);
            return;
        }
        set_deadline(client, STAGGER_SECONDS);
        run_loop_once(client);
    }
}

/* Dials the nodes from `first` up to but not including `end`, a little apart, and keeps the first
 * that greets. If none does, `connection_error` says why. */
static void dial(struct client *client, size_t first, size_t end)
{
    static const struct connection_events events = {on_greeted, on_broken, NULL};
    const struct config *config = client->config;
    error_set(&client->connection_error, STATUS_OK, "no greeting came within %g s",
              config->settings.timeout);
    for (size_t i = first; i < end && !client->connection; i++) {
        client->attempts[i] =
            connection_dial(&client->loop, &config->nodes[i].address, client->key, &events, client);
        greeting_send(client->attempts[i], &client->fingerprint, "");
        set_deadline(client, STAGGER_SECONDS);
        while (client->attempts[i] && !client->connection && run_loop_once(client))
            continue;
    }
    await_lookups(client);
    set_deadline(client, config->settings.timeout);
    while (!client->connection && is_dialling(client) && run_loop_once(client))
        continue;
    for (size_t i = 0; i < config->node_count; i++) {
        if (client->attempts[i] != client->connection)
            connection_close(client->attempts[i]);
        client->attempts[i] = NULL;
    }
}

enum status client_connect_to(struct client *client, size_t node, struct error *error)
{
    assert(node < client->config->node_count && !client->connection);
    const char *name = client->config->nodes[node].name;
    dial(client, node, node + 1);
    if (!client->connection)
        return failure(error, "node \"%s\" does not answer: %s", name,
                       client->connection_error.text);
    if (strcmp(client->greeting.name, name) != 0)
        return failure(error, "node \"%s\" answers at the address of node \"%s\"",
                       client->greeting.name, name);
    return STATUS_OK;
}

enum status client_connect(struct client *client, struct error *error)
{
    const struct config *config = client->config;
    if (client->connection)
        return STATUS_OK;
    dial(client, 0, config->node_count);
    TRY(check_abort(client, error));
    if (client->connection)
        return STATUS_OK;
    return failure(error, "no node of %s answered (%s)%s", config->path,
                   client->connection_error.text,
                   is_refusal(&client->connection_error) ? "" : "; is dasfd running?");
}

/* Runs the loop until a callback sets `*done`. A node that stays silent is disconnected. */
static enum status await(struct client *client, const bool *done, struct error *error)
{
    double timeout = 0;
    do {
        /* Well above run.timeout, which the node itself may spend waiting for a peer that is down.
         * The node's own report, which comes at once, may tell of a longer one. */
        if (timeout < 2 * client->timeout + 4)
            set_deadline(client, timeout = 2 * client->timeout + 4);
    } while (!*done && client->connection && run_loop_once(client));
    TRY(check_abort(client, error));
    if (*done)
        return STATUS_OK;
    if (client->connection)
        error_set(&client->connection_error, STATUS_FAILED, "it said nothing for %g s", timeout);
    disconnect(client);
    return failure(error, "lost node \"%s\": %s", client->greeting.name,
                   client->connection_error.text);
}

enum status client_request(struct client *client, struct request request, struct error *error)
{
    TRY(client_connect(client, error));
    struct message message = {.type = MESSAGE_REQUEST, .request = request};
    client->replied = false;
    assert(client->connection);
    connection_send(client->connection, frame_encode(&client->frame, &message));
    TRY(await(client, &client->replied, error));
    *error = client->reply;
    return error->status;
}

static enum status poll_once(struct client *client, bool with_filter, bool with_bands,
                             struct error *error)
{
    struct request request = {
        .command = COMMAND_POLL, .with_filter = with_filter, .with_bands = with_bands};
    network_status_clear(&client->network, with_filter);
    TRY(client_request(client, request, error));
    network_status_summarise(&client->network);
    return STATUS_OK;
}

enum status client_poll(struct client *client, bool with_filter, bool consistent,
                        struct error *error)
{
    struct network_status *network = &client->network;
    double deadline = client_now() + client->timeout;
    for (int tries = 1;; tries++) {
        TRY(poll_once(client, with_filter, false, error));
        if (!consistent || network->consistent || tries == MAX_POLL_TRIES ||
            client_now() > deadline)
            return STATUS_OK;
        TRY(client_pause(client, 0.001 * tries, error));
    }
}

enum status client_poll_bands(struct client *client, struct error *error)
{
    struct network_status *network = &client->network;
    TRY(poll_once(client, true, true, error));
    if (network->node_count != client->config->node_count)
        return bad_input(error, "%s has %zu nodes, and the daemons have %zu; use their file",
                         client->config->path, client->config->node_count, network->node_count);
    network->bands = band_filter_compose(&network->arena, client->config, network->nodes);
    return STATUS_OK;
}

struct network_status client_release_status(struct client *client)
{
    struct network_status network = client->network;
    client->network = (struct network_status){0};
    return network;
}

enum status client_subscribe(struct client *client, struct error *error)
{
    return client_request(
        client,
        (struct request){.command = COMMAND_SUBSCRIBE, .with_filter = client_wants_trace(client)},
        error);
}

void client_assume_running(struct client *client)
{
    client->latest = (struct report){.run_state = RUN_RUNNING};
}

enum status client_await_update(struct client *client, struct error *error)
{
    enum status status = await(client, &client->has_update, error);
    client->has_update = false;
    return status;
}
