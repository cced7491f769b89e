/* Sniffs a table of text. It goes down the lines, trying each separator on each, until one looks
 * like a row of samples. That begins the body, and the channels' names are looked for just above
 * it.
 *
 * Taking names for a sample, or a sample for names, would shift this stream against the others. So
 * a line with a number in its first cell is never skipped, and one that could be either is an
 * error. */
#include "stream/formats/dialect.h"

#include <inttypes.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/formats/damage.h"
#include "stream/formats/first_row.h"
#include "stream/formats/iso_time.h"
#include "stream/formats/names_row.h"
#include "stream/formats/separator.h"

/* Lines that are compared with a first row that starts with text, since it may be "key, value". */
#define LINES_COMPARED_AFTER_TEXT 24

enum status dialect_check_length(const struct decoder *decoder, const struct cursor *cursor,
                                 struct error *error)
{
    if (cursor->bytes.size <= MAX_LINE_BYTES)
        return STATUS_OK;
    return bad_input(error,
                     "%s:%" PRIu64 ": the line is longer than %zu MiB; is each row one sample?",
                     decoder->name, cursor->line + 1, MAX_LINE_BYTES / MIB);
}

struct line_shape dialect_shape(struct arena *arena, const struct stream_spec *spec,
                                struct cell line)
{
    struct arena_mark mark = arena_mark(arena);
    struct sniffer sniffer = {.decoder = &(struct decoder){.spec = spec, .arena = arena},
                              .separator = spec->separator};
    char separator = separator_of_line(&sniffer, line);
    struct row row = sniffer_row(&sniffer, line, separator);
    struct line_shape shape = {separator, row.count, row.used, row.numbers, 0, false};
    for (size_t c = 0; c < min_size(row.count, MAX_COLUMNS) && row.texts > 0; c++) {
        bool is_word =
            sniffer_is_text(&sniffer, row.cells[c]) && !iso_time_parse(row.cells[c], &(double){0});
        shape.words += is_word;
        shape.begins_with_word |= is_word && c == 0;
    }
    arena_rewind(arena, mark);
    return shape;
}

/* Whether the row has no number after its first cell, and lacks the second: an event, or a sample
 * whose values are all missing. */
static bool has_no_values(const struct sniffer *sniffer, struct row row)
{
    return row.count > 1 && cell_is_missing(row.cells[1], sniffer->decoder->spec) &&
           row.numbers == sniffer_is_number(sniffer, row.cells[0]);
}

/* Whether the table's body, or a header with numbers in it, begins at this line. */
static bool begins_body(struct sniffer *sniffer, size_t index, char separator)
{
    struct row row = sniffer_row(sniffer, sniffer->lines[index].text, separator);
    if (row.texts == 0 || sniffer_is_number(sniffer, row.cells[0]))
        return true;
    bool is_stamped = cell_is_stamp(row.cells[0]), has_numbers = row.numbers > 0;
    if (!has_numbers && !(is_stamped && has_no_values(sniffer, row)))
        return false;
    bool is_under_names = is_stamped && has_numbers && index > 0 &&
                          names_row_find(sniffer, index, row, separator).cells;
    for (size_t i = 1; i <= LINES_COMPARED_AFTER_TEXT && sniffer_has_line(sniffer, index + i);
         i++) {
        struct row next = sniffer_row(sniffer, sniffer->lines[index + i].text, separator);
        /* A line with a time belongs to the body, even if it is an event or is damaged. */
        if (is_stamped && cell_is_stamp(next.cells[0])) {
            if (is_under_names)
                return true;
            has_numbers |= next.numbers > 0;
        } else if (i > 1 && sniffer->lines[index + i].after.is_unended) {
            break;
        } else if (row.numbers == 0 ||
                   (next.numbers == 0 && next.texts > 0 && !has_no_values(sniffer, next)) ||
                   (next.count != row.count && i <= LINES_COMPARED_AFTER_TEXT / 2)) {
            return false;
        }
    }
    return has_numbers;
}

