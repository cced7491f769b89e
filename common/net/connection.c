/* A framed TCP connection on libuv. Outgoing bytes go straight to the kernel while it takes them,
 * and are queued, up to a bound, when it does not. Incoming bytes are decrypted if there is a key,
 * and cut into frames. A connection frees itself once libuv has closed its handle. */
#include "net/connection.h"

#include <netdb.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "net/dialler.h"
#include "net/endpoint.h"
#include "wire/frame.h"

#define GREETING_BYTES (4 * KIB) /* the largest frame from a peer that is not yet accepted */
#define SMALLEST_READ (4 * KIB)
#define MAX_BACKLOG (2 * MAX_FRAME_BYTES) /* queued bytes at which the connection is broken off */

struct connection {
    uv_tcp_t tcp;
    uv_connect_t dial;
    uv_write_t write;
    const struct connection_events *events; /* NULL after `connection_close` */
    void *owner;                            /* the first argument of each event */

    struct address address;           /* that was dialled; port 0 if the connection was accepted */
    struct sockaddr_storage endpoint; /* `address`, resolved */
    struct dialler *dialler;          /* while a host name is being dialled; else NULL */
    bool on_trial;  /* `endpoint` is one of a name's, and no greeting from it is accepted yet */
    bool connected; /* the TCP handshake is done */
    bool got_frame; /* at least one whole frame has come */
    bool ending;    /* `uv_close` has been called; nothing more is sent or read */
    struct error reason; /* why it is ending, for the `broken` event */
    uint64_t *total;     /* the owner's counter of bytes sent, or NULL */
    uint64_t sent;       /* bytes sent while there was no `total` */

    size_t largest_frame; /* bytes; a frame that claims more breaks the connection */
    const struct key *key;
    /* NULL without a key. An accepted connection gets it with its first bytes, so that one that
     * stays idle costs little memory. */
    struct tls *tls;
    struct buffer ciphertext; /* scratch for what TLS has to send */
    struct buffer incoming;   /* plain bytes that do not make a whole frame yet */
    struct buffer writing;    /* bytes that libuv is writing; they must not move until it is done */
    struct buffer waiting;    /* bytes to be written after those */
};

static void on_closed(uv_handle_t *handle)
{
    struct connection *connection = handle->data;
    if (connection->events)
        connection->events->broken(connection->owner, connection, &connection->reason);
    tls_close(connection->tls);
    buffer_free(&connection->ciphertext);
    buffer_free(&connection->incoming);
    buffer_free(&connection->writing);
    buffer_free(&connection->waiting);
    free(connection);
}

void connection_break(struct connection *connection, const struct error *reason)
{
    if (connection->ending)
        return;
    connection->ending = true;
    connection->reason = *reason;
    if (connection->dialler)
        dialler_cancel(connection->dialler);
    connection->dialler = NULL;
    /* Something else may listen at one of a name's addresses, and the daemon at another. */
    if (connection->on_trial)
        names_demote(&connection->address, (const union endpoint *)&connection->endpoint);
    uv_close((uv_handle_t *)&connection->tcp, on_closed);
}

void connection_close(struct connection *connection)
{
    if (!connection)
        return;
    connection->events = NULL;
    connection_break(connection, &(struct error){0});
}

/* A peer with another key, or with none, cannot send a reason that this end could read. It just
 * hangs up, so the message names the likely cause. */
static void break_ungreeted(struct connection *connection)
{
    struct error reason;
    error_set(&reason, STATUS_FAILED, "%s hung up without a greeting; %s",
              address_text(&connection->address).text,
              connection->key
                  ? "the likely cause is that its key_file holds another key, or that it has none"
                  : "the likely cause is that it has a key_file, and this host has no key");
    connection_break(connection, &reason);
}

/* Breaks the connection, with a libuv error code put into words. */
static void break_on(struct connection *connection, int code)
{
    struct error reason;
    if (connection->connected && !connection->got_frame && connection->address.port != 0 &&
        (code == UV_EOF || code == UV_ECONNRESET || code == UV_EPROTO)) {
        break_ungreeted(connection);
        return;
    }
    if (!connection->connected)
        error_set(&reason, STATUS_FAILED, "cannot reach %s: %s",
                  address_text(&connection->address).text, uv_strerror(code));
    else if (code == UV_EOF)
        error_set(&reason, STATUS_FAILED, "it closed the connection");
    else
        error_set(&reason, STATUS_FAILED, "the connection broke: %s", uv_strerror(code));
    connection_break(connection, &reason);
}

static void write_waiting(struct connection *connection);

