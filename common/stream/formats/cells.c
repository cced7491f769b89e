/* Lines may end in LF, CR or both, and be in UTF-16. Cells may be padded and quoted, and a quoted
 * cell may span a few lines. Cells point into the text, which is copied only to convert UTF-16. */
#include "stream/formats/cells.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "base/number.h"

#define MOST_JOINED_BYTES (4 * KIB)

/* The code unit at a byte offset: a byte, or 16 bits of UTF-16. */
static unsigned unit_at(const struct cursor *cursor, size_t at)
{
    const uint8_t *bytes = cursor->bytes.data + at;
    if (cursor->encoding == ENCODING_BYTES)
        return bytes[0];
    return cursor->encoding == ENCODING_UTF16_LE ? bytes[0] | (unsigned)bytes[1] << 8
                                                 : bytes[1] | (unsigned)bytes[0] << 8;
}

/* The bytes before the next line end, or all of them if there is none. */
static size_t line_length(const struct cursor *cursor)
{
    struct span bytes = cursor->bytes;
    if (cursor->encoding != ENCODING_BYTES) {
        for (size_t at = 0; at + 2 <= bytes.size; at += 2)
            if (unit_at(cursor, at) == '\n' || unit_at(cursor, at) == '\r')
                return at;
        return bytes.size;
    }
    /* In stretches, so that a file with one kind of line end is not searched whole each time. */
    for (size_t at = 0; at < bytes.size; at += KIB) {
        size_t stretch = min_size(KIB, bytes.size - at);
        const uint8_t *line_feed = memchr(bytes.data + at, '\n', stretch);
        const uint8_t *end = memchr(bytes.data + at, '\r',
                                    line_feed ? (size_t)(line_feed - bytes.data) - at : stretch);
        if (end || line_feed)
            return (size_t)((end ? end : line_feed) - bytes.data);
    }
    return bytes.size;
}

static bool is_boundary(unsigned unit)
{
    return unit != 0 && unit < 0x80 && strchr(",;|\t\r\n", (int)unit);
}

/* Whether the bytes from `from` to `to` end inside a quoted cell that has some text. */
static bool ends_in_quotes(const struct cursor *cursor, size_t from, size_t to, size_t unit)
{
    bool inside = false;
    if (!memchr(cursor->bytes.data + from, '"', to - from))
        return false;
    for (size_t at = from; at + unit < to; at += unit) {
        bool opens =
            at == 0 || is_boundary(unit_at(cursor, at - unit)) || unit_at(cursor, at - unit) == '"';
        if (unit_at(cursor, at) == '"')
            inside = !inside && opens;
    }
    return inside && unit_at(cursor, to - unit) != '"';
}

/* The length of a line with the lines that its quoted cells go on over. A quote that is not soon
 * closed at the end of a cell is taken for a stray one. Returns SIZE_MAX if more bytes must come.
 */
static size_t joined_length(const struct cursor *cursor, size_t length, size_t unit, bool last)
{
    size_t size = cursor->bytes.size, limit = length + MOST_JOINED_BYTES;
    if (length == 0 || unit_at(cursor, 0) == '#' || unit_at(cursor, 0) == '%')
        return length;
    for (size_t from = 0; length < size && ends_in_quotes(cursor, from, length, unit);) {
        size_t at = length; /* goes to the byte after the closing quote */
        for (bool inside = true; at + unit <= size && at < limit; at += unit) {
            if (!inside && unit_at(cursor, at) != '"')
                break;
            inside ^= unit_at(cursor, at) == '"';
        }
        if (at < limit && at + unit > size && !last)
            return SIZE_MAX;
        if (at >= limit || unit_at(cursor, at - unit) != '"' ||
            (at + unit <= size && !is_boundary(unit_at(cursor, at))))
            break;
        struct cursor rest = *cursor;
        span_advance(&rest.bytes, from = at);
        length = at + line_length(&rest);
    }
    return length;
}

static size_t count_line_feeds(const struct cursor *cursor, size_t from, size_t to, size_t unit)
{
    size_t count = 0;
    for (size_t at = from; at + unit <= to; at += unit)
        count += unit_at(cursor, at) == '\n';
    return count;
}

void cursor_finish_line(struct cursor *cursor)
{
    size_t unit = cursor->encoding == ENCODING_BYTES ? 1 : 2;
    if (cursor->after_cr && cursor->bytes.size >= unit) {
        span_advance(&cursor->bytes, unit_at(cursor, 0) == '\n' ? unit : 0);
        cursor->after_cr = false;
    }
}

bool cursor_take_line(struct arena *arena, struct cursor *cursor, bool last, struct cell *line)
{
    size_t unit = cursor->encoding == ENCODING_BYTES ? 1 : 2;
    cursor_finish_line(cursor);
    struct span text = {cursor->bytes.data, line_length(cursor)};
    size_t unjoined = text.size;
    if (cursor->joins_quoted && text.size < cursor->bytes.size)
        text.size = joined_length(cursor, text.size, unit, last);
    bool ended = text.size < cursor->bytes.size;
    if (cursor->bytes.size == 0 || (!ended && !last) || text.size > MAX_LINE_BYTES)
        return false;
    cursor->after_cr = ended && unit_at(cursor, text.size) == '\r';
    cursor->is_unended = !ended;
    cursor->line += 1 + count_line_feeds(cursor, unjoined, text.size, unit);
    span_advance(&cursor->bytes, text.size + (ended ? unit : 0));
    if (cursor->encoding != ENCODING_BYTES)
        text = encoding_to_utf8(arena, cursor->encoding, text);
    *line = (struct cell){(const char *)text.data, text.size};
    return true;
}

