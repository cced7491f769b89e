/* The daemon proper: joins a ring to sockets, timers, streams and libuv's pool. */
#pragma once

#include "config/config.h"
#include "net/endpoint.h"

/* Serves until SIGTERM or SIGINT. With a `lifeline` other than -1 it leaves SIGINT to its parent,
 * and also ends when that descriptor does. */
enum status node_serve(const struct config *config, size_t self, struct sockets sockets,
                       int lifeline, struct error *error);
