/* A client of a network of daemons. It connects to any one node, which passes requests on to the
 * others. The calls block: each runs the client's own libuv loop until it has its answer. */
#pragma once

#include "client/network_status.h"
#include "net/greeting.h"

/* Takes a run's trace: at most one line for each iteration, in rising order. */
struct trace_listener {
    /* The line lasts only for the call. It has a summary of every configured node, and its updater
     * is one of them. `kind` names the run's kind of problem. A failure aborts the client. On
     * success, `error` must be left alone. */
    enum status (*on_line)(void *owner, const char *kind, const struct trace *line,
                           struct error *error);
    void *owner;
};

struct client {
    /* For the caller to set: */
    struct trace_listener trace_listener; /* before subscribing; all zero for no trace */
    struct error abort; /* once this is not STATUS_OK, every wait ends and returns it */
    uv_loop_t loop;     /* the caller may add handles, and closes them before client_destroy */

    /* For the caller to read: */
    const struct config *config;
    double timeout; /* seconds: the run's, once a node has reported it, and until then the file's */
    struct greeting greeting;      /* of the node that is connected, or was last */
    struct network_status network; /* from the latest status poll */
    struct report latest;          /* the connected node's newest report since subscribing */

    /* The connection: */
    struct key *key;                /* the network's key, or NULL for no TLS */
    struct fingerprint fingerprint; /* of `config`, for the node to compare with its own */
    struct connection *connection;  /* NULL while there is none */
    struct connection **attempts;   /* while dialling: for each node, a connection or NULL */
    struct error connection_error;  /* why the connection broke, or why dialling failed */

    /* The wait that is under way: */
    uv_timer_t timer;
    bool expired;       /* `timer` has fired, so the wait is over */
    bool replied;       /* `reply` answers the latest request */
    bool has_update;    /* a report or a trace line has come since client_await_update returned */
    struct error reply; /* the node's outcome of a request */

    uint64_t traced_iteration; /* the latest iteration that the trace listener has had */
    struct arena latest_arena; /* owns what `latest` points to */
    struct arena scratch;      /* owns the message that is being handled */
    struct buffer frame;       /* the request that is being sent */
};

/* Loads the key, but does not connect yet. The client must not move, and `config` must outlive it.
 * After a failure there is nothing to destroy. */
enum status client_init(struct client *client, const struct config *config, struct error *error);
/* Disconnects, and frees all that the client holds, including `network` and `latest`. */
void client_destroy(struct client *client);

/* The time in seconds, on a monotonic clock. */
double client_now(void);
/* Runs the loop for so many seconds. Fails only if the client is aborted. */
enum status client_pause(struct client *client, double seconds, struct error *error);

/* Connects to the first node that answers, trying each once. Does nothing if it is connected. */
enum status client_connect(struct client *client, struct error *error);
/* Connects to one node, by its index in the configuration. The client must not be connected. */
enum status client_connect_to(struct client *client, size_t node, struct error *error);

/* Sends a request, connecting first if need be, and returns the node's reply as the outcome. */
enum status client_request(struct client *client, struct request request, struct error *error);
/* Asks every node for a report, and fills `client->network`. Nodes of a moving run answer at
 * different iterations, so with `consistent` it polls again until they agree. It gives that up
 * after a bounded time, which is no failure: `network.consistent` tells. */
enum status client_poll(struct client *client, bool with_filter, bool consistent,
                        struct error *error);
/* Polls once with the filter and its weights for each band, which it composes in `network.bands`.
 * They are large and count in the nodes' `bytes_sent`, so no other poll brings them. */
enum status client_poll_bands(struct client *client, struct error *error);
/* Hands `client->network` over to the caller, who must then free its arena. */
struct network_status client_release_status(struct client *client);

/* Asks the connected node to send its own report from now on, unasked, and the trace too if there
 * is a trace listener. The subscription ends with the connection. */
enum status client_subscribe(struct client *client, struct error *error);
/* Makes `latest` say only that the run is running, until the node's next report replaces it. A
 * wait for the run's end starts with this, lest a report from before the run should end it. */
void client_assume_running(struct client *client);
/* After subscribing: waits for a new report in `latest`, or a new trace line. */
enum status client_await_update(struct client *client, struct error *error);
/* A count that rises while the run moves, as of `latest`: its iterations, or while the filter is
 * frozen, the samples that the connected node has filtered. */
uint64_t client_position(const struct client *client);

/* Whether a trace listener is set. */
bool client_wants_trace(const struct client *client);
/* Passes a trace line to the listener, unless that has had the iteration or the line does not fit
 * the configuration. Leaves `error` alone unless the listener fails. */
enum status client_take_trace(struct client *client, const struct trace *line, struct error *error);
