/* A connection to any one node of a network. Each call runs the loop until it has its answer. */
#pragma once

#include "net/greeting.h"
#include "picture.h"
#include "trace_file.h"

struct client {
    uv_loop_t loop;
    uv_timer_t timer;
    const struct config *config;
    struct key *key; /* or NULL */
    struct fingerprint fingerprint;
    struct error abort; /* others on the loop set this to end whatever call is under way */

    struct connection *connection; /* NULL while there is none */
    struct connection **attempts;  /* one for each node, while dialling */
    struct error fault;            /* of the connection, or of the first attempt */
    struct greeting greeting;

    struct picture picture; /* from the latest survey */
    /* Each takes the trace, if it is set before following. */
    struct trace_file *trace;
    void (*on_iteration)(struct client *client, const struct trace *line);
    uint64_t traced;      /* the latest iteration that they have had */
    struct report latest; /* the node's own, while following */
    bool has_news, replied, expired;
    struct error reply;
    struct arena latest_arena, scratch;
    struct buffer frame;
};

enum status client_init(struct client *client, const struct config *config, struct error *error);
void client_destroy(struct client *client);

/* Seconds, on a clock that only moves forward. */
double client_now(void);
enum status client_pause(struct client *client, double seconds, struct error *error);

/* Keeps a connection that it has. Otherwise tries every node once. */
enum status client_connect(struct client *client, struct error *error);
enum status client_connect_to(struct client *client, size_t node, struct error *error);
enum status client_request(struct client *client, struct request request, struct error *error);
/* Fills `picture`. Tries again a few times if `coherent` is wanted and the nodes differ. */
enum status client_poll(struct client *client, bool with_filter, bool coherent,
                        struct error *error);
/* After COMMAND_FOLLOW: waits until `latest` is new. */
enum status client_await_news(struct client *client, struct error *error);

bool client_wants_trace(const struct client *client);
/* Skips an iteration that it has had. Leaves `error` alone unless it fails. */
enum status client_take_trace(struct client *client, const struct trace *line, struct error *error);