static void on_written(uv_write_t *request, int code)
{
    struct connection *connection = request->handle->data;
    connection->writing.size = 0;
    if (code < 0)
        break_on(connection, code);
    write_waiting(connection);
    if (!connection->ending && connection_backlog(connection) == 0 && connection->events->drained)
        connection->events->drained(connection->owner);
}

/* Hands the queued bytes to libuv, by swapping the two buffers, unless a write is under way. */
static void write_waiting(struct connection *connection)
{
    if (!connection->connected || connection->ending || connection->writing.size > 0 ||
        connection->waiting.size == 0)
        return;
    struct buffer spare = connection->writing;
    connection->writing = connection->waiting;
    connection->waiting = spare;
    uv_buf_t bytes = {(char *)connection->writing.data, connection->writing.size};
    int code = uv_write(&connection->write, (uv_stream_t *)&connection->tcp, &bytes, 1, on_written);
    if (code < 0)
        break_on(connection, code);
}

static void count_sent(struct connection *connection, size_t bytes)
{
    *(connection->total ? connection->total : &connection->sent) += bytes;
}

/* Writes at once what the kernel takes, and queues the rest. Bytes queued before the connection is
 * made are counted only when it is, so that dialling a dead host counts as no traffic. */
static void transmit(struct connection *connection, struct span frame)
{
    if (connection->ending || frame.size == 0)
        return;
    count_sent(connection, connection->connected ? frame.size : 0);
    if (connection->connected && connection->writing.size + connection->waiting.size == 0) {
        uv_buf_t bytes = {(char *)frame.data, frame.size};
        int written = uv_try_write((uv_stream_t *)&connection->tcp, &bytes, 1);
        span_advance(&frame, written > 0 ? (size_t)written : 0);
    }
    if (connection_backlog(connection) + frame.size > MAX_BACKLOG) {
        break_on(connection, UV_ENOBUFS);
        return;
    }
    buffer_append(&connection->waiting, frame.data, frame.size);
    write_waiting(connection);
}

void connection_send(struct connection *connection, struct span frame)
{
    if (!connection->key) {
        transmit(connection, frame);
        return;
    }
    connection->ciphertext.size = 0;
    if (connection->tls && connection_backlog(connection) + frame.size <= MAX_BACKLOG &&
        tls_send(connection->tls, frame, &connection->ciphertext))
        transmit(connection, buffer_span(&connection->ciphertext));
    else
        break_on(connection, UV_ENOBUFS);
}

size_t connection_backlog(const struct connection *connection)
{
    return connection->writing.size + connection->waiting.size +
           (connection->tls ? tls_backlog(connection->tls) : 0);
}

void connection_count_in(struct connection *connection, uint64_t *total)
{
    *total += connection->sent;
    connection->total = total;
}

void connection_set_user_timeout(struct connection *connection, double seconds)
{
    uv_os_fd_t fd;
    unsigned milliseconds = (unsigned)(seconds * 1000);
    if (uv_fileno((uv_handle_t *)&connection->tcp, &fd) == 0)
        setsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &milliseconds, sizeof milliseconds);
}

struct tls *connection_tls(const struct connection *connection)
{
    return connection->tls;
}

/* The buffer grows with the bytes that do arrive, not with the length that a frame claims. */
static void on_alloc(uv_handle_t *handle, size_t suggested, uv_buf_t *room)
{
    (void)suggested;
    static char received[64 * KIB]; /* the loop reads one connection at a time */
    struct connection *connection = handle->data;
    struct buffer *incoming = &connection->incoming;
    if (connection->key) {
        *room = (uv_buf_t){received, sizeof received};
        return;
    }
    room->base = (char *)buffer_reserve(incoming, SMALLEST_READ);
    room->len = incoming->capacity - incoming->size;
}

/* Appends the plain bytes to `incoming`, and sends what the TLS handshake has to answer. */
static void decrypt(struct connection *connection, struct span bytes)
{
    connection->ciphertext.size = 0;
    if (!connection->tls)
        connection->tls = tls_open(connection->key, false, &connection->ciphertext);
    bool alive =
        tls_receive(connection->tls, bytes, &connection->incoming, &connection->ciphertext);
    if (alive)
        transmit(connection, buffer_span(&connection->ciphertext));
    else
        break_on(connection, UV_EPROTO);
}

