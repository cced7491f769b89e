/* Decides, for a table of text, which of the point and the comma is the decimal mark and which
 * marks thousands. One cell such as 1,020 cannot tell, so the rows around it are looked at. */
#pragma once

#include "stream/formats/dialect.h"

struct marks {
    char decimal; /* that numbers are read with; 0 until one with a mark has been read */
    char proven;  /* the decimal mark that the configuration or a chosen cell leaves; or 0 */
    char hint;    /* likewise, by a column that is not chosen */
    bool
        has_groups; /* `decimal` is configured, or a cell surely has the other mark for thousands */
    bool doubts_point;            /* a cell such as 1.020 has been seen */
    bool doubts_comma;            /* a cell such as 1,020 has been seen */
    uint64_t rows;                /* that have been read */
    uint64_t surveyed_to;         /* the number of the last line that was looked ahead at */
    struct column_marks *columns; /* for each pick */
};

/* For a decoder whose picks are known. */
struct marks marks_create(const struct decoder *decoder);

/* Whether a row of bare numbers can be read with a decimal point, and without `marks_settle`. */
bool marks_allow_plain_row(const struct marks *marks, struct cell line);

/* Settles the marks for the row in `cells`, which `dialect->body` has just passed. It may look at
 * the rows that follow, and sets `needs_bytes` if those have yet to come. It fails if two readings
 * fit. `last` says that no bytes follow the cursor's. */
enum status marks_settle(struct marks *marks, struct decoder *decoder,
                         const struct dialect *dialect, const struct cell *cells, bool last,
                         bool *needs_bytes, struct error *error);

/* Reads a cell of a row whose marks are settled, and returns whether it is a number. */
bool marks_read(const struct marks *marks, struct cell cell, double *value);
