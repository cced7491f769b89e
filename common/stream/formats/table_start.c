/* dialect.c trusts the first line that looks like a row. Here a row is trusted once a header fits
 * it, or enough lines have had the same shape. That header and those rows are then handed to
 * dialect.c as a clean table, so that both ways of reading agree on what a table means. */
#include "stream/formats/table_start.h"

#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/formats/damage.h"
#include "stream/formats/known_names.h"

#define MAX_LINES 4000
#define MAX_TEXT_LINES 500
#define MAX_BYTES (8 * MAX_LINE_BYTES)
/* Lines of one shape that make a table, and that do so even if it is not the expected one. */
#define ROWS_TO_TRUST 3
#define ROWS_TO_CONVINCE 25
#define UTF16_CLUE_BYTES 10
#define NO_LINE SIZE_MAX

enum line_kind {
    LINE_COMMENT,
    LINE_NOISE, /* its text is what follows the last control character */
    LINE_WORDS,
    LINE_ROW /* it could be one */
};

struct line {
    enum line_kind kind;
    struct cell text;
    struct line_shape shape; /* of words or a row */
    struct cursor before, after;
};

struct search {
    struct decoder *decoder;
    struct stream_spec spec; /* the stream's, with what the lines have shown */
    struct line *lines;      /* so far, without empty ones */
    size_t count, text_lines;
};

struct header {
    size_t line;      /* or NO_LINE */
    size_t end;       /* the line after it and its units */
    struct cell text; /* without what was glued to its front */
    bool is_known;    /* by its names, rather than by its place alone */
};

/* Noise may begin as UTF-16 does, so the next characters must bear that out. */
static enum encoding detect_encoding(struct span *bytes)
{
    struct span text = *bytes;
    enum encoding encoding = encoding_detect(&text);
    size_t latin = 0, high = encoding == ENCODING_UTF16_LE;
    for (size_t at = 0; at + 2 <= min_size(text.size, UTF16_CLUE_BYTES - 2); at += 2)
        latin += text.data[at + high] == 0 && text.data[at + !high] >= '\t';
    if (encoding != ENCODING_BYTES && latin < 3)
        return ENCODING_BYTES;
    *bytes = text;
    return encoding;
}

/* Enters a line in the search, unless it is empty. */
static void add_line(struct search *search, struct line line)
{
    size_t clean = line.text.length;
    while (clean > 0 && !byte_is_noise(line.text.text[clean - 1]))
        clean--;
    if (clean > 0) {
        line.kind = LINE_NOISE;
        line.text = (struct cell){line.text.text + clean, line.text.length - clean};
    } else if (line.text.length >= 5 && memcmp(line.text.text, "sep=", 4) == 0) {
        if (!search->spec.separator)
            search->spec.separator = line.text.text[4];
    } else if (!line_is_comment(line.text)) {
        line.shape = dialect_shape(search->decoder->arena, &search->spec, line.text);
        if (line.shape.used == 0)
            return;
        bool is_cut = search->decoder->starts_mid_row && line.before.line == 0;
        bool has_values = line.shape.numbers > 0 || line.shape.words == 0;
        line.kind = has_values && !is_cut ? LINE_ROW : LINE_WORDS;
        search->text_lines++;
    }
    search->lines[search->count++] = line;
}

static bool is_like(const struct line *line, struct line_shape row)
{
    return line->kind == LINE_ROW && line->shape.separator == row.separator &&
           line->shape.count == row.count && line->shape.words == row.words;
}

/* The end of a line that has a cell for each of the row's, or no text if it has no such end. */
static struct cell fitting_end(const struct search *search, const struct line *line,
                               struct line_shape row)
{
    const struct decoder *decoder = search->decoder;
    struct arena_mark mark = arena_mark(decoder->arena);
    size_t used, count = line_split(line->text, row.separator, NULL, 0, &used);
    struct cell *cells = line_cells(decoder->arena, line->text, row.separator, &used);
    size_t width = count == row.count ? used : row.count - (row.used + 1 == row.count);
    const char *start = NULL, *end = line->text.text + line->text.length;
    if (width > 0 && used >= width) {
        struct cell first = cells[used - width];
        bool after_noise = line->kind == LINE_NOISE;
        start = known_names_find_glued(decoder, first, after_noise);
        /* A name that comes again later was the end of another name. */
        for (size_t c = used - width + 1; start && c < used; c++)
            if (cells[c].length == (size_t)(first.text + first.length - start) &&
                memcmp(cells[c].text, start, cells[c].length) == 0)
                start = NULL;
        if (!start && used == width)
            start = line->text.text;
        else if (!start && (after_noise || cell_looks_numeric(cells[0])))
            start = first.text - (first.text[-1] == '"');
    }
    arena_rewind(decoder->arena, mark);
    return start ? (struct cell){start, (size_t)(end - start)} : (struct cell){"", 0};
}