/* Hands each whole frame to the owner, which may close or adopt the connection in that call. */
static void on_read(uv_stream_t *stream, ssize_t size_read, const uv_buf_t *room)
{
    struct connection *connection = stream->data;
    if (size_read <= 0) {
        if (size_read < 0)
            break_on(connection, (int)size_read);
        return;
    }
    if (connection->key)
        decrypt(connection, (struct span){(const uint8_t *)room->base, (size_t)size_read});
    else
        connection->incoming.size += (size_t)size_read;
    struct span rest = buffer_span(&connection->incoming);
    for (uint64_t size; !connection->ending && (size = frame_size(rest)) > 0;) {
        if (size > connection->largest_frame) {
            struct error reason;
            error_set(&reason, STATUS_FAILED, "it does not speak the dasf protocol");
            connection_break(connection, &reason);
        }
        if (connection->ending || size > rest.size)
            break;
        connection->got_frame = true;
        connection->events->frame(connection->owner, connection,
                                  (struct span){rest.data, (size_t)size});
        span_advance(&rest, (size_t)size);
    }
    buffer_drop_front(&connection->incoming, connection->incoming.size - rest.size);
}

/* `code` is the result of dialling or accepting: 0 or a libuv error. */
static void start_reading(struct connection *connection, int code)
{
    if (connection->ending)
        return;
    if (code == 0)
        code = uv_read_start((uv_stream_t *)&connection->tcp, on_alloc, on_read);
    if (code < 0) {
        break_on(connection, code);
        return;
    }
    connection->connected = true;
    count_sent(connection, connection->waiting.size);
    uv_tcp_nodelay(&connection->tcp, 1);
    write_waiting(connection);
}

static void on_dialled(uv_connect_t *request, int code)
{
    start_reading(request->handle->data, code);
}

static void dial(struct connection *connection)
{
    int code = uv_tcp_connect(&connection->dial, &connection->tcp,
                              (struct sockaddr *)&connection->endpoint, on_dialled);
    if (code < 0)
        break_on(connection, code);
}

static void on_name_dialled(void *owner, const struct dial_result *result)
{
    struct connection *connection = owner;
    connection->dialler = NULL;
    if (result->fd < 0) {
        struct error reason = result->fault;
        error_prefix(&reason, "cannot reach %s", address_text(&connection->address).text);
        connection_break(connection, &reason);
        return;
    }
    memcpy(&connection->endpoint, &result->endpoint, sizeof result->endpoint);
    connection->on_trial = true;
    int code = uv_tcp_open(&connection->tcp, result->fd);
    if (code < 0)
        close(result->fd);
    start_reading(connection, code);
}

static struct connection *create(uv_loop_t *loop, const struct key *key,
                                 const struct connection_events *events, void *owner)
{
    struct connection *connection = allocate(1, sizeof *connection);
    uv_tcp_init(loop, &connection->tcp);
    connection->tcp.data = connection;
    connection->events = events;
    connection->owner = owner;
    connection->key = key;
    connection->largest_frame = GREETING_BYTES;
    return connection;
}

struct connection *connection_dial(uv_loop_t *loop, const struct address *address,
                                   const struct key *key, const struct connection_events *events,
                                   void *owner)
{
    struct connection *connection = create(loop, key, events, owner);
    if (key)
        connection->tls = tls_open(key, true, &connection->waiting);
    connection->address = *address;
    if (endpoint_known(address, &connection->endpoint))
        dial(connection);
    else
        connection->dialler = dialler_start(loop, address, on_name_dialled, connection);
    return connection;
}

void connection_prepare(const struct address *address)
{
    if (!endpoint_known(address, &(struct sockaddr_storage){0}))
        names_refresh(address);
}

bool connection_is_looking_up(const struct connection *connection)
{
    return connection->dialler && dialler_is_looking_up(connection->dialler);
}

struct connection *connection_accept(uv_stream_t *listener, const struct key *key,
                                     const struct connection_events *events, void *owner)
{
    struct connection *connection = create(listener->loop, key, events, owner);
    start_reading(connection, uv_accept(listener, (uv_stream_t *)&connection->tcp));
    return connection;
}

void connection_adopt(struct connection *connection, const struct connection_events *events,
                      void *owner)
{
    connection->events = events;
    connection->owner = owner;
    connection->largest_frame = MAX_FRAME_BYTES;
    connection->on_trial = false;
}

const struct sockaddr *connection_endpoint(const struct connection *connection)
{
    return connection->dialler ? NULL : (const struct sockaddr *)&connection->endpoint;
}

struct phrase connection_remote_host(const struct connection *connection)
{
    struct sockaddr_storage remote;
    int size = sizeof remote;
    struct phrase host;
    if (uv_tcp_getpeername(&connection->tcp, (struct sockaddr *)&remote, &size) != 0 ||
        getnameinfo((struct sockaddr *)&remote, (socklen_t)size, host.text, sizeof host.text, NULL,
                    0, NI_NUMERICHOST) != 0)
        return (struct phrase){"an unknown address"};
    return host;
}