static bool is_blank(char letter)
{
    return letter == ' ' || letter == '\t' || letter == 0x1a; /* the last ends a file on DOS */
}

struct cell cell_trimmed(struct cell cell)
{
    for (; cell.length > 0 && is_blank(cell.text[0]); cell.length--)
        cell.text++;
    while (cell.length > 0 && is_blank(cell.text[cell.length - 1]))
        cell.length--;
    return cell;
}

/* A spreadsheet's error, such as #N/A, is a cell: skipping its row would shift the stream. */
bool line_is_comment(struct cell line)
{
    static const char *const errors[] = {"#N/A",  "#DIV/0", "#NUM!",  "#VALUE!",
                                         "#REF!", "#NAME?", "#NULL!", "#NV"};
    line = cell_trimmed(line);
    if (line.length == 0 || (line.text[0] != '#' && line.text[0] != '%'))
        return line.length >= 2 && memcmp(line.text, "//", 2) == 0;
    for (size_t i = 0; i < COUNT_OF(errors); i++)
        if (line.length >= strlen(errors[i]) &&
            memcmp(line.text, errors[i], strlen(errors[i])) == 0)
            return false;
    return true;
}

static const char *cell_end(const char *at, const char *end, char separator)
{
    while (at < end && *at == ' ')
        at++;
    if (at < end && *at == '"')
        for (bool inside = false; at < end && (inside || *at == '"'); at++)
            inside ^= *at == '"';
    while (at < end && *at != separator && !(separator == ' ' && *at == '\t'))
        at++;
    return at;
}

size_t line_split(struct cell line, char separator, struct cell *cells, size_t room, size_t *used)
{
    line = separator == ' ' ? cell_trimmed(line) : line;
    const char *at = line.text, *end = line.text + line.length;
    *used = 0;
    for (size_t count = 1;; count++, at++) {
        while (separator == ' ' && at < end && is_blank(*at))
            at++;
        const char *start = at;
        at = cell_end(at, end, separator);
        struct cell cell = cell_trimmed((struct cell){start, (size_t)(at - start)});
        if (cell.length >= 2 && cell.text[0] == '"' && cell.text[cell.length - 1] == '"')
            cell = cell_trimmed((struct cell){cell.text + 1, cell.length - 2});
        *used = cell.length > 0 ? count : *used;
        if (count <= room)
            cells[count - 1] = cell;
        if (at == end)
            return count;
    }
}

struct cell *line_cells(struct arena *arena, struct cell line, char separator, size_t *count)
{
    line_split(line, separator, NULL, 0, count);
    *count = min_size(*count, (size_t)2 * MAX_COLUMNS);
    struct cell *cells = arena_take(arena, *count, sizeof *cells);
    line_split(line, separator, cells, *count, &(size_t){0});
    return cells;
}

bool cell_number(struct cell cell, char *decimal, double *value)
{
    static const char minus[] = "\xe2\x88\x92"; /* U+2212, the typographic minus sign */
    char copy[64];
    if (*decimal == '.' && number_parse(cell.text, cell.length, value))
        return true;
    bool negative = cell.length > 3 && memcmp(cell.text, minus, 3) == 0;
    size_t skipped = negative ? 2 : 0, length = cell.length - skipped;
    if (length == 0 || length > sizeof copy)
        return *decimal != ',' && number_parse(cell.text, cell.length, value);
    memcpy(copy, cell.text + skipped, length);
    copy[0] = (char)(negative ? '-' : copy[0]);
    char *comma = memchr(copy, ',', length), met = (char)(comma                       ? ','
                                                          : memchr(copy, '.', length) ? '.'
                                                                                      : 0);
    if (comma)
        *comma = '.';
    if ((met && *decimal && met != *decimal) || !number_parse(copy, length, value))
        return false;
    if (met)
        *decimal = met;
    return true;
}

bool cell_is_stamp(struct cell cell)
{
    size_t dividers = 0;
    for (size_t i = 1; i + 1 < cell.length && isdigit((unsigned char)cell.text[0]); i++) {
        if (!isdigit((unsigned char)cell.text[i - 1]) || !isdigit((unsigned char)cell.text[i + 1]))
            continue;
        if (cell.text[i] == ':')
            return true;
        dividers += cell.text[i] == '-' || cell.text[i] == '/' || cell.text[i] == '.';
    }
    return dividers == 2 && cell.length <= strlen("2024-03-01") &&
           cell.text[cell.length - 4] != '.';
}

static bool says(struct cell cell, const char *word)
{
    return cell.length == strlen(word) && strncasecmp(cell.text, word, cell.length) == 0;
}

bool cell_is_missing(struct cell cell, const struct stream_spec *spec)
{
    for (size_t i = 0; i < spec->missing_count; i++)
        if (says(cell, spec->missing[i].text))
            return true;
    if (cell.length > 1 && (cell.text[0] == '-' || cell.text[0] == '+'))
        cell = (struct cell){cell.text + 1, cell.length - 1};
    return cell.length == 0 || says(cell, "nan") || says(cell, "inf") || says(cell, "infinity");
}