/* Whether a line with no known name could head the row all the same. A colon marks a message. */
static bool could_head(const struct search *search, const struct line *line, const struct line *row)
{
    struct stream_spec spec = search->spec;
    struct cell text = line->text;
    if (line->kind == LINE_COMMENT || text.length == 0 || memmem(text.text, text.length, ": ", 2))
        return false;
    spec.separator = row->shape.separator;
    struct line_shape shape = dialect_shape(search->decoder->arena, &spec, text);
    /* One column with decimal commas looks like two. */
    if (shape.count == 1 && row->shape.count == 2 && spec.separator == ',')
        return shape.words == 1 && !memchr(text.text, ' ', text.length) &&
               cell_number(cell_trimmed(row->text), &(char){','}, &(double){0});
    bool mostly_words = shape.words > row->shape.words && shape.words >= shape.numbers;
    return (shape.count == row->shape.count || shape.used == row->shape.used) &&
           (mostly_words || (shape.words > row->shape.words && line->kind != LINE_NOISE &&
                             spec.header == HEADER_PRESENT));
}

/* The last line above the row that has known names. Else the first of the last lines that could
 * head it, since units come under names. */
static struct header find_header(const struct search *search, size_t first_row)
{
    const struct decoder *decoder = search->decoder;
    const struct line *lines = search->lines, *row = &lines[first_row];
    struct header header = {.line = NO_LINE};
    if (search->spec.header == HEADER_ABSENT)
        return header;
    for (size_t i = first_row; i-- > 0 && !header.is_known;) {
        struct cell text = fitting_end(search, &lines[i], row->shape);
        if (lines[i].kind != LINE_COMMENT && known_names_fill(decoder, text, row->shape.separator))
            header = (struct header){i, i + 1, text, true};
    }
    /* A device that is opened again need not send a header, so it is not assumed to. */
    bool may_guess = !header.is_known && !(decoder->first_layout && decoder->starts_mid_row);
    for (size_t i = first_row; i-- > 0 && may_guess;) {
        if (could_head(search, &lines[i], row))
            header = (struct header){i, i + 1, lines[i].text, false};
        else if (header.line != NO_LINE)
            break;
        may_guess = header.line == NO_LINE || (row->shape.used > 1 && lines[i].kind != LINE_NOISE);
    }
    while (header.line != NO_LINE && header.end < first_row &&
           lines[header.end].kind == LINE_WORDS && could_head(search, &lines[header.end], row))
        header.end++;
    return header;
}

/* The columns that the configuration needs at the least. */
static size_t least_width(const struct stream_spec *spec)
{
    size_t least = 1;
    for (size_t i = 0; i < spec->channel_count; i++) {
        const char *text = spec->channels[i].text, *dash = strchr(text, '-');
        if (!spec->channels[i].quoted && text[strspn(text, "0123456789-")] == '\0')
            least = max_size(least, strtoul(dash ? dash + 1 : text, NULL, 10));
    }
    return least;
}

/* How many lines of a row's shape must come before it is believed. The less it is what was
 * expected, the likelier it is part of a banner, such as a countdown or a list of settings. */
static size_t rows_needed(const struct search *search, size_t first_row, struct header header)
{
    const struct decoder *decoder = search->decoder;
    struct line_shape row = search->lines[first_row].shape;
    bool has_header = header.line != NO_LINE, wants_names = known_names_exist(decoder);
    bool is_whole = has_header && header.text.text == search->lines[header.line].text.text;
    if (header.is_known)
        return is_whole && row.words == 0 ? 1 : ROWS_TO_TRUST;
    if (decoder->first_layout && row.used == decoder->first_layout->width)
        return ROWS_TO_TRUST;
    if (row.begins_with_word || row.words > row.numbers || row.count < least_width(&search->spec))
        return ROWS_TO_CONVINCE;
    if (wants_names)
        return row.count > 1 && (has_header || search->lines[0].kind == LINE_COMMENT)
                   ? ROWS_TO_TRUST
                   : ROWS_TO_CONVINCE;
    bool is_plain = has_header && header.line == 0 && header.end == first_row;
    return is_plain && row.words == 0 ? 1 : ROWS_TO_TRUST;
}

/* Whether the latest line settles the table. If so, gives its first row and its header. */
static bool is_settled(const struct search *search, size_t *first_row, struct header *header)
{
    const struct line *latest = &search->lines[search->count - 1];
    size_t rows = 0;
    for (size_t i = search->count; latest->kind == LINE_ROW && i-- > 0;) {
        if (is_like(&search->lines[i], latest->shape)) {
            *first_row = i;
            rows++;
        }
    }
    if (rows != 1 && rows != ROWS_TO_TRUST && rows != ROWS_TO_CONVINCE)
        return false;
    /* Rows above a header are the last of an earlier writer. */
    *header = find_header(search, search->count - 1);
    if (header->is_known && header->line > *first_row)
        *first_row = search->count - 1;
    else
        *header = find_header(search, *first_row);
    return rows >= rows_needed(search, *first_row, *header);
}

