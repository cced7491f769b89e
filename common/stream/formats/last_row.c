#include "stream/formats/last_row.h"

#include <string.h>

#include "base/bounds.h"
#include "stream/formats/numerals.h"

#define NOTED_ROWS 256
/* Earlier rows that show a fixed number of decimals, and that show a fraction never to be absent.
 */
#define ROWS_FOR_FIXED 8
#define ROWS_FOR_FRACTION 24
/* With this many decimals, a number is whole by chance once in 10,000 rows. */
#define MANY_DECIMALS 4

static struct cell last_cell(struct cell line, char separator)
{
    line = separator == ' ' ? cell_trimmed(line) : line;
    bool is_quoted = line.length > 1 && line.text[line.length - 1] == '"';
    size_t end = line.length - is_quoted, start = end;
    while (start > 0 && line.text[start - 1] != (is_quoted ? '"' : separator) &&
           line.text[start - 1] != '\t')
        start--;
    return cell_trimmed((struct cell){line.text + start, end - start});
}

/* The characters after the last point or comma, with any exponent. */
static size_t count_decimals(struct cell number)
{
    for (size_t at = number.length; at-- > 0;)
        if (number.text[at] == '.' || number.text[at] == ',')
            return number.length - at - 1;
    return 0;
}

static size_t unsigned_length(struct cell number)
{
    return number.length - (number.text[0] == '-');
}

void last_row_note(struct row_endings *endings, struct cell line, char separator)
{
    if (endings->rows >= NOTED_ROWS)
        return;
    struct cell cell = last_cell(line, separator);
    endings->has_empty |= cell.length == 0;
    if (!numeral_of(cell).is_number)
        return;
    size_t decimals = count_decimals(cell), length = unsigned_length(cell);
    bool is_first = endings->rows++ == 0;
    endings->least_length = is_first ? length : min_size(endings->least_length, length);
    endings->least_decimals = is_first ? decimals : min_size(endings->least_decimals, decimals);
    endings->most_decimals = max_size(endings->most_decimals, decimals);
    endings->pads_zeros |= decimals > 0 && cell.text[cell.length - 1] == '0';
}

enum row_end last_row_judge(const struct row_endings *endings, struct cell line, char separator)
{
    struct cell cell = last_cell(line, separator);
    if (line.text[line.length - 1] == '"' || endings->rows == 0)
        return ROW_WHOLE;
    if (cell.length == 0)
        return endings->has_empty || endings->rows < ROWS_FOR_FIXED ? ROW_PERHAPS_CUT : ROW_CUT;
    if (!numeral_of(cell).is_number)
        return ROW_WHOLE;
    size_t decimals = count_decimals(cell);
    if (decimals >= endings->least_decimals)
        return decimals < endings->most_decimals || unsigned_length(cell) < endings->least_length
                   ? ROW_PERHAPS_CUT
                   : ROW_WHOLE;
    bool is_fixed = endings->least_decimals == endings->most_decimals &&
                    endings->rows >= (endings->pads_zeros ? ROWS_FOR_FIXED : ROWS_FOR_FRACTION);
    bool lacks_fraction = decimals == 0 && endings->rows >= ROWS_FOR_FRACTION &&
                          (endings->pads_zeros || endings->most_decimals >= MANY_DECIMALS);
    bool ends_in_mark = cell.text[cell.length - 1] == '.' || cell.text[cell.length - 1] == ',';
    /* The shortest exact form of a double loses one more digit once in ten rows. */
    bool is_far_shorter =
        decimals + MANY_DECIMALS <= endings->least_decimals && endings->rows >= ROWS_FOR_FRACTION;
    return is_fixed || lacks_fraction || ends_in_mark || is_far_shorter ? ROW_CUT : ROW_PERHAPS_CUT;
}
