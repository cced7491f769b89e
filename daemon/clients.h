/* The connections from dasfctl: requests in; reports, traces and replies out. */
#pragma once

#include "net/connection.h"
#include "ring/ring.h"

struct clients;

struct clients *clients_create(uv_loop_t *loop, const char *node_name, struct ring *ring);
/* Between these two, run the loop until its handles have closed. */
void clients_close(struct clients *clients);
void clients_free(struct clients *clients);

/* Takes over a connection that has greeted, or closes it if there are too many. `difference` names
 * what the client's configuration and ours disagree about, or is NULL. */
void clients_adopt(struct clients *clients, struct connection *connection, const char *difference);

/* Passes one node's report to the client that made the poll `id`. NULL ends the poll. */
void clients_answer(struct clients *clients, uint64_t id, const struct report *report);
/* The most that any client wants of the trace. */
enum tracing clients_want_trace(const struct clients *clients);
/* Sends a line of the trace to each client that has asked for it. */
void clients_trace(struct clients *clients, const struct trace *trace);
/* False while a client is too far behind in reading the trace. */
bool clients_have_room(const struct clients *clients);