/* The first row from `body` on that has values, and so shows what the columns hold. */
static struct row first_with_values(struct sniffer *sniffer, size_t body, char separator)
{
    struct row first = sniffer_row(sniffer, sniffer->lines[body].text, separator), row = first;
    for (size_t i = 1; has_no_values(sniffer, row) && row.count <= MAX_COLUMNS; i++) {
        if (i > LINES_COMPARED_AFTER_TEXT || !sniffer_has_line(sniffer, body + i))
            return first;
        row = sniffer_row(sniffer, sniffer->lines[body + i].text, separator);
    }
    /* A first row of another width is a fault to be reported, unless it is an event. */
    bool is_event = first.texts > sniffer_is_text(sniffer, first.cells[0]);
    return row.count == first.count || (is_event && row.numbers > 0) ? row : first;
}

/* Some devices begin with a row of zeros, which does not show which columns hold text. */
static bool is_all_zeros(struct row row)
{
    double value = 0;
    for (size_t c = 0; c < min_size(row.count, MAX_COLUMNS); c++)
        if (!cell_number(row.cells[c], &(char){0}, &value) || value != 0)
            return false;
    return true;
}

/* Sets the layout, and what the dialect says of the rows' cells. */
static void set_layout(struct sniffer *sniffer, struct row names, struct row first, bool has_body,
                       struct dialect *dialect)
{
    struct decoder *decoder = sniffer->decoder;
    struct source_layout *layout = &decoder->layout;
    bool ends_in_separator = first.used + 1 == first.count && first.count > 1;
    size_t width = max_size(
        names.cells ? max_size(names.used, first.used) : first.count - ends_in_separator, 1);
    dialect->least_cells = min_size(width, first.count);
    dialect->most_cells = width;
    /* A column that the rows leave off is a channel only for a stream that may ask for it. */
    layout->width = decoder->spec->channel_count > 0 ? width : dialect->least_cells;
    bool *unusable = arena_take(decoder->arena, width, sizeof *unusable);
    enum column_kind *kinds = arena_take(decoder->arena, width, sizeof *kinds);
    layout->names = names.cells ? arena_take(decoder->arena, width, sizeof *layout->names) : NULL;
    for (size_t c = 0; c < width; c++) {
        struct cell cell = c < first.count ? first.cells[c] : (struct cell){"", 0};
        unusable[c] = has_body && (c >= first.count || sniffer_is_text(sniffer, cell));
        kinds[c] = cell.length == 0 ? HOLDS_NOTHING : unusable[c] ? HOLDS_TEXT : HOLDS_NUMBER;
        kinds[c] = unusable[c] && cell_is_stamp(cell) ? HOLDS_STAMP : kinds[c];
        if (names.cells)
            layout->names[c] =
                c < names.count ? names_row_name(decoder->arena, names.cells[c]) : "";
    }
    dialect->kinds = kinds;
    layout->unusable = unusable;
    decoder->has_layout = true;
}

/* Warns of names that may not mean what they are taken to. `line` is the first row's. */
static void check_names(struct decoder *decoder, const struct dialect *dialect, uint64_t line)
{
    const struct stream_spec *spec = decoder->spec;
    const char **names = decoder->layout.names;
    if (!names || decoder->first_layout)
        return;
    if (dialect->most_cells > dialect->least_cells && names_are_chosen(spec) &&
        spec->header == HEADER_DETECT && !names_row_is_for_events(names[dialect->most_cells - 1]))
        damage_warn(decoder, line,
                    "the rows have fewer cells than there are names, and are taken to leave off "
                    "the last; put a name that holds the separator in quotes, or set the stream's "
                    "`header` to true");
    if ((names[0][0] == '\0' || strcmp(names[0], "Unnamed: 0") == 0) && dialect->least_cells > 1 &&
        dialect->kinds[0] == HOLDS_NUMBER && spec->channel_count == 0 && !spec->any_usable &&
        spec->clock == CLOCK_NONE)
        damage_warn(decoder, line,
                    "column 1 has no name, like the row numbers that pandas and R write, but is "
                    "read as a channel; leave it out with the stream's `channels`");
}

