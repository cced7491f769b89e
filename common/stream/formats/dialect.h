/* Works out how a table of text was saved, and where its rows begin. */
#pragma once

#include "stream/formats/cells.h"

/* What a column holds in the first row that has values. */
enum column_kind {
    HOLDS_NOTHING,
    HOLDS_NUMBER,
    HOLDS_STAMP, /* a date or a time of day */
    HOLDS_TEXT
};

struct dialect {
    char separator;     /* between cells; a space stands for any blanks */
    size_t least_cells; /* in a row; fewer than `most_cells` if rows leave off the last columns */
    size_t most_cells;  /* in a row, without empty ones at its end */
    const enum column_kind *kinds; /* for each of `most_cells` */
    struct cursor body;            /* at the first row of samples */
    bool starts_cut;               /* that row was under way when the device was opened */
};

/* What a line is like under the separator that suits it best. */
struct line_shape {
    char separator;
    size_t count, used; /* of cells: all, and those up to the last that is not empty */
    size_t numbers;     /* cells that hold a number */
    size_t words;       /* cells that hold no number, time or missing value */
    bool begins_with_word;
};

struct line_shape dialect_shape(struct arena *arena, const struct stream_spec *spec,
                                struct cell line);

/* Sets the decoder's layout, unless more bytes must come first. The result depends only on the
 * text, not on how much more of it has arrived. */
enum status dialect_find(struct decoder *decoder, struct span bytes, bool last,
                         struct dialect *dialect, struct error *error);

/* For a cursor that gave no line: fails if that is because the line is too long. */
enum status dialect_check_length(const struct decoder *decoder, const struct cursor *cursor,
                                 struct error *error);
