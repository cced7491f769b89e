/* libmicrohttpd runs without threads here: the loop watches its epoll descriptor, and calls it when
 * that is readable or its own timeout is due. So a request may read the ring without a lock. */
#include "exporter.h"

#include <microhttpd.h>
#include <string.h>

#include "base/library.h"
#include "base/log.h"
#include "metrics.h"
#include "net/endpoint.h"

#define MAX_SCRAPERS 64U /* HTTP connections at a time */
#define IDLE_SECONDS 10U /* until an idle one is closed; a scraper's pace is not the run's */

/* clang-format off */
#define FUNCTIONS(X)                                                                               \
    X(MHD_, start_daemon) X(MHD_, stop_daemon) X(MHD_, get_daemon_info) X(MHD_, run)               \
    X(MHD_, get_timeout) X(MHD_, create_response_from_buffer) X(MHD_, add_response_header)         \
    X(MHD_, queue_response) X(MHD_, destroy_response)
/* clang-format on */

LIBRARY(http, "libmicrohttpd.so.12", FUNCTIONS)

static enum MHD_Result on_request(void *context, struct MHD_Connection *connection, const char *url,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, void **state)
{
    (void)version, (void)upload, (void)upload_size, (void)state;
    struct exporter *exporter = context;
    bool reads = strcmp(method, "GET") == 0 || strcmp(method, "HEAD") == 0;
    bool found = strcmp(url, "/metrics") == 0;
    struct buffer text = {0};
    if (reads && found) {
        struct report report = ring_report(exporter->ring, true);
        metrics_write(&text, &report);
    } else {
        buffer_printf(&text, "dasfd serves only GET /metrics\n");
    }
    struct MHD_Response *response =
        http.create_response_from_buffer(text.size, text.data, MHD_RESPMEM_MUST_COPY);
    buffer_free(&text);
    if (!response)
        return MHD_NO;
    http.add_response_header(response, "Content-Type", METRICS_CONTENT_TYPE);
    http.add_response_header(response, "X-Content-Type-Options", "nosniff");
    http.add_response_header(response, "Allow", "GET, HEAD");
    enum MHD_Result result = http.queue_response(connection,
                                                 !found  ? MHD_HTTP_NOT_FOUND
                                                 : reads ? MHD_HTTP_OK
                                                         : MHD_HTTP_METHOD_NOT_ALLOWED,
                                                 response);
    http.destroy_response(response);
    return result;
}

static unsigned connection_count(const struct exporter *exporter)
{
    return http.get_daemon_info(exporter->server, MHD_DAEMON_INFO_CURRENT_CONNECTIONS)
        ->num_connections;
}

/* Lets libmicrohttpd do all that is ready, and sets the timer for when it next needs a turn. At its
 * limit it stops listening, and listens again only at the start of a turn that has room. So a turn
 * in which connections have ended needs another after it, for which no event might come. */
static void serve(uv_timer_t *timer)
{
    struct exporter *exporter = timer->data;
    MHD_UNSIGNED_LONG_LONG milliseconds;
    unsigned before;
    do {
        before = connection_count(exporter);
        http.run(exporter->server);
    } while (connection_count(exporter) < before);
    if (http.get_timeout(exporter->server, &milliseconds) == MHD_YES)
        uv_timer_start(timer, serve, milliseconds + 1, 0);
}

static void on_readable(uv_poll_t *poll, int code, int events)
{
    (void)code, (void)events;
    serve(&((struct exporter *)poll->data)->timer);
}

enum status exporter_open(struct exporter *exporter, uv_loop_t *loop,
                          const struct node_config *node, struct ring *ring, struct error *error)
{
    int listener;
    if (node->metrics.port == 0)
        return STATUS_OK;
    if (!http_load())
        return failure(error, "%s: metrics: %s; install libmicrohttpd12", node->place, dlerror());
    if (sockets_bind(&node->metrics, &listener, NULL, error) != STATUS_OK) {
        error_prefix(error, "%s: node \"%s\": metrics", node->place, node->name);
        return error->status;
    }
    exporter->ring = ring;
    exporter->server = http.start_daemon(
        MHD_USE_EPOLL, 0, NULL, NULL, on_request, exporter, MHD_OPTION_LISTEN_SOCKET, listener,
        MHD_OPTION_CONNECTION_LIMIT, MAX_SCRAPERS, MHD_OPTION_CONNECTION_TIMEOUT, IDLE_SECONDS,
        MHD_OPTION_END);
    if (!exporter->server ||
        uv_poll_init(loop, &exporter->poll,
                     http.get_daemon_info(exporter->server, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd) !=
            0)
        return failure(error, "cannot serve metrics on %s", address_text(&node->metrics).text);
    uv_timer_init(loop, &exporter->timer);
    exporter->poll.data = exporter->timer.data = exporter;
    uv_poll_start(&exporter->poll, UV_READABLE, on_readable);
    log_line(LOG_LEVEL_INFO, "metrics are at http://%s/metrics", address_text(&node->metrics).text);
    return STATUS_OK;
}

void exporter_close(struct exporter *exporter)
{
    if (exporter->server)
        http.stop_daemon(exporter->server);
}
