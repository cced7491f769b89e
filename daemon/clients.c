/* Serves dasfctl. Each request gets one reply, and a status poll gets a report for each node before
 * that. A client that subscribes is also sent this node's report ten times a second, and the trace
 * if it asks for it. */
#include "clients.h"

#include <stdlib.h>

#include "base/bounds.h"
#include "base/random.h"

#define MAX_CLIENTS 64
#define REPORT_PERIOD_MS 100
/* Unsent bytes at which a client gets no periodic reports, and its trace holds the run back. */
#define FULL_BACKLOG (1 * MIB)
/* A live run does not wait for a slow reader of the trace, which then misses lines. */
#define DROP_BACKLOG (16 * MIB)

struct client {
    struct clients *clients;
    struct connection *connection; /* NULL in a free slot */
    const char *difference;        /* what its configuration and ours disagree about, or NULL */
    uint64_t poll;                 /* id of its latest status poll, or 0 */
    bool subscribed;               /* it gets the periodic reports */
    enum tracing tracing;
};

struct clients {
    struct ring *ring;
    const char *node_name;
    struct client list[MAX_CLIENTS];
    size_t used;             /* every slot from this index on is free */
    uv_timer_t report_timer; /* runs while any client is subscribed */
    uv_prepare_t before_sleep;
    enum run_state reported_state; /* the run's state in the latest periodic report */
    struct random poll_ids;        /* random, as an id must be unique in the whole network */
    struct buffer frame;           /* scratch for the message being sent */
    struct arena arena;            /* holds the request being served */
};

static void send_to(struct client *client, const struct message *message)
{
    connection_send(client->connection, frame_encode(&client->clients->frame, message));
}

static void reply(struct client *client, enum status status, const char *text)
{
    send_to(client, &(struct message){.type = MESSAGE_REPLY, .reply = {status, text}});
}

static void report_to_subscribers(uv_timer_t *timer)
{
    struct clients *clients = timer->data;
    bool any = false;
    clients->reported_state = ring_state(clients->ring);
    for (struct client *client = clients->list; client < clients->list + clients->used; client++) {
        any |= client->subscribed;
        if (client->subscribed && connection_backlog(client->connection) < FULL_BACKLOG)
            send_to(client, &(struct message){.type = MESSAGE_REPORT,
                                              .report = ring_report(clients->ring, false)});
    }
    if (!any)
        uv_timer_stop(timer);
    ring_resume(clients->ring);
}

/* Runs before the loop blocks, so that the end of a run is reported without the timer's delay. */
static void on_before_sleep(uv_prepare_t *handle)
{
    struct clients *clients = handle->data;
    if (ring_state(clients->ring) != clients->reported_state)
        report_to_subscribers(&clients->report_timer);
}

/* A dasfctl with another configuration may ask for the status or stop a run, but not start one. */
static enum status start(struct client *client, const struct start *request, struct error *error)
{
    if (client->difference)
        return bad_input(error,
                         "this file and the configuration of node \"%s\" disagree about %s; give "
                         "every host the same file, and restart its daemon",
                         client->clients->node_name, client->difference);
    return ring_start(client->clients->ring, request, error);
}

static void serve(struct client *client, const struct request *request)
{
    struct clients *clients = client->clients;
    struct error error = {0};
    switch (request->command) {
    case COMMAND_POLL:
        client->poll = random_next(&clients->poll_ids) | 1; /* never 0 */
        ring_poll(clients->ring,
                  (struct status_request){client->poll, request->with_filter, request->with_bands});
        return;
    case COMMAND_START:
        error.status = start(client, &request->start, &error);
        break;
    case COMMAND_STOP:
        ring_stop(clients->ring);
        break;
    case COMMAND_FREEZE:
    case COMMAND_LEARN:
        error.status = ring_set_frozen(clients->ring, request->command == COMMAND_FREEZE, &error);
        break;
    default: /* COMMAND_SUBSCRIBE, where `with_filter` asks for the trace */
        client->subscribed = true;
        client->tracing = request->with_filter ? TRACING_NEW : TRACING_OFF;
        uv_timer_start(&clients->report_timer, report_to_subscribers, 0, REPORT_PERIOD_MS);
    }
    reply(client, error.status, error.text);
}

