/* A trace: JSON Lines, one for each iteration. */
#pragma once

#include <stdio.h>

#include "wire/message.h"

#define TRACE_VERSION 1

struct trace_file {
    const struct config *config;
    const char *path;
    FILE *file;  /* NULL until the first line */
    bool *named; /* for each node, whether its channels have been written */
};

/* Touches nothing yet. A file that holds anything but a trace is refused. */
enum status trace_file_prepare(struct trace_file *trace, const struct config *config,
                               const char *path, struct error *error);
/* The line must have a glance for each node. Leaves `error` alone unless it fails. */
enum status trace_file_add(struct trace_file *trace, const struct trace *news, struct error *error);
void trace_file_close(struct trace_file *trace);
