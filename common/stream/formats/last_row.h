/* Tells whether a last line without a line end is a whole row, or was cut when its recorder died.
 * Many whole files end so too. The clue is how the earlier rows wrote their last number. */
#pragma once

#include "stream/formats/cells.h"

/* How the first rows of a table wrote the cell that ends them. It starts as zeros. */
struct row_endings {
    size_t rows;                          /* that ended in a number */
    size_t least_length;                  /* of those numbers, without a sign */
    size_t least_decimals, most_decimals; /* their characters after the decimal mark */
    bool pads_zeros;                      /* a fraction ended in 0, so none is ever left off */
    bool has_empty;                       /* a row ended in an empty cell */
};

void last_row_note(struct row_endings *endings, struct cell line, char separator);

enum row_end {
    ROW_WHOLE,
    ROW_PERHAPS_CUT,
    ROW_CUT
};

/* Judges the last cell of such a line, which has as many cells as a row. */
enum row_end last_row_judge(const struct row_endings *endings, struct cell line, char separator);
