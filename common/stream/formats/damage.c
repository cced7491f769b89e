/* A line is a damaged row if at least half of its cells look like numbers, and it either begins
 * with one or is as wide as a row. Columns that held text in the first row have no say. */
#include "stream/formats/damage.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "base/bounds.h"
#include "base/incidents.h"

struct tally {
    size_t cells;          /* up to the last that is not empty */
    size_t numeric, words; /* cells that look like numbers, and those that do not */
    bool begins_numeric, ends_in_word;
    bool has_joint; /* a cell looks like a number but is none, as where two have run together */
};

bool cell_looks_numeric(struct cell cell)
{
    size_t digits = 0, noise = 0;
    for (size_t i = 0; i < cell.length; i++) {
        char byte = cell.text[i];
        if (byte >= '0' && byte <= '9')
            digits++;
        else if (byte_is_noise(byte) || (unsigned char)byte > '~')
            noise += byte != '\0';
        else if (!strchr("+-.,eE", byte))
            return false;
    }
    return digits > noise;
}

static struct tally tally_of(const struct decoder *decoder, struct cell line, char separator)
{
    const struct source_layout *layout = &decoder->layout;
    struct tally tally = {0};
    struct cell *cells = line_cells(decoder->arena, line, separator, &tally.cells);
    for (size_t c = 0; c < tally.cells; c++) {
        if (cell_is_missing(cells[c], decoder->spec) || (c < layout->width && layout->unusable[c]))
            continue;
        bool numeric = cell_looks_numeric(cells[c]);
        tally.begins_numeric |= numeric && tally.words == 0;
        tally.has_joint |= numeric && !cell_number(cells[c], &(char){0}, &(double){0});
        tally.ends_in_word = !numeric;
        tally.numeric += numeric;
        tally.words += !numeric;
    }
    return tally;
}

/* With one column there is no separator to count, but each number has at most one point. */
static size_t count_points(struct cell line)
{
    size_t points = 0;
    for (size_t i = 0; i < line.length; i++)
        points += line.text[i] == '.';
    return points;
}

size_t damage_count_samples(const struct decoder *decoder, struct cell line, char separator,
                            size_t *open_cells)
{
    size_t width = decoder->layout.width;
    struct tally tally = tally_of(decoder, line, separator);
    if (tally.numeric == 0 || tally.numeric < tally.words ||
        (!tally.begins_numeric && tally.cells < width))
        return 0;
    bool is_rest = *open_cells > 0 && tally.words == 0 && *open_cells + tally.cells == width + 1;
    *open_cells = tally.ends_in_word ? tally.cells : 0;
    if (is_rest)
        return 0;
    if (width == 1)
        return tally.cells == 1 ? max_size(count_points(line), 1) : 1;
    /* Rows that run together keep their separators. A joint shows that part of a row is among them,
     * and without one a few cells too many are taken for a fault within one row. */
    size_t separators = tally.cells - 1, in_row = width - 1;
    size_t rounding = tally.has_joint ? in_row - 1 : (in_row - 1) / 2;
    return max_size((separators + rounding) / in_row, 1);
}

void damage_report(struct decoder *decoder, uint64_t line, const char *format, ...)
{
    char reason[ERROR_TEXT_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(reason, sizeof reason, format, arguments);
    va_end(arguments);
    decoder->bad_rows++;
    error_set(&decoder->skipped, STATUS_TROUBLE, "%s:%" PRIu64 ": skipped %s", decoder->name, line,
              reason);
}

void damage_warn(struct decoder *decoder, uint64_t line, const char *text)
{
    struct error earlier = decoder->warning;
    error_set(&decoder->warning, STATUS_OK, "%s%s%s:%" PRIu64 ": %s", earlier.text,
              earlier.text[0] ? ". " : "", decoder->name, line, text);
}
