/* Reads chosen columns of a recording straight from its source, so that a missing value stays NaN.
 */
#pragma once

#include "inspect/profile.h"
#include "stream/source/source.h"

/* Which columns to read, and how much of them to keep. */
struct column_request {
    struct source_selection selection;
    size_t most_values; /* that the excerpt may hold */
    bool to_end;        /* the rows after the excerpt are read too, for the count and profiles */
};

struct columns {
    struct matrix excerpt;    /* the first rows, with a column for each pick */
    struct profile *profiles; /* for each pick, of its finite values in all rows that were read */
    uint64_t rows;            /* that were read */
    double rate;              /* in Hz as the file states it, or 0 */
};

/* Reads the header alone. The layout and the format's name are in the arena. */
enum status columns_layout(struct arena *arena, const struct stream_spec *spec,
                           struct source_layout *layout, const char **format, struct error *error);
/* The result is in the arena. After a failure, it has the rows before the fault. */
enum status columns_read(struct arena *arena, const struct stream_spec *spec,
                         struct column_request request, struct columns *columns,
                         struct error *error);
