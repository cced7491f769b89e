/* Writes the file of --trace: JSON Lines, with one line for each iteration. */
#pragma once

#include <stdio.h>

#include "client/client.h"

/* Of the file's format. The first line states it. */
#define TRACE_VERSION 1

struct trace_file {
    const struct config *config; /* for the nodes' names */
    const char *path;
    FILE *file;  /* NULL until the first line */
    bool *named; /* for each node, whether the names of its channels have been written */
};

/* Checks that a trace may be written at the path, and refuses a file that holds anything but an
 * earlier trace. The file is not touched until the first line, so a run that fails to start leaves
 * an earlier trace whole. */
enum status trace_file_prepare(struct trace_file *trace, const struct config *config,
                               const char *path, struct error *error);
/* A listener for a client, which writes and flushes each line to this file. */
struct trace_listener trace_file_listener(struct trace_file *trace);
/* Closes the file, if it was opened. Also takes a struct that is all zero. */
void trace_file_close(struct trace_file *trace);
