/* Most tables prove their decimal mark at once, with a cell such as 0.125 or 2,5. Until one does,
 * every mark is followed by three digits, and is judged by three things:
 * - Integers such as 980 beside 1,020 in one column suggest a thousands mark.
 * - Without those the mark is a decimal one, with a warning where the separator makes that
 *   unusual. A quoted comma between commas is as often one as the other, and is a fault.
 * - Columns that are not chosen may prove a mark. That is weak, since they may hold anything.
 *
 * Rows that have been read cannot be taken back, so a later row that contradicts them is a fault.
 */
#include "stream/formats/marks.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/formats/damage.h"
#include "stream/formats/numerals.h"

#define WATCHED_ROWS 256 /* in which integers are noted, unless a decimal point is proven */
#define SURVEYED_LINES 1000
#define SURVEYED_LINES_LIVE 25
#define SURVEYED_BYTES MIB

struct column_marks {
    double largest_doubtful; /* the magnitude of a cell such as 1,020, read as 1.02; or 0 */
    double largest_integer;  /* the magnitude of one of three digits; or 0 */
    double first_integer;    /* of three digits; or 0 */
    bool integers_differ;    /* so they are not one marker of a missing value, such as -999 */
    bool has_fraction;       /* a cell has proven the decimal mark */
};

/* What marks are judged by. */
struct table {
    const struct decoder *decoder;
    char separator;
};

struct marks marks_create(const struct decoder *decoder)
{
    char decimal = decoder->spec->decimal;
    return (struct marks){
        .decimal = decimal,
        .proven = decimal,
        .has_groups = decimal != 0,
        .columns = arena_take(decoder->arena, decoder->pick_count, sizeof(struct column_marks))};
}

bool marks_allow_plain_row(const struct marks *marks, struct cell line)
{
    if (marks->decimal == '.' && (marks->proven == '.' || marks->rows >= WATCHED_ROWS))
        return true;
    return (marks->proven || marks->rows >= WATCHED_ROWS) && !memchr(line.text, '.', line.length);
}

static void note_integer(struct column_marks *column, double value)
{
    if (fabs(value) < 100 || fabs(value) > 999)
        return;
    column->first_integer = column->first_integer != 0 ? column->first_integer : value;
    column->integers_differ |= value != column->first_integer;
    column->largest_integer = fmax(column->largest_integer, fabs(value));
}

/* Noting a row twice changes nothing. */
static void note_row(struct marks *marks, const struct decoder *decoder, const struct cell *cells)
{
    for (size_t i = 0; i < decoder->pick_count; i++) {
        struct cell cell = cells[decoder->picks[i]];
        struct numeral numeral = numeral_of(cell);
        struct column_marks *column = &marks->columns[i];
        if (!numeral.is_number || cell_is_missing(cell, decoder->spec))
            continue;
        if (numeral.doubtful) {
            marks->doubts_point |= numeral.doubtful == '.';
            marks->doubts_comma |= numeral.doubtful == ',';
            column->largest_doubtful = fmax(column->largest_doubtful, fabs(numeral.value));
        } else if (numeral.proves) {
            marks->proven = (char)(marks->proven ? marks->proven : numeral.proves);
            marks->has_groups |= numeral.proves == marks->proven &&
                                 memchr(cell.text, other_mark(marks->proven), cell.length);
            column->has_fraction = true;
        } else if (numeral_is_integer(cell)) {
            note_integer(column, numeral.value);
        }
    }
}

/* Whether the column has integers that only a thousands mark would put among its other numbers. */
static bool suggests_thousands(const struct column_marks *column)
{
    bool is_marker =
        !column->integers_differ && (column->first_integer < 0 || column->first_integer == 999);
    return column->largest_doubtful > 0 && column->largest_integer > column->largest_doubtful &&
           !is_marker && !column->has_fraction;
}

static bool any_suggests_thousands(const struct marks *marks, const struct decoder *decoder)
{
    for (size_t i = 0; i < decoder->pick_count; i++)
        if (suggests_thousands(&marks->columns[i]))
            return true;
    return false;
}

/* Whether tables with this separator rarely have this mark for anything but decimals. */
static bool is_conventional(char mark, struct table table)
{
    bool has_semicolons = table.separator == ';' && table.decoder->layout.width > 1;
    return has_semicolons == (mark == ',');
}

/* The decimal mark that the rows so far leave, or 0 if they leave both. */
static char decide(const struct marks *marks, struct table table)
{
    if (marks->proven || marks->doubts_point == marks->doubts_comma)
        return marks->proven;
    char mark = marks->doubts_point ? '.' : ',', separator = table.separator;
    if (marks->hint == mark)
        return mark;
    if (any_suggests_thousands(marks, table.decoder))
        return (char)(marks->hint || (mark == ',' && separator == ',') ? other_mark(mark) : 0);
    if (marks->hint && separator == ',')
        return '.';
    return (char)(marks->hint == ',' || (mark == ',' && separator == ',') ? 0 : mark);
}

/* The first pick whose cell has two readings, or SIZE_MAX. */
static size_t find_doubt(const struct marks *marks, struct table table, const struct cell *cells)
{
    char decimal = decide(marks, table);
    bool has_changed = marks->decimal && decimal != marks->decimal;
    for (size_t i = 0; i < table.decoder->pick_count; i++) {
        struct numeral numeral = numeral_of(cells[table.decoder->picks[i]]);
        const struct column_marks *column = &marks->columns[i];
        if (has_changed && (numeral.proves || numeral.doubtful || suggests_thousands(column)))
            return i;
        if (!numeral.doubtful || numeral.doubtful == decimal)
            continue;
        /* Some loggers write one column with a decimal point, and another with a decimal comma. */
        bool is_quoted_comma = table.separator == ',' && decimal == '.' && !column->has_fraction;
        if (!decimal || !(marks->has_groups || is_quoted_comma || suggests_thousands(column)))
            return i;
    }
    return SIZE_MAX;
}

