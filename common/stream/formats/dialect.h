/* Works out how a table of text was saved, and where its rows begin. */
#pragma once

#include "stream/formats/cells.h"

struct dialect {
    char separator;     /* between cells; a space stands for any blanks */
    char decimal;       /* '.', ',', or 0 until a number has shown which */
    struct cursor body; /* at the first row of samples */
};

/* Sets the decoder's layout, unless more bytes must come first. The result depends only on the
 * text, not on how much more of it has arrived. */
enum status dialect_find(struct decoder *decoder, struct span bytes, bool last,
                         struct dialect *dialect, struct error *error);

/* For a cursor that gave no line: fails if that is because the line is too long. */
enum status dialect_check_length(const struct decoder *decoder, const struct cursor *cursor,
                                 struct error *error);