/* Where the rows begin: at the line `body`, or at an empty row above it that may be a sample. */
static struct cursor body_start(const struct sniffer *sniffer, struct cursor top, size_t body,
                                char separator)
{
    const struct decoder *decoder = sniffer->decoder;
    struct cursor cursor = body > 0 ? sniffer->lines[body - 1].after : top, start = cursor;
    bool counts_blanks =
        decoder->layout.width == 1 && body > 0 && decoder->spec->empty_rows == EMPTY_ROWS_MISSING;
    struct cell line;
    while ((body == 0 || decoder->layout.names) && cursor.line < sniffer->lines[body].before.line &&
           cursor_take_line(decoder->arena, &cursor, true, &line)) {
        bool has_cells = separator != ' ' && memchr(line.text, separator, line.length);
        if (sniffer_line_is_empty(line) && (decoder->layout.width > 1 ? has_cells : counts_blanks))
            return start;
        start = cursor;
    }
    return sniffer->lines[body].before;
}

/* A terminal's controls can be in a name. The other low bytes mean that it is no text. */
static enum status check_line(const struct decoder *decoder, const struct sniffed_line *line,
                              struct error *error)
{
    for (size_t i = 0; i < line->text.length; i++)
        if ((unsigned char)line->text.text[i] < 0x1a &&
            (line->text.text[i] < '\a' || line->text.text[i] > '\t') &&
            line->text.text[i] != '\n' && line->text.text[i] != '\r')
            return bad_input(error,
                             "%s is not text, nor WAV, EDF, BDF or NPY; unpack it if it is "
                             "compressed, and for raw "
                             "samples set the stream's format (f32, f64, s16 or s32) and width",
                             decoder->name);
    return STATUS_OK;
}

/* Rows that begin with text pass for a preamble if a message or a damaged row soon follows them.
 * Returns the first line that is like the row at `body`, unless that row has names of its own. */
static size_t first_like_row(const struct sniffer *sniffer, size_t body, char separator)
{
    struct row row = sniffer_row(sniffer, sniffer->lines[body].text, separator);
    if (!sniffer_is_text(sniffer, row.cells[0]) || row.count > MAX_COLUMNS ||
        names_row_find(sniffer, body, row, separator).cells)
        return body;
    for (size_t i = 0; i < body; i++) {
        struct arena_mark mark = arena_mark(sniffer->decoder->arena);
        struct row earlier = sniffer_row(sniffer, sniffer->lines[i].text, separator);
        bool is_like = earlier.count == row.count && earlier.numbers == row.numbers &&
                       cell_is_stamp(earlier.cells[0]) == cell_is_stamp(row.cells[0]);
        arena_rewind(sniffer->decoder->arena, mark);
        if (is_like && row.numbers > 0)
            return i;
    }
    return body;
}

/* Finds the body's first line and its separator. `body` is past the lines if there is none. */
static enum status find_body(struct sniffer *sniffer, size_t *body, char *separator,
                             struct error *error)
{
    const struct decoder *decoder = sniffer->decoder;
    for (*body = 0; sniffer_has_line(sniffer, *body); ++*body) {
        TRY(check_line(decoder, &sniffer->lines[*body], error));
        *separator = separator_under_names(sniffer, *body);
        struct arena_mark mark = arena_mark(decoder->arena);
        size_t known = sniffer->count;
        if (begins_body(sniffer, *body, *separator)) {
            *body = first_like_row(sniffer, *body, *separator);
            return separator_confirm(sniffer, *body, separator, error);
        }
        if (sniffer->count == known)
            arena_rewind(decoder->arena, mark);
    }
    if (sniffer->needs_bytes || sniffer->count == 1)
        return STATUS_OK;
    if (sniffer->count == 0)
        return bad_input(error, "%s is empty", decoder->name);
    return bad_input(error,
                     "%s has no row of numbers in its first %zu lines; if it has, set the stream's "
                     "separator and decimal",
                     decoder->name, sniffer->count);
}

