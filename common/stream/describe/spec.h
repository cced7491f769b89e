/* A stream as the configuration describes it. A node has up to one stream in each role, and each
 * stream is some channels of a source. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* What a stream is to its node. */
enum role {
    ROLE_INPUT,     /* the channels that the spatial filter is applied to */
    ROLE_REFERENCE, /* the signal that the output is to estimate */
    ROLE_SECOND,    /* the same channels in another condition, such as noise alone */
    ROLE_LABELS,    /* the class of each row */
    ROLE_COUNT
};

extern const char *const role_names[ROLE_COUNT];

/* Whether the spatial filter is applied to the stream, and so whether it has taps. */
static inline bool role_is_filtered(enum role role)
{
    return role == ROLE_INPUT || role == ROLE_SECOND;
}

/* One entry of `channels`: a name, a number from 1, or a range of numbers. */
struct selector {
    const char *text;
    bool quoted; /* a quoted number is tried as a name first */
};

/* Whether a table of text has a row of names. */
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

/* What an empty line in a table of text stands for. */
enum empty_rows {
    EMPTY_ROWS_DETECT, /* skipped, unless the table has one column */
    EMPTY_ROWS_SKIP,
    EMPTY_ROWS_MISSING
};

struct stream_spec {
    const char *path; /* NULL if the node has no such stream; "-" for stdin */
    /* The files that are read one after another, the first of which is `path`. If there are none,
     * `path` is the only one. */
    const char *const *paths;
    size_t path_count;
    const struct format *const
        *formats;                /* `format` for each of `paths`; NULL if it holds for all */
    const char *place;           /* "network.yaml:14", for messages */
    const struct format *format; /* NULL: tell it from the name or the content */
    const char *stream_name;     /* which stream of a file that has several; or NULL */
    size_t skip;                 /* rows at the start of each file that are no samples */
    size_t width;                /* channels in a row of a raw format */
    struct selector *channels;   /* all channels are taken if there are none */
    size_t channel_count;
    bool is_lsl;     /* `path` is the name of a Lab Streaming Layer stream */
    bool transpose;  /* an array has a row for each channel, not for each sample */
    bool any_usable; /* without `channels`: all that hold numbers at the commonest rate */
    bool has_above;  /* of labels: the classes come from comparing a signal with `above` */
    bool follow;     /* the end of the file is not the end of the stream, as with `tail -F` */

    char separator, decimal; /* of text; 0 to detect them. A space stands for any blanks */
    enum header_rule header;
    enum empty_rows empty_rows;
    unsigned baud; /* of a serial device, in bits a second; 0 leaves the device as it is */
    enum clock_kind clock;
    struct selector clock_column; /* the channel that holds the index or the time */
    double wrap;                  /* the period of an index, or 0 to detect it */
    double step;                  /* of an index from sample to sample, or 0 to detect it */
    double time_unit;             /* seconds in one unit of the time, or 0 to detect it */
    struct selector *missing;     /* markers of a missing value */
    size_t missing_count;
    struct selector *classes; /* of labels: what stands for 1 and 2, or NULL */
    struct selector *until;   /* of labels: the annotations that end a class without a duration */
    size_t until_count;       /* 0 if they are to be guessed */
    double above;             /* with `has_above`: the level, in the signal's unit */
    double widen; /* seconds to each side of a sample above it that are in class 1 too */
};

/* Whether it is an LSL stream of markers, which has no rows or rate of its own. */
static inline bool spec_has_markers(const struct stream_spec *spec)
{
    return spec->is_lsl && spec->classes && spec->channel_count == 0;
}

/* How many files or pipes a stream reads: 0 if the node has no such stream. */
static inline size_t spec_file_count(const struct stream_spec *spec)
{
    return spec->path_count > 0 ? spec->path_count : spec->path != NULL;
}

/* The path of one of them, counted from 0. */
static inline const char *spec_file(const struct stream_spec *spec, size_t index)
{
    return spec->path_count > 0 ? spec->paths[index] : spec->path;
}

/* The stream that reads only that one. */
struct stream_spec spec_of_file(const struct stream_spec *spec, size_t index);
