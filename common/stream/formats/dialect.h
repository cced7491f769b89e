/* Works out how a table of text was saved, and where its rows begin. */
#pragma once

#include "stream/formats/cells.h"

struct dialect {
    char separator;     /* between cells; a space stands for any blanks */
    char decimal;       /* '.', ',', or 0 until a number has shown which */
    struct cursor body; /* at the first row of samples */
    bool starts_cut;    /* that row was under way when the device was opened */
};

/* The separators that are detected, the first of which wins a tie. */
#define SEPARATORS "\t;|, "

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
