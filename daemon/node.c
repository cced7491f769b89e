#include "node.h"

#include <signal.h>

#include "base/log.h"
#include "checkpointer.h"
#include "clients.h"
#include "config/terms.h"
#include "exporter.h"
#include "external_solver.h"
#include "hangup.h"
#include "peers.h"
#include "problem/kind.h"
#include "service.h"
#include "solver.h"
#include "streams.h"

struct node {
    uv_loop_t loop;
    struct ring *ring;
    struct peers *peers;
    struct clients *clients;
    struct streams streams;
    uv_async_t news;
    struct checkpointer checkpointer;
    struct exporter exporter;
    struct service service;
    uv_timer_t ticks, play_clock;
    struct solver solver;
    struct external_solver external;
    uv_signal_t terminate, interrupt;
    uv_async_t hangup;
    uv_poll_t parent_pipe;
    uint64_t bytes_before_run;
    bool ending;
};

#define NODE ((struct node *)context)

static void host_send(void *context, size_t peer, struct span frame)
{
    if (streams_are_sound(&NODE->streams))
        peers_send(NODE->peers, peer, frame);
}

static void host_send_datagram(void *context, size_t peer, struct span frame)
{
    peers_send_datagram(NODE->peers, peer, frame);
}

static void host_hang_up(void *context, size_t peer)
{
    peers_hang_up(NODE->peers, peer);
}

/* The warning of a trouble passes unless it is given again, so each tick renews it. */
static void on_tick(uv_timer_t *timer)
{
    struct node *node = timer->loop->data;
    struct error notice;
    for (size_t i = 0; i < node->streams.outputs.count; i++)
        if (outputs_take_trouble(&node->streams.outputs, i, &notice))
            ring_warn(node->ring, &notice);
    if (external_solver_trouble(&node->external, &notice))
        ring_warn(node->ring, &notice);
    ring_tick(node->ring);
}

static void host_set_ticks(void *context, double seconds)
{
    uint64_t period = (uint64_t)(seconds * 1000 + 0.999);
    if (period > 0)
        uv_timer_start(&NODE->ticks, on_tick, period, period);
    else
        uv_timer_stop(&NODE->ticks);
}

static void host_solve(void *context, struct job *job)
{
    if (job->input.problem.kind->is_external)
        external_solver_take(&NODE->external, job);
    else
        solver_begin(&NODE->solver, job);
}

static enum status host_load_terms(void *context, struct arena *arena, struct terms *terms,
                                   struct error *error)
{
    return terms_load(arena, &NODE->streams.config->nodes[NODE->streams.self], terms, error);
}

static enum status host_load_filter_file(void *context, struct arena *arena,
                                         const struct settings *settings, struct filter_file *file,
                                         struct error *error)
{
    return filter_file_load(arena, NODE->streams.config, settings, file, error);
}

static const struct checkpoint *host_restore(void *context, const struct checkpoint *present,
                                             bool is_retry)
{
    return checkpointer_restore(&NODE->checkpointer, present, is_retry);
}

static void host_save_soon(void *context)
{
    checkpointer_save_soon(&NODE->checkpointer);
}

static enum status host_open(void *context, const struct settings *settings, enum opening opening,
                             struct error *error)
{
    NODE->solver.was_quick = false;
    NODE->bytes_before_run = peers_bytes_sent(NODE->peers);
    TRY(streams_open(&NODE->streams, settings, opening, error));
    /* A run brings its own timeout, which may not be the one in this daemon's file. */
    peers_set_timeout(NODE->peers, settings->timeout);
    checkpointer_set_timeout(&NODE->checkpointer, settings->timeout);
    external_solver_begin_run(&NODE->external, settings);
    return STATUS_OK;
}

static void host_close(void *context, struct closing *closing)
{
    streams_close(&NODE->streams, closing);
    external_solver_end_run(&NODE->external);
}

static const struct input_shape *host_shape(void *context)
{
    return reader_shape(NODE->streams.reader);
}

static void host_begin(void *context, const struct settings *settings, struct timing timing)
{
    streams_begin(&NODE->streams, settings, timing);
}

static enum status host_join(void *context, struct error *error)
{
    return streams_join(&NODE->streams, error);
}

static const struct batch *host_batch(void *context, uint64_t index, bool overdue)
{
    return streams_batch(&NODE->streams, index, overdue);
}

static void host_set_projection(void *context, const struct projection *projection)
{
    reader_set_projection(NODE->streams.reader, projection);
}

static void host_release(void *context, uint64_t index)
{
    reader_release(NODE->streams.reader, index);
}

static struct held host_held(void *context)
{
    return streams_held(&NODE->streams);
}

static void host_emit(void *context, const struct output_block *block)
{
    streams_emit(&NODE->streams, block);
}

static bool host_has_room(void *context, size_t unwritten)
{
    return clients_have_room(NODE->clients) &&
           outputs_unwritten(&NODE->streams.outputs) <= unwritten;
}

static void host_describe(void *context, struct report *report)
{
    report->bytes_sent = peers_bytes_sent(NODE->peers) - NODE->bytes_before_run;
    streams_describe(&NODE->streams, report);
    report->incidents[INCIDENT_SOLVER_FAILURES] = NODE->external.failures;
    checkpointer_describe(&NODE->checkpointer, report);
}

static void host_answer(void *context, uint64_t id, const struct report *report)
{
    clients_answer(NODE->clients, id, report);
}

static enum tracing host_wants_trace(void *context)
{
    return clients_want_trace(NODE->clients);
}

static void host_trace(void *context, const struct trace *trace)
{
    clients_trace(NODE->clients, trace);
}

static void adopt_client(void *context, struct connection *connection, const char *difference)
{
    clients_adopt(NODE->clients, connection, difference);
}

