/* The connections from dasfctl: requests in; reports, traces and replies out. */
#pragma once

#include "net/connection.h"
#include "ring/ring.h"

struct clients;

struct clients *clients_create(uv_loop_t *loop, const char *node_name, struct ring *ring);
/* Run the loop dry between these two. */
void clients_close(struct clients *clients);
void clients_free(struct clients *clients);

/* `difference` is between the client's configuration and ours, or NULL. */
void clients_adopt(struct clients *clients, struct connection *connection, const char *difference);

/* The ring's actions of the same names. */
void clients_answer(struct clients *clients, uint64_t id, const struct report *report);
enum tracing clients_want_trace(const struct clients *clients);
void clients_trace(struct clients *clients, const struct trace *trace);
bool clients_have_room(const struct clients *clients);