static enum status check_width(const struct decoder *decoder, struct row row, struct error *error)
{
    if (row.count <= MAX_COLUMNS)
        return STATUS_OK;
    return bad_input(error, "%s has %zu columns; the limit is %d. Is each row one sample?",
                     decoder->name, row.count, MAX_COLUMNS);
}

/* Whatever it decides while the sniffer needs bytes is void, a fault included. */
static enum status sniff_table(struct sniffer *sniffer, struct dialect *dialect,
                               struct error *error)
{
    struct decoder *decoder = sniffer->decoder;
    struct cursor top = sniffer->cursor;
    size_t body;
    char separator = ',';
    TRY(find_body(sniffer, &body, &separator, error));
    if (sniffer->needs_bytes)
        return STATUS_OK;
    bool has_body = body < sniffer->count, is_names = false;
    struct row own = sniffer_row(sniffer, sniffer->lines[has_body ? body : 0].text, separator);
    TRY(check_width(decoder, own, error));
    struct row first = has_body ? first_with_values(sniffer, body, separator) : own;
    struct row names = has_body ? names_row_find(sniffer, body, first, separator) : own;
    if (!names.cells)
        TRY(first_row_is_names(sniffer, body, separator, &is_names, error));
    if (is_names) {
        names = own;
        has_body = sniffer_has_line(sniffer, ++body);
        first = has_body ? first_with_values(sniffer, body, separator) : own;
    }
    if (has_body && is_all_zeros(first) && sniffer_has_line(sniffer, body + 1)) {
        struct row next = sniffer_row(sniffer, sniffer->lines[body + 1].text, separator);
        first = next.count == first.count && next.used == first.used ? next : first;
    }
    if (sniffer->needs_bytes)
        return STATUS_OK;
    TRY(check_width(decoder, first, error));
    TRY(check_width(decoder, names, error));
    *dialect = (struct dialect){.separator = separator, .body = sniffer->cursor};
    set_layout(sniffer, names, first, has_body, dialect);
    if (has_body) {
        dialect->body = body_start(sniffer, top, body, separator);
        check_names(decoder, dialect, sniffer->lines[body].after.line);
    }
    return STATUS_OK;
}

enum status dialect_find(struct decoder *decoder, struct span bytes, bool last,
                         struct dialect *dialect, struct error *error)
{
    if (bytes.size < ENCODING_CLUE_BYTES && !last)
        return STATUS_OK;
    struct arena_mark mark = arena_mark(decoder->arena);
    struct sniffer sniffer = {.decoder = decoder,
                              .cursor = {.bytes = bytes, .joins_quoted = !is_live_pipe(decoder)},
                              .last = last,
                              .separator = decoder->spec->separator};
    sniffer.cursor.encoding = encoding_detect(&sniffer.cursor.bytes);
    sniffer.lines = arena_take_raw(decoder->arena, SNIFFED_LINES, sizeof *sniffer.lines);
    struct error fault, earlier_warning = decoder->warning;
    if (sniff_table(&sniffer, dialect, &fault) != STATUS_OK && !sniffer.needs_bytes) {
        *error = fault;
        return fault.status;
    }
    if (decoder->has_layout)
        return STATUS_OK;
    decoder->warning = earlier_warning;
    arena_rewind(decoder->arena, mark);
    if (bytes.size > 8 * MAX_LINE_BYTES)
        return bad_input(error, "%s has no row of numbers in its first %zu MiB", decoder->name,
                         8 * MAX_LINE_BYTES / MIB);
    return dialect_check_length(decoder, &sniffer.cursor, error);
}
