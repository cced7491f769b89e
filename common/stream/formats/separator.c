#include "stream/formats/separator.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/formats/numerals.h"

/* Different last digits that are more like tenths than like a column of classes. */
#define DIGITS_OF_TENTHS 5

static bool holds(struct cell text, char letter)
{
    return memchr(text.text, letter, text.length) != NULL;
}

/* The share of the cells that are no text. A number with thousands marks counts a little less
 * where it might be two: "1,5 234,5" is two numbers, rather than 1, 5 234 and 5. */
static double share_of_values(const struct sniffer *sniffer, struct row row, char separator)
{
    size_t count = min_size(row.count, MAX_COLUMNS);
    double texts = (double)row.texts;
    for (size_t c = 0; c < count && (separator == ',' || separator == ' ' || row.used < 2); c++)
        if (!cell_number(row.cells[c], &(char){0}, &(double){0}) &&
            sniffer_is_number(sniffer, row.cells[c]))
            texts += 0.1;
    return 1 - texts / (double)count;
}

char separator_of_line(const struct sniffer *sniffer, struct cell line)
{
    /* Decimal commas can stand between commas only in quotes. */
    bool bars_comma = sniffer->decoder->spec->decimal == ',' && !holds(line, '"');
    char best = (char)(bars_comma ? ';' : ',');
    double best_share = 0;
    for (const char *separator = SEPARATORS; *separator && !sniffer->separator; separator++) {
        struct arena_mark mark = arena_mark(sniffer->decoder->arena);
        struct row row = sniffer_row(sniffer, line, *separator);
        double share = row.count > 1 ? share_of_values(sniffer, row, *separator) : 0;
        if (share > best_share && !(bars_comma && *separator == ',')) {
            best = *separator;
            best_share = share;
        }
        arena_rewind(sniffer->decoder->arena, mark);
    }
    return (char)(sniffer->separator ? sniffer->separator : best);
}

char separator_under_names(const struct sniffer *sniffer, size_t index)
{
    struct cell line = sniffer->lines[index].text;
    char own = separator_of_line(sniffer, line), best = own;
    if (index == 0 || sniffer->separator)
        return own;
    struct arena_mark mark = arena_mark(sniffer->decoder->arena);
    struct cell above = sniffer->lines[index - 1].text;
    struct row as_own = sniffer_row(sniffer, line, own);
    bool fits = as_own.count > 1 && sniffer_row(sniffer, above, own).count == as_own.count;
    /* Blanks split any title into words, so they are not tried. */
    for (const char *other = SEPARATORS; *other != ' ' && (!fits || own == ' '); other++) {
        struct row row = sniffer_row(sniffer, line, *other);
        struct row names = sniffer_row(sniffer, above, *other);
        fits = names.used > 1 && names.count == row.count && names.numbers == 0 &&
               row.numbers > 0 && (*other != ',' || row.texts <= as_own.texts);
        best = (char)(fits ? *other : own);
        if (fits)
            break;
    }
    arena_rewind(sniffer->decoder->arena, mark);
    return best;
}

static bool is_zero_padded(struct cell cell)
{
    return cell.length > 1 && cell.text[0] == '0' && isdigit((unsigned char)cell.text[1]);
}

/* Whether two cells are written as no integers would be, but as the parts of -0,5 or 2,05 are. */
static bool are_parts(struct cell before, struct cell after)
{
    return is_zero_padded(after) || (before.length == 2 && memcmp(before.text, "-0", 2) == 0);
}

/* What a sample of lines shows if each is read as one number. */
struct as_column {
    bool fits;         /* each is a number or a missing value, and some hold the separator */
    bool has_parts;    /* see `are_parts` */
    bool is_ragged;    /* the lines differ in their number of cells */
    bool has_decimals; /* each is a number with a decimal comma, or with no mark */
    bool has_tenths;   /* each has one digit after the separator, and those vary */
};

static struct as_column read_as_column(struct sniffer *sniffer, size_t body, char separator)
{
    struct as_column column = {.has_decimals = true};
    size_t end = sniffer_sample(sniffer, body), first_count = 0, used;
    unsigned digits = 0; /* a bit for each last digit that is seen */
    bool has_one_digit = true, counts_rows = true;
    double previous = 0, value = 0;
    for (size_t i = body; i < end; i++) {
        struct cell line = cell_trimmed(sniffer->lines[i].text), cells[2];
        size_t count = line_split(line, separator, cells, 2, &used);
        if (cell_is_missing(line, sniffer->decoder->spec))
            continue;
        if (!sniffer_is_number(sniffer, line) || is_zero_padded(line) || used < count)
            return (struct as_column){0};
        first_count = first_count > 0 ? first_count : count;
        column.fits |= count > 1;
        column.has_parts |= count == 2 && are_parts(cells[0], cells[1]);
        column.is_ragged |= count != first_count;
        column.has_decimals &= numeral_read(line, ',', &(double){0});
        has_one_digit &= count == 2 && cells[1].length == 1;
        digits |= 1U << (line.text[line.length - 1] & 0xf);
        counts_rows &= numeral_read(cells[0], '.', &value) && (i == body || value == previous + 1);
        previous = value;
    }
    column.has_tenths =
        has_one_digit && !counts_rows && __builtin_popcount(digits) >= DIGITS_OF_TENTHS;
    return column;
}

static bool needs_two_columns(const struct stream_spec *spec)
{
    const char *only = spec->channel_count == 1 ? spec->channels[0].text : "";
    bool is_numbers = only[0] != '\0' && only[strspn(only, "0123456789-")] == '\0';
    return spec->channel_count > 1 || spec->clock != CLOCK_NONE ||
           (is_numbers && strcmp(only, "1") != 0);
}