static void note_hint(struct marks *marks, const struct decoder *decoder, const struct cell *cells)
{
    for (size_t c = 0; c < decoder->layout.width && !marks->hint; c++)
        if (!decoder->layout.unusable[c])
            marks->hint = numeral_of(cells[c]).proves;
}

/* Notes the rows after those in `cells`, until the marks of that one are proven. Returns false if
 * more bytes must come first. It then changes nothing, so that their timing does not matter. */
static bool survey(struct marks *marks, struct table table, struct cursor cursor,
                   const struct cell *cells, bool last)
{
    const struct decoder *decoder = table.decoder;
    size_t width = decoder->layout.width, size = cursor.bytes.size, used;
    uint64_t end = cursor.line + (is_live_pipe(decoder) ? SURVEYED_LINES_LIVE : SURVEYED_LINES);
    struct marks seen = *marks;
    seen.columns =
        arena_copy(decoder->arena, marks->columns, decoder->pick_count, sizeof *seen.columns);
    struct cell *next = arena_take(decoder->arena, width, sizeof *next), line;
    note_hint(&seen, decoder, cells);
    while (cursor.line < end && !(seen.proven && find_doubt(&seen, table, cells) == SIZE_MAX)) {
        if (!cursor_take_line(decoder->arena, &cursor, last, &line)) {
            if (!last && cursor.bytes.size <= MAX_LINE_BYTES)
                return false;
            break;
        }
        if (size - cursor.bytes.size > SURVEYED_BYTES)
            break;
        size_t count = line_split(line, table.separator, next, width, &used);
        for (size_t c = count; c < width; c++)
            next[c] = (struct cell){"", 0};
        /* A last line without an end may be cut, so that 1,020 shows as 1,02. */
        if (line_is_comment(line) || used > width || cursor.is_unended)
            continue;
        note_row(&seen, decoder, next);
        note_hint(&seen, decoder, next);
    }
    seen.columns = memcpy(marks->columns, seen.columns, decoder->pick_count * sizeof *seen.columns);
    seen.surveyed_to = cursor.line;
    *marks = seen;
    return true;
}

static enum status two_readings(const struct decoder *decoder, uint64_t line, size_t column,
                                struct cell cell, struct error *error)
{
    return bad_input(error,
                     "%s:%" PRIu64 ": column %zu holds \"%.*s\", and the rows do not show whether "
                     "the table's marks are decimal or thousands marks; set the stream's `decimal` "
                     "to point or comma",
                     decoder->name, line, column + 1, (int)min_size(cell.length, 40), cell.text);
}

/* Whether a chosen cell has a point or a comma that is not the decimal mark. */
static bool has_other_mark(const struct marks *marks, const struct decoder *decoder,
                           const struct cell *cells)
{
    for (size_t i = 0; i < decoder->pick_count; i++) {
        struct cell cell = cells[decoder->picks[i]];
        for (const char *at = cell.text; at < cell.text + cell.length; at++)
            if ((*at == '.' || *at == ',') && *at != marks->decimal)
                return true;
    }
    return false;
}

/* Takes a decimal mark for the first row that has a mark. */
static void adopt(struct marks *marks, struct decoder *decoder, char separator, uint64_t line)
{
    struct table table = {decoder, separator};
    marks->decimal = decide(marks, table);
    bool is_decimal = marks->decimal == (marks->doubts_point ? '.' : ',');
    if (!marks->proven && is_decimal && marks->hint != marks->decimal && marks->surveyed_to > 0 &&
        !is_conventional(marks->decimal, table))
        damage_warn(decoder, line,
                    "every mark has three digits after it, and is read as a decimal mark rather "
                    "than a thousands mark; set the stream's `decimal` to point or comma");
    /* A live row may have lost its first digits, which must not put all later rows in doubt. */
    if (is_live_pipe(decoder))
        marks->proven = marks->decimal;
}

enum status marks_settle(struct marks *marks, struct decoder *decoder,
                         const struct dialect *dialect, const struct cell *cells, bool last,
                         bool *needs_bytes, struct error *error)
{
    struct table table = {decoder, dialect->separator};
    if (decoder->spec->decimal ||
        (marks->rows >= WATCHED_ROWS && !has_other_mark(marks, decoder, cells)))
        return STATUS_OK;
    note_row(marks, decoder, cells);
    bool is_guess =
        !marks->proven && !marks->decimal && (marks->doubts_point || marks->doubts_comma);
    /* Looking ahead costs a file nothing, but delays a pipe. */
    bool looks_ahead = find_doubt(marks, table, cells) != SIZE_MAX
                           ? !(is_live_pipe(decoder) && marks->decimal)
                           : is_guess && (is_whole_file(decoder) ||
                                          (marks->doubts_comma && dialect->separator != ';'));
    if (looks_ahead && dialect->body.line > marks->surveyed_to)
        *needs_bytes = !survey(marks, table, dialect->body, cells, last);
    if (*needs_bytes)
        return STATUS_OK;
    size_t pick = find_doubt(marks, table, cells);
    if (pick != SIZE_MAX)
        return two_readings(decoder, dialect->body.line, decoder->picks[pick],
                            cells[decoder->picks[pick]], error);
    if (!marks->decimal)
        adopt(marks, decoder, dialect->separator, dialect->body.line);
    marks->rows++;
    return STATUS_OK;
}

bool marks_read(const struct marks *marks, struct cell cell, double *value)
{
    return numeral_read(cell, (char)(marks->decimal ? marks->decimal : '.'), value);
}
