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

/* What a stream's samples are placed by. */
enum clock_kind {
    CLOCK_NONE,
    CLOCK_INDEX, /* a column that counts samples */
    CLOCK_TIME,  /* a column of seconds */
    CLOCK_KINDS
};

extern const char *const clock_names[CLOCK_KINDS];

enum empty_rows {
    EMPTY_ROWS_DETECT, /* skipped, unless the table has one column */
    EMPTY_ROWS_SKIP,
    EMPTY_ROWS_MISSING
};

struct stream_spec {
    const char *path;            /* NULL if the node has no such stream; "-" for stdin */
    const char *place;           /* "network.yaml:14", for messages */
    const struct format *format; /* NULL: tell it from the name or the content */
    size_t width;                /* channels in a frame of a raw format */
    struct selector *channels;   /* none: all */
    size_t channel_count;
    bool any_usable; /* without `channels`: all that hold numbers at the commonest rate */

    char separator, decimal; /* of text; 0 to detect them. A space stands for any blanks */
    enum header_rule header;
    enum empty_rows empty_rows;
    enum clock_kind clock;
    struct selector clock_column;
    double wrap;              /* the period of an index, or 0 to detect it */
    struct selector *missing; /* markers of a missing value */
    size_t missing_count;
    struct selector *classes; /* of labels: what stands for 1 and 2, or NULL */
};
