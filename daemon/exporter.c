#include "exporter.h"

#include <dlfcn.h>
#include <microhttpd.h>
#include <string.h>

#include "base/log.h"
#include "metrics.h"
#include "net/endpoint.h"

#define MAX_SCRAPERS 64U
#define IDLE_SECONDS 10U

/* The library and the TLS beneath it cost a quarter of a daemon's start and 2 MiB, so they are
 * loaded only when they are wanted. */
#define LIBRARY "libmicrohttpd.so.12"
#define FUNCTIONS(X)                                                                               \
    X(start_daemon)                                                                                \
    X(stop_daemon)                                                                                 \
    X(get_daemon_info)                                                                             \
    X(run)                                                                                         \
    X(get_timeout)                                                                                 \
    X(create_response_from_buffer) X(add_response_header) X(queue_response) X(destroy_response)
#define DECLARE(name) __typeof__(MHD_##name) *(name);
#define FIND(name) found &= (*(void **)&http.name = dlsym(library, "MHD_" #name)) != NULL;

static struct {
    FUNCTIONS(DECLARE)
} http;

static bool load_library(void)
{
    void *library = dlopen(LIBRARY, RTLD_NOW);
    bool found = library != NULL;
    FUNCTIONS(FIND)
    return found;
}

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

static void serve(uv_timer_t *timer)
{
    struct exporter *exporter = timer->data;
    MHD_UNSIGNED_LONG_LONG milliseconds;
    http.run(exporter->server);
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
    if (!load_library())
        return failure(error, "%s: metrics need " LIBRARY "; install libmicrohttpd12", node->place);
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
