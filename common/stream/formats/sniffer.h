/* The first lines of a table of text, read as they are asked for, and split into cells. The
 * separator, the names and the start of the body are worked out from these. */
#pragma once

#include "stream/formats/cells.h"

#define SNIFFED_LINES                                                                              \
    500                  /* the most that are not empty, up to those that show where the body is   \
                          */
#define LINES_COMPARED 2 /* with the first row, even on a pipe */

struct sniffed_line {
    struct cell text;
    struct cursor before; /* at the start of the line */
    struct cursor after;  /* at its end */
};

/* A line, split at one separator. */
struct row {
    struct cell *cells;
    size_t count;   /* of cells */
    size_t used;    /* cells up to the last that is not empty */
    size_t numbers; /* cells that hold a number */
    size_t texts;   /* cells that hold neither a number nor a missing value */
};

struct sniffer {
    struct decoder *decoder;
    struct cursor cursor; /* after the lines that have been looked at */
    bool last;            /* no bytes follow the cursor's */
    bool needs_bytes;     /* a line was wanted that has not arrived, so nothing may be decided */
    struct sniffed_line *lines; /* so far, without comments and empty ones */
    size_t count;               /* of those lines */
    struct cell comment;        /* the last comment above the first of them */
    char separator;             /* that the configuration or a line "sep=" named, or 0 */
};

/* Reads on until `lines[index]` is there, and returns whether it is. */
bool sniffer_has_line(struct sniffer *sniffer, size_t index);
/* Reads a sample of the lines from `first` on, and returns the index after it. A pipe's sample is
 * short, since its rows wait meanwhile. A last line that may be cut is left out. */
size_t sniffer_sample(struct sniffer *sniffer, size_t first);

/* The cells are in the decoder's arena. Those past the limit on columns are left out. */
struct row sniffer_row(const struct sniffer *sniffer, struct cell line, char separator);
bool sniffer_is_number(const struct sniffer *sniffer, struct cell cell);
/* Whether the cell is neither a number nor a missing value. */
bool sniffer_is_text(const struct sniffer *sniffer, struct cell cell);

/* Whether the line has nothing but blanks and separators. */
bool sniffer_line_is_empty(struct cell line);