static void on_news(uv_async_t *handle)
{
    struct node *node = handle->loop->data;
    struct error error;
    while (streams_take_warning(&node->streams, &error))
        ring_warn(node->ring, &error);
    if (streams_check(&node->streams, &error) != STATUS_OK)
        ring_fail(node->ring, &error);
    ring_resume(node->ring);
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, NULL);
}

static void shut_down(struct node *node)
{
    if (node->ending)
        return;
    node->ending = true;
    node->solver.ring = node->external.ring = NULL;
    external_solver_end_run(&node->external);
    service_stopping(&node->service);
    struct closing closing = {0};
    streams_close(&node->streams, &closing);
    if (closing.error.status != STATUS_OK)
        log_line(LOG_LEVEL_ERROR, "%s", closing.error.text);
    peers_close(node->peers);
    clients_close(node->clients);
    hangup_ignore();
    uv_walk(&node->loop, close_handle, NULL);
    /* Closing libuv's handlers brought back the default, which a second signal would then meet. */
    signal(SIGTERM, SIG_IGN);
    signal(SIGINT, SIG_IGN);
}

static void on_signal(uv_signal_t *handle, int number)
{
    log_line(LOG_LEVEL_INFO, "ending on %s", number == SIGTERM ? "SIGTERM" : "SIGINT");
    shut_down(handle->loop->data);
}

static void on_hangup(uv_async_t *handle)
{
    struct node *node = handle->loop->data;
    log_line(LOG_LEVEL_INFO, "reopening any outputs on SIGHUP");
    outputs_reopen(&node->streams.outputs);
}

static void on_parent_gone(uv_poll_t *handle, int code, int events)
{
    (void)code, (void)events;
    shut_down(handle->loop->data);
}

static void watch_for_the_end(struct node *node, int parent_pipe)
{
    uv_signal_init(&node->loop, &node->terminate);
    uv_signal_start(&node->terminate, on_signal, SIGTERM);
    if (parent_pipe < 0) {
        uv_signal_init(&node->loop, &node->interrupt);
        uv_signal_start(&node->interrupt, on_signal, SIGINT);
    } else if (uv_poll_init(&node->loop, &node->parent_pipe, parent_pipe) == 0) {
        signal(SIGINT, SIG_IGN);
        uv_poll_start(&node->parent_pipe, UV_READABLE, on_parent_gone);
    }
}

static struct ring_host host_of(struct node *node)
{
    return (struct ring_host){.context = node,
                              .send = host_send,
                              .send_datagram = host_send_datagram,
                              .hang_up = host_hang_up,
                              .set_ticks = host_set_ticks,
                              .solve = host_solve,
                              .load_terms = host_load_terms,
                              .load_filter_file = host_load_filter_file,
                              .restore = host_restore,
                              .save_soon = host_save_soon,
                              .open = host_open,
                              .close = host_close,
                              .begin = host_begin,
                              .join = host_join,
                              .shape = host_shape,
                              .batch = host_batch,
                              .set_projection = host_set_projection,
                              .release = host_release,
                              .held = host_held,
                              .emit = host_emit,
                              .has_room = host_has_room,
                              .describe = host_describe,
                              .answer = host_answer,
                              .wants_trace = host_wants_trace,
                              .trace = host_trace};
}

enum status node_serve(const struct config *config, size_t self, const struct key *key,
                       struct sockets sockets, int parent_pipe, struct error *error)
{
    struct node node = {
        .streams = {.config = config, .self = self, .news = &node.news, .clock = &node.play_clock}};
    int code = uv_loop_init(&node.loop);
    if (code < 0)
        return failure(error, "cannot start: %s", uv_strerror(code));
    node.loop.data = &node;
    outputs_create(&node.streams.outputs, config, self);
    node.streams.outputs.in_pipeline = parent_pipe >= 0;
    uv_async_init(&node.loop, &node.news, on_news);
    uv_async_init(&node.loop, &node.hangup, on_hangup);
    hangup_forward(&node.hangup);
    uv_timer_init(&node.loop, &node.ticks);
    uv_timer_init(&node.loop, &node.play_clock);
    watch_for_the_end(&node, parent_pipe);
    node.ring = ring_create(config, self, host_of(&node));
    solver_open(&node.solver, &node.loop, node.ring);
    external_solver_open(&node.external, &node.loop, config, self, node.ring);
    node.clients = clients_create(&node.loop, config->nodes[self].name, node.ring);
    struct peers_setup setup = {&node.loop, config,    self,         key,
                                sockets,    node.ring, adopt_client, &node};
    enum status status = peers_open(setup, &node.peers, error);
    bool starts = config->settings.autostart && parent_pipe < 0;
    if (status == STATUS_OK)
        status = checkpointer_open(&node.checkpointer, &node.loop, config, self, node.ring, error);
    if (status == STATUS_OK)
        status = exporter_open(&node.exporter, &node.loop, &config->nodes[self], node.ring, error);
    if (status == STATUS_OK && parent_pipe < 0)
        service_ready(&node.service, &node.loop, node.ring);
    if (status == STATUS_OK)
        log_line(LOG_LEVEL_INFO, "listening on %s%s%s",
                 address_text(&config->nodes[self].address).text, key ? " with the key" : "",
                 starts ? "" : "; idle until `dasfctl start`");
    if (status != STATUS_OK)
        shut_down(&node);
    else if (starts)
        ring_autostart(node.ring, uv_hrtime());

    uv_run(&node.loop, UV_RUN_DEFAULT);

    exporter_close(&node.exporter);
    checkpointer_close(&node.checkpointer);
    ring_destroy(node.ring);
    outputs_free(&node.streams.outputs);
    clients_free(node.clients);
    peers_free(node.peers);
    uv_loop_close(&node.loop);
    return status;
}
