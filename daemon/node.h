/* The daemon proper: joins a ring to sockets, timers, streams and libuv's pool. */
#pragma once

#include "net/endpoint.h"
#include "net/key.h"

/* Serves until SIGTERM or SIGINT. With a `parent_pipe` other than -1 it leaves SIGINT to its
 * parent, does not start by itself, and also ends when that descriptor does. */
enum status node_serve(const struct config *config, size_t self, const struct key *key,
                       struct sockets sockets, int parent_pipe, struct error *error);
