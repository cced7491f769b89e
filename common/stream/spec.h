/* A stream as the configuration describes it. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* What a stream is to its node. */
enum role {
    ROLE_INPUT,
    ROLE_REFERENCE,
    ROLE_SECOND,
    ROLE_LABELS,
    ROLE_COUNT
};

extern const char *const role_names[ROLE_COUNT];

/* Whether a filter is applied to the stream, and so whether it has taps. */
static inline bool role_is_filtered(enum role role)
{
    return role == ROLE_INPUT || role == ROLE_SECOND;
}

/* One entry of `channels`: a name, a number from 1, or a range of numbers. */
struct selector {
    const char *text;
    bool quoted; /* a quoted number is tried as a name first */
};

enum header_rule {
    HEADER_DETECT,
    HEADER_UNLESS_NUMBERS, /* for a table whose number of rows is checked anyway */
    HEADER_PRESENT,
    HEADER_ABSENT
};

struct stream_spec {
    const char *path;            /* NULL if the node has no such stream; "-" for stdin */
    const char *place;           /* "network.yaml:14", for messages */
    const struct format *format; /* NULL: tell it from the name or the content */
    size_t width;                /* channels in a frame of a raw format */
    enum header_rule header;
    struct selector *channels; /* none: all */
    size_t channel_count;
};
