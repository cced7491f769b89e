/* A node's inputs and output, from one run to the next. */
#pragma once

#include "reader.h"
#include "wire/message.h"
#include "writer.h"

struct streams {
    const struct config *config;
    size_t self;
    uv_async_t *news;

    /* During a run: */
    struct reader *reader;
    struct writer *writer; /* only on the output's node */
    double timeout;
    struct error reason; /* for the latest report */

    bool stdin_is_spent, output_is_ours;
};

enum status streams_open(struct streams *streams, const struct settings *settings, bool overwrite,
                         struct error *error);
void streams_close(struct streams *streams);

/* After `news`: a warning, if `notice` gets a text; and whether the run must fail. */
enum status streams_check(struct streams *streams, struct error *notice, struct error *error);
/* Adds how far the input has been read, and what is holding the node up. */
void streams_describe(struct streams *streams, struct report *report);