static void on_frame(void *owner, struct connection *connection, struct span frame)
{
    struct client *client = owner;
    struct message message;
    struct error error = {0};
    arena_reset(&client->clients->arena);
    if (frame_decode(&client->clients->arena, frame, 1, &message, &error) == STATUS_OK &&
        message.type == MESSAGE_REQUEST)
        serve(client, &message.request);
    else
        connection_break(connection, &error);
}

/* The ring may have been waiting for this client to take its trace. */
static void on_drained(void *owner)
{
    ring_resume(((struct client *)owner)->clients->ring);
}

static void on_broken(void *owner, struct connection *connection, const struct error *reason)
{
    (void)connection, (void)reason;
    struct client *client = owner;
    *client = (struct client){.clients = client->clients};
    on_drained(client);
}

void clients_adopt(struct clients *clients, struct connection *connection, const char *difference)
{
    static const struct connection_events events = {on_frame, on_broken, on_drained};
    size_t place = 0;
    while (place < MAX_CLIENTS && clients->list[place].connection)
        place++;
    if (place == MAX_CLIENTS) {
        connection_close(connection);
        return;
    }
    clients->used = max_size(clients->used, place + 1);
    clients->list[place] = (struct client){clients, connection, difference, 0, false, TRACING_OFF};
    connection_adopt(connection, &events, &clients->list[place]);
}

void clients_answer(struct clients *clients, uint64_t id, const struct report *report)
{
    for (struct client *client = clients->list; client < clients->list + clients->used; client++) {
        if (client->poll == id && report)
            send_to(client, &(struct message){.type = MESSAGE_REPORT, .report = *report});
        else if (client->poll == id)
            reply(client, STATUS_OK, NULL);
    }
}

enum tracing clients_want_trace(const struct clients *clients)
{
    enum tracing most = TRACING_OFF;
    for (size_t i = 0; i < clients->used; i++)
        most = clients->list[i].tracing > most ? clients->list[i].tracing : most;
    return most;
}

/* A trace must begin with a line that names every channel. Later lines leave the names out. */
static bool names_all_channels(const struct trace *trace)
{
    for (const struct node_summary *node = trace->nodes; node < trace->nodes + trace->node_count;
         node++)
        if (node->state != NODE_DOWN && node->rows > 0 && node->channel_count == 0)
            return false;
    return true;
}

void clients_trace(struct clients *clients, const struct trace *trace)
{
    for (struct client *client = clients->list; client < clients->list + clients->used; client++) {
        if (client->tracing == TRACING_NEW && names_all_channels(trace))
            client->tracing = TRACING_ON;
        if (client->tracing == TRACING_ON && connection_backlog(client->connection) < DROP_BACKLOG)
            send_to(client, &(struct message){.type = MESSAGE_TRACE, .trace = *trace});
    }
}

bool clients_have_room(const struct clients *clients)
{
    for (size_t i = 0; i < clients->used; i++)
        if (clients->list[i].tracing != TRACING_OFF &&
            connection_backlog(clients->list[i].connection) >= FULL_BACKLOG)
            return false;
    return true;
}

struct clients *clients_create(uv_loop_t *loop, const char *node_name, struct ring *ring)
{
    struct clients *clients = allocate(1, sizeof *clients);
    clients->ring = ring;
    clients->node_name = node_name;
    clients->poll_ids.seed = hash_text(uv_hrtime(), node_name);
    uv_timer_init(loop, &clients->report_timer);
    uv_prepare_init(loop, &clients->before_sleep);
    clients->report_timer.data = clients->before_sleep.data = clients;
    uv_prepare_start(&clients->before_sleep, on_before_sleep);
    return clients;
}

void clients_close(struct clients *clients)
{
    for (size_t i = 0; i < clients->used; i++)
        connection_close(clients->list[i].connection);
    uv_close((uv_handle_t *)&clients->report_timer, NULL);
    uv_close((uv_handle_t *)&clients->before_sleep, NULL);
}

void clients_free(struct clients *clients)
{
    buffer_free(&clients->frame);
    arena_free(&clients->arena);
    free(clients);
}
