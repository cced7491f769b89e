/* Numbers are names where pandas has numbered the columns, or where each column is a wavelength or
 * a sensor's id. Such a row is in order, and unlike the rows under it. A first sample can be both
 * by chance, so the stream's `header` must then say which it is. */
#include "stream/formats/first_row.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/formats/damage.h"
#include "stream/formats/names_row.h"
#include "stream/formats/numerals.h"

#define ROWS_FOR_RANGE 10 /* that show which values a column takes */
#define SMALL_STEP 10     /* within which a row of integers is like the next */

/* The row's numbers by themselves, without a first cell that is empty or text. */
struct run {
    size_t start, count;
    bool are_numbers, are_integers;
    bool rises, falls; /* from each to the next */
    bool has_negative;
    bool counts; /* 0, 1, 2 or 1, 2, 3 */
    double first;
};

/* The row beside those under it. */
struct contrast {
    size_t rows;         /* under it */
    size_t odd_column;   /* the first with text over a number or a time; or SIZE_MAX */
    bool repeats_text;   /* a cell's text is in the next row too, or both are times */
    bool is_quoted;      /* all its numbers are, and the next row has no quotes */
    bool has_fractions;  /* some column has no integer under it */
    bool all_fractions;  /* no column has */
    bool has_jump;       /* some column has only values far from the row's */
    bool is_outside;     /* each of its numbers is far outside the range of its column */
    bool starts_counter; /* its first number is 1 less than the next row's, and so on */
};

static struct run run_of(const struct sniffer *sniffer, struct row row)
{
    struct run run = {.start = !sniffer_is_number(sniffer, row.cells[0])};
    run.count = row.used > run.start ? row.used - run.start : 0;
    run.are_numbers = run.are_integers = run.rises = run.falls = run.counts = run.count > 0;
    double previous = 0;
    for (size_t c = run.start; c < row.used; c++) {
        struct numeral numeral = numeral_of(row.cells[c]);
        bool is_first = c == run.start;
        run.first = is_first ? numeral.value : run.first;
        run.are_numbers &= numeral.is_number;
        run.are_integers &= numeral_is_integer(row.cells[c]);
        run.rises &= is_first || numeral.value > previous;
        run.falls &= is_first || numeral.value < previous;
        run.has_negative |= numeral.value < 0;
        run.counts &= numeral.value == run.first + (double)(c - run.start);
        previous = numeral.value;
    }
    run.counts &= run.are_integers && (run.first == 0 || run.first == 1);
    return run;
}

static void compare_text(struct sniffer *sniffer, size_t index, struct row row, char separator,
                         struct contrast *contrast)
{
    for (size_t i = 1; i <= LINES_COMPARED && sniffer_has_line(sniffer, index + i); i++) {
        struct cell line = sniffer->lines[index + i].text, own = sniffer->lines[index].text;
        struct row next = sniffer_row(sniffer, line, separator);
        for (size_t c = 0; c < min_size(row.count, next.count); c++) {
            struct cell cell = row.cells[c], under = next.cells[c];
            if (!sniffer_is_text(sniffer, cell))
                continue;
            if (sniffer_is_number(sniffer, under) || (cell_is_stamp(under) && !cell_is_stamp(cell)))
                contrast->odd_column = min_size(contrast->odd_column, c);
            contrast->repeats_text |=
                cell_is_stamp(cell) ||
                (cell.length == under.length && memcmp(cell.text, under.text, cell.length) == 0);
        }
        contrast->is_quoted |= i == 1 && own.text[0] == '"' && own.text[own.length - 1] == '"' &&
                               !memchr(line.text, '"', line.length);
    }
    /* A spreadsheet quotes only the numbers that hold a comma. */
    for (size_t c = 0; c < row.count; c++)
        contrast->is_quoted &= !memchr(row.cells[c].text, ',', row.cells[c].length);
}

struct range {
    double least, most;
    bool has_integer;
};

static void compare_numbers(struct sniffer *sniffer, size_t index, struct row row, struct run run,
                            char separator, struct contrast *contrast)
{
    struct arena *arena = sniffer->decoder->arena;
    size_t end = sniffer_sample(sniffer, index), used;
    struct range *ranges = arena_take(arena, row.used, sizeof *ranges);
    struct cell *cells = arena_take(arena, row.used, sizeof *cells);
    for (size_t c = 0; c < row.used; c++)
        ranges[c] = (struct range){INFINITY, -INFINITY, false};
    contrast->rows = end - index - 1;
    contrast->starts_counter = contrast->all_fractions = contrast->rows > 0;
    contrast->is_outside = contrast->rows >= ROWS_FOR_RANGE;
    for (size_t i = index + 1; i < end; i++) {
        size_t count = line_split(sniffer->lines[i].text, separator, cells, row.used, &used);
        for (size_t c = run.start; c < min_size(count, row.used); c++) {
            struct numeral numeral = numeral_of(cells[c]);
            if (!numeral.is_number)
                continue;
            ranges[c] = (struct range){fmin(ranges[c].least, numeral.value),
                                       fmax(ranges[c].most, numeral.value),
                                       ranges[c].has_integer || numeral_is_integer(cells[c])};
            if (c == 0 && i <= index + LINES_COMPARED)
                contrast->starts_counter &= numeral.value == run.first + (double)(i - index);
            if (i == index + 1)
                contrast->has_jump |=
                    fabs(numeral.value - numeral_of(row.cells[c]).value) > SMALL_STEP;
        }
    }
    contrast->starts_counter &= run.start == 0;
    for (size_t c = run.start; c < row.used; c++) {
        struct range range = ranges[c];
        double value = numeral_of(row.cells[c]).value, span = range.most - range.least;
        contrast->has_fractions |= span >= 0 && !range.has_integer;
        contrast->all_fractions &= span >= 0 && !range.has_integer;
        contrast->is_outside &=
            span > 0 && (value < range.least - span || value > range.most + span);
    }
}