static void append_line(struct buffer *table, struct cell line)
{
    buffer_append(table, line.text, line.length);
    buffer_append(table, "\n", 1);
}

/* Has dialect.c read the comments, the header and the rows, without the lines between them. Sets
 * `row_is_header` if it takes the first of the rows for names. */
static enum status read_clean_table(struct search *search, size_t first_row, struct header header,
                                    struct dialect *dialect, bool *row_is_header,
                                    struct error *error)
{
    struct decoder *decoder = search->decoder;
    const struct stream_spec *spec = decoder->spec;
    struct buffer table = {0};
    uint64_t lines_above = 0;
    for (size_t i = 0; i < search->count; i++) {
        const struct line *line = &search->lines[i];
        bool above = i == header.line || (i < first_row && line->kind == LINE_COMMENT);
        if (above || (i >= first_row && is_like(line, search->lines[first_row].shape)))
            append_line(&table, i == header.line ? header.text : line->text);
        lines_above += above;
    }
    /* A later writer may go on without a header, where the first had to have one. */
    if (decoder->first_layout && search->spec.header != HEADER_ABSENT &&
        (header.line != NO_LINE || !decoder->first_layout->names || decoder->starts_mid_row))
        search->spec.header = HEADER_UNLESS_NUMBERS;
    decoder->spec = &search->spec;
    enum status status = dialect_find(decoder, buffer_span(&table), true, dialect, error);
    decoder->spec = spec;
    buffer_free(&table);
    *row_is_header = status == STATUS_OK && dialect->body.line > lines_above;
    return status;
}

static enum status take_table(struct search *search, size_t first_row, struct header header,
                              struct dialect *dialect, struct error *error)
{
    struct decoder *decoder = search->decoder;
    const struct line *lines = search->lines;
    bool row_is_header;
    TRY(read_clean_table(search, first_row, header, dialect, &row_is_header, error));
    if (row_is_header)
        header = (struct header){first_row, first_row + 1, lines[first_row].text, false};
    /* What follows the header is left to the reader of rows, which keeps a damaged row's place. */
    bool has_header = header.line != NO_LINE;
    dialect->starts_cut =
        decoder->starts_mid_row && !has_header && first_row == 1 && lines[0].before.line == 0;
    size_t start = has_header ? header.line : first_row - dialect->starts_cut;
    dialect->body = has_header ? lines[header.end - 1].after : lines[start].before;
    for (size_t i = 0; i < start; i++)
        if (lines[i].kind != LINE_COMMENT)
            damage_report(decoder, lines[i].after.line, "a line before the table");
    if (has_header &&
        (lines[start].kind == LINE_NOISE || header.text.text != lines[start].text.text))
        damage_report(decoder, lines[start].after.line, "half a line before the header");
    return STATUS_OK;
}

/* Takes lines until they settle the table, or no more have come. */
static enum status search_lines(struct search *search, struct span bytes, bool last,
                                struct dialect *dialect, struct error *error)
{
    struct decoder *decoder = search->decoder;
    struct cursor cursor = {.bytes = bytes};
    cursor.encoding = detect_encoding(&cursor.bytes);
    while (search->count < MAX_LINES && search->text_lines < MAX_TEXT_LINES &&
           bytes.size - cursor.bytes.size < MAX_BYTES) {
        struct line line = {.before = cursor};
        if (!cursor_take_line(decoder->arena, &cursor, last, &line.text)) {
            if (cursor.bytes.size <= MAX_LINE_BYTES)
                return STATUS_OK;
            span_advance(&cursor.bytes, MAX_LINE_BYTES);
            continue;
        }
        line.after = cursor;
        size_t count = search->count, first_row = 0;
        struct header header;
        add_line(search, line);
        if (search->count > count && is_settled(search, &first_row, &header))
            return take_table(search, first_row, header, dialect, error);
    }
    return bad_input(error,
                     "%s has no row of numbers in its first %zu lines; if it has, set the stream's "
                     "separator and decimal, or for raw samples its format and width",
                     decoder->name, search->count);
}

enum status table_start_find(struct decoder *decoder, struct span bytes, bool last,
                             struct dialect *dialect, struct error *error)
{
    bool may_be_utf16 = bytes.size < ENCODING_CLUE_BYTES ||
                        encoding_detect(&(struct span){bytes.data, bytes.size}) != ENCODING_BYTES;
    if (may_be_utf16 && bytes.size < UTF16_CLUE_BYTES && !last)
        return STATUS_OK;
    struct arena_mark mark = arena_mark(decoder->arena);
    struct search search = {.decoder = decoder, .spec = *decoder->spec};
    search.lines = arena_take_raw(decoder->arena, MAX_LINES, sizeof *search.lines);
    TRY(search_lines(&search, bytes, last, dialect, error));
    if (decoder->has_layout)
        return STATUS_OK;
    arena_rewind(decoder->arena, mark);
    /* A table that is too short to be trusted is all that there is. */
    return last ? dialect_find(decoder, bytes, true, dialect, error) : STATUS_OK;
}