static enum status one_or_more(const struct sniffer *sniffer, size_t body, char separator,
                               struct error *error)
{
    struct cell line = cell_trimmed(sniffer->lines[body].text);
    return bad_input(error,
                     "%s:%" PRIu64 ": \"%.*s\" may be one number or several; for several set the "
                     "stream's `separator` to %s, and for one set that to semicolon and `decimal` "
                     "to point or comma",
                     sniffer->decoder->name, sniffer->lines[body].after.line,
                     (int)min_size(line.length, 40), line.text,
                     separator == ',' ? "comma" : "space");
}

/* One column with decimal commas or thousands marks looks like several of integers. */
static enum status check_one_column(struct sniffer *sniffer, size_t body, char *separator,
                                    struct error *error)
{
    const struct stream_spec *spec = sniffer->decoder->spec;
    struct cell line = cell_trimmed(sniffer->lines[body].text);
    struct cell above =
        body > 0 ? cell_trimmed(sniffer->lines[body - 1].text) : (struct cell){"", 0};
    size_t used, count = line_split(line, *separator, NULL, 0, &used);
    size_t names = line_split(above, *separator, NULL, 0, &used);
    bool is_word = body > 0 && !holds(above, ',') && !holds(above, ' ');
    bool has_unit = body > 0 && strchr(")]", above.text[above.length - 1]);
    if (needs_two_columns(spec) || !sniffer_is_number(sniffer, line) ||
        (count > 1 ? body > 0 && names == count : !is_whole_file(sniffer->decoder)))
        return STATUS_OK;
    if (*separator == ',' && is_word && spec->decimal != '.' && count == 2 &&
        numeral_read(line, ',', &(double){0})) {
        *separator = ';';
        return STATUS_OK;
    }
    struct as_column column = read_as_column(sniffer, body, *separator);
    bool is_comma = *separator == ',', is_name = is_word || has_unit;
    if (!column.fits)
        return STATUS_OK;
    if (column.has_parts || (is_name && (column.is_ragged || (is_comma && column.has_decimals))))
        *separator = ';';
    else if (is_name || (is_comma && (body > 0 || (column.has_tenths && spec->channel_count == 0))))
        return one_or_more(sniffer, body, *separator, error);
    return STATUS_OK;
}

/* Whether the comma between two neighbouring cells may be inside a number. */
static bool may_join(struct cell before, struct cell after)
{
    bool has_point = holds(after, '.');
    return numeral_is_integer(before) && after.text == before.text + before.length + 1 &&
           after.length > 0 && isdigit((unsigned char)after.text[0]) &&
           numeral_of(after).is_number &&
           (!has_point || (after.length > 3 && after.text[3] == '.'));
}

/* Whether each row of the sample could be `width` cells with commas in their numbers. If
 * `needs_proof`, each number must have one comma, and some must be written as no integers are. */
static bool may_be_narrower(struct sniffer *sniffer, size_t body, size_t width, bool needs_proof)
{
    size_t end = body + 1;
    bool fits = true, has_parts = false;
    for (size_t i = body; i < end && fits; i++) {
        struct arena_mark mark = arena_mark(sniffer->decoder->arena);
        struct row row = sniffer_row(sniffer, sniffer->lines[i].text, ',');
        size_t joints = 0;
        for (size_t c = 1; c < min_size(row.used, MAX_COLUMNS); c += 1 + needs_proof) {
            joints += may_join(row.cells[c - 1], row.cells[c]);
            has_parts |= are_parts(row.cells[c - 1], row.cells[c]);
            fits &= !needs_proof || !is_zero_padded(row.cells[c - 1]);
        }
        fits &= row.used <= width + joints;
        arena_rewind(sniffer->decoder->arena, mark);
        end = i == body && fits ? sniffer_sample(sniffer, body) : end;
    }
    return fits && (has_parts || !needs_proof);
}

/* Numbers with commas in them, between commas and without quotes, cannot be told apart. */
static enum status check_bare_commas(struct sniffer *sniffer, size_t body, struct error *error)
{
    const struct stream_spec *spec = sniffer->decoder->spec;
    struct row first = sniffer_row(sniffer, sniffer->lines[body].text, ','), names = {0};
    if (body > 0)
        names = sniffer_row(sniffer, sniffer->lines[body - 1].text, ',');
    bool has_names = names.used > 1 && names.numbers == 0;
    if (spec->decimal == '.' || first.used < 3 ||
        !(has_names ? names.count < first.used && first.used <= 3 * names.used &&
                          spec->header != HEADER_ABSENT &&
                          may_be_narrower(sniffer, body, names.used, false)
                    : first.used % 2 == 0 && may_be_narrower(sniffer, body, first.used / 2, true)))
        return STATUS_OK;
    return bad_input(error,
                     "%s:%" PRIu64 ": %s, so some commas may be decimal or thousands marks; save "
                     "the table with semicolons or quotes, or set the stream's `decimal` to point "
                     "if every comma is a separator",
                     sniffer->decoder->name, sniffer->lines[body].after.line,
                     has_names ? "the row has more cells than the line above has names"
                               : "every second cell looks like a fraction");
}

enum status separator_confirm(struct sniffer *sniffer, size_t body, char *separator,
                              struct error *error)
{
    if (!sniffer->separator && (*separator == ',' || *separator == ' '))
        TRY(check_one_column(sniffer, body, separator, error));
    return *separator == ',' ? check_bare_commas(sniffer, body, error) : STATUS_OK;
}