/* Whether numbers in order are unlike the rows under them, as names would be. */
static bool stands_out(struct run run, struct contrast contrast)
{
    if (contrast.repeats_text || contrast.starts_counter)
        return false;
    if (run.counts && run.count > 1)
        return contrast.has_fractions || contrast.has_jump;
    if (run.counts && run.first == 0)
        return contrast.has_fractions || contrast.is_outside;
    bool has_other_form = run.are_integers && contrast.all_fractions && contrast.rows > 1;
    return run.count > 2 ? has_other_form || contrast.is_outside
                         : run.count == 2 && has_other_form && contrast.is_outside;
}

/* Under `header: true`, the names may have been on an earlier line that does not fit the rows. */
static bool follows_heading(const struct sniffer *sniffer, size_t index, struct row row,
                            char separator)
{
    if (index > 0)
        return sniffer_row(sniffer, sniffer->lines[index - 1].text, separator).used > 1;
    return sniffer->comment.length > 0 &&
           names_row_fits(sniffer_row(sniffer, sniffer->comment, separator), row);
}

static enum status either(const struct decoder *decoder, uint64_t line, const char *why,
                          struct error *error)
{
    error_set(error, STATUS_BAD_INPUT,
              "%s:%" PRIu64 ": the first row %s, so it may name the columns; set the "
              "stream's header to true or false",
              decoder->name, line, why);
    error->cause = CAUSE_HEADER_UNDECIDED;
    return STATUS_BAD_INPUT;
}

/* For a row that nothing marks as names, where the stream says that it has a header. */
static enum status check_stated_names(struct decoder *decoder, uint64_t line, struct run run,
                                      struct contrast contrast, struct error *error)
{
    bool is_in_order = run.rises || run.falls;
    if (contrast.repeats_text ||
        (run.are_numbers && !is_in_order && (!run.are_integers || run.has_negative)))
        return bad_input(error,
                         "%s:%" PRIu64 ": the first row is a sample like those under it; remove "
                         "the stream's `header`, or put the names in quotes if they are names",
                         decoder->name, line);
    if (run.are_numbers && !run.counts)
        damage_warn(decoder, line,
                    "this row of numbers is taken for the columns' names; remove the stream's "
                    "`header` if it is a sample");
    return STATUS_OK;
}

enum status first_row_is_names(struct sniffer *sniffer, size_t index, char separator,
                               bool *is_names, struct error *error)
{
    struct decoder *decoder = sniffer->decoder;
    enum header_rule rule = decoder->spec->header;
    *is_names = false;
    if (rule == HEADER_ABSENT)
        return STATUS_OK;
    struct row row = sniffer_row(sniffer, sniffer->lines[index].text, separator);
    struct run run = run_of(sniffer, row);
    struct contrast contrast = {.odd_column = SIZE_MAX};
    uint64_t line = sniffer->lines[index].after.line;
    compare_text(sniffer, index, row, separator, &contrast);
    bool is_in_order = run.are_numbers && (run.rises || run.falls) && rule != HEADER_UNLESS_NUMBERS;
    if (is_in_order)
        compare_numbers(sniffer, index, row, run, separator, &contrast);
    if (sniffer->needs_bytes)
        return STATUS_OK;
    bool is_odd = contrast.odd_column != SIZE_MAX;
    bool is_unusual = is_in_order && stands_out(run, contrast);
    *is_names = contrast.is_quoted ||
                (is_odd && (rule == HEADER_PRESENT || names_are_chosen(decoder->spec)));
    if (*is_names)
        return STATUS_OK;
    if (rule == HEADER_PRESENT) {
        *is_names = is_unusual || run.counts || !follows_heading(sniffer, index, row, separator);
        return *is_names && !is_unusual ? check_stated_names(decoder, line, run, contrast, error)
                                        : STATUS_OK;
    }
    if (is_odd) {
        struct cell cell = row.cells[contrast.odd_column];
        return bad_input(error,
                         "%s:%" PRIu64 ": column %zu holds \"%.*s\", which is not a number, among "
                         "numbers; mend it, or set the stream's header to true or false",
                         decoder->name, line, contrast.odd_column + 1,
                         (int)min_size(cell.length, 40), cell.text);
    }
    if (rule == HEADER_DETECT && run.counts && run.first == 0 && row.texts == 0 &&
        row.used == row.count && row.count > 2)
        return either(decoder, line, "counts 0, 1, 2", error);
    if (is_unusual && !is_live_pipe(decoder))
        return either(decoder, line, "is in order and unlike those under it", error);
    if (is_unusual)
        damage_warn(decoder, line,
                    "the first row is taken for a sample, but may name the columns; set the "
                    "stream's header to true or false");
    return STATUS_OK;
}
