/* A cell as a number that may have thousands marks, and what it shows of the decimal mark. */
#pragma once

#include "stream/formats/cells.h"

/* Reads the cell with this decimal mark, '.' or ',', and returns whether it is a number. Its digits
 * may be grouped by the other of the two, or by a space, an apostrophe or an underscore. */
bool numeral_read(struct cell cell, char decimal, double *value);

struct numeral {
    bool is_number;
    char proves; /* the only decimal mark that it is a number with, as in 1.5 or 1,020,300; or 0 */
    char doubtful; /* its one mark, if that may be either kind, as in 1,020; or 0 */
    double value;  /* with a doubtful mark taken as the decimal one */
};

struct numeral numeral_of(struct cell cell);

/* Whether the cell is digits alone, perhaps after a sign. */
bool numeral_is_integer(struct cell cell);

/* Of a point and a comma, the one that `mark` is not. */
static inline char other_mark(char mark)
{
    return mark == '.' ? ',' : '.';
}
