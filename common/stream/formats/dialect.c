/* Sniffs a table of text. It goes down the lines, trying each separator on each, until one looks
 * like a row of samples. That begins the body, and the channels' names are looked for just above
 * it.
 *
 * Taking names for a sample, or a sample for names, would shift this stream against the others. So
 * a line with a number in its first cell is never skipped, and one that could be either is an
 * error. */
#include "stream/formats/dialect.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/bounds.h"
#include "stream/formats/iso_time.h"

#define MAX_LINES 500 /* that are not empty, up to those that show where the body is */
/* Lines that are compared with the first row. One that starts with text may be "key, value". */
#define LINES_COMPARED 2
#define LINES_COMPARED_AFTER_TEXT 24

struct line {
    struct cell text;
    struct cursor before; /* at the start of the line */
};

/* A line, split at one separator. */
struct row {
    struct cell *cells;
    size_t count;   /* of cells */
    size_t used;    /* cells up to the last that is not empty */
    size_t numbers; /* cells that hold a number */
    size_t texts;   /* cells that hold neither a number nor a missing value */
};

struct sniffer {
    struct decoder *decoder;
    struct cursor cursor; /* after the lines that have been looked at */
    bool last;            /* no bytes follow the cursor's */
    bool needs_bytes;     /* a line was wanted that has not arrived, so nothing may be decided */
    struct line *lines;   /* so far, without comments and empty ones */
    size_t count;         /* of those lines */
    struct cell comment;  /* the last comment above the first of them */
    char separator;       /* that the configuration or a line "sep=" named, or 0 */
};

enum status dialect_check_length(const struct decoder *decoder, const struct cursor *cursor,
                                 struct error *error)
{
    if (cursor->bytes.size <= MAX_LINE_BYTES)
        return STATUS_OK;
    return bad_input(error,
                     "%s:%" PRIu64 ": the line is longer than %zu MiB; is each row one sample?",
                     decoder->name, cursor->line + 1, MAX_LINE_BYTES / MIB);
}

/* Keeps a comment, which may name the channels, and takes a rate from one such as OpenBCI's
 * "%Sample Rate = 250 Hz". */
static void read_comment(struct sniffer *sniffer, struct cell line)
{
    const char *text = arena_text(sniffer->decoder->arena, line.text, min_size(line.length, 80));
    const char *found = strcasestr(text, "sample rate");
    char *end;
    sniffer->comment =
        (struct cell){line.text + strspn(text, "#%/ "), line.length - strspn(text, "#%/ ")};
    if (!found)
        return;
    found += strlen("sample rate");
    double rate = strtod(found + strspn(found, " =:"), &end);
    if (rate > 0 && rate < 1e12 && strncmp(end + strspn(end, " "), "Hz", 2) == 0)
        sniffer->decoder->layout.rate = rate;
}

static bool is_empty(struct cell line)
{
    for (size_t i = 0; i < line.length; i++)
        if (line.text[i] == '\0' || !strchr(" \t,;|\x1a", line.text[i]))
            return false;
    return true;
}

/* Reads on until `lines[index]` is there, and returns whether it is. */
static bool has_line(struct sniffer *sniffer, size_t index)
{
    while (sniffer->count <= index && sniffer->count < MAX_LINES) {
        struct line line = {.before = sniffer->cursor};
        if (!cursor_take_line(sniffer->decoder->arena, &sniffer->cursor, sniffer->last,
                              &line.text)) {
            sniffer->needs_bytes |= !sniffer->last || sniffer->cursor.bytes.size > 0;
            return false;
        }
        if (sniffer->count == 0 && line.text.length >= 5 && memcmp(line.text.text, "sep=", 4) == 0)
            sniffer->separator =
                (char)(sniffer->separator ? sniffer->separator : line.text.text[4]);
        else if (line_is_comment(line.text) && sniffer->count == 0)
            read_comment(sniffer, cell_trimmed(line.text));
        else if (!line_is_comment(line.text) && !is_empty(line.text))
            sniffer->lines[sniffer->count++] = line;
    }
    return index < sniffer->count;
}

static bool is_number(const struct sniffer *sniffer, struct cell cell)
{
    return cell_number(cell, &(char){sniffer->decoder->spec->decimal}, &(double){0});
}

static bool is_text(const struct sniffer *sniffer, struct cell cell)
{
    return !is_number(sniffer, cell) && !cell_is_missing(cell, sniffer->decoder->spec);
}

static struct row row_of(const struct sniffer *sniffer, struct cell line, char separator)
{
    struct row row = {0};
    row.count = line_split(line, separator, NULL, 0, &row.used);
    size_t kept = min_size(row.count, MAX_COLUMNS);
    row.cells = arena_take(sniffer->decoder->arena, kept, sizeof *row.cells);
    line_split(line, separator, row.cells, kept, &row.used);
    for (size_t i = 0; i < kept; i++) {
        row.numbers += is_number(sniffer, row.cells[i]);
        row.texts += is_text(sniffer, row.cells[i]);
    }
    return row;
}

/* The separator under which the largest share of the line's cells are no text. */
static char separator_of(const struct sniffer *sniffer, struct cell line)
{
    char best = (char)(sniffer->decoder->spec->decimal == ',' ? ';' : ',');
    double best_share = 0;
    for (const char *separator = SEPARATORS; *separator && !sniffer->separator; separator++) {
        struct arena_mark mark = arena_mark(sniffer->decoder->arena);
        struct row row = row_of(sniffer, line, *separator);
        double share = 1 - (double)row.texts / (double)min_size(row.count, MAX_COLUMNS);
        if (row.count > 1 && share > best_share && *separator != sniffer->decoder->spec->decimal) {
            best = *separator;
            best_share = share;
        }
        arena_rewind(sniffer->decoder->arena, mark);
    }
    return (char)(sniffer->separator ? sniffer->separator : best);
}

struct line_shape dialect_shape(struct arena *arena, const struct stream_spec *spec,
                                struct cell line)
{
    struct arena_mark mark = arena_mark(arena);
    struct sniffer sniffer = {.decoder = &(struct decoder){.spec = spec, .arena = arena},
                              .separator = spec->separator};
    char separator = separator_of(&sniffer, line);
    struct row row = row_of(&sniffer, line, separator);
    struct line_shape shape = {separator, row.count, row.used, row.numbers, 0, false};
    for (size_t c = 0; c < min_size(row.count, MAX_COLUMNS) && row.texts > 0; c++) {
        bool is_word =
            is_text(&sniffer, row.cells[c]) && !iso_time_parse(row.cells[c], &(double){0});
        shape.words += is_word;
        shape.begins_with_word |= is_word && c == 0;
    }
    arena_rewind(arena, mark);
    return shape;
}

/* Whether the table's body, or a header with numbers in it, begins at this line. */
static bool begins_body(struct sniffer *sniffer, size_t index, char separator)
{
    struct row row = row_of(sniffer, sniffer->lines[index].text, separator);
    if (row.texts == 0 || is_number(sniffer, row.cells[0]))
        return true;
    for (size_t i = 1;
         row.numbers > 0 && i <= LINES_COMPARED_AFTER_TEXT && has_line(sniffer, index + i); i++) {
        struct row next = row_of(sniffer, sniffer->lines[index + i].text, separator);
        if ((next.numbers == 0 && next.texts > 0) ||
            (next.count != row.count && i <= LINES_COMPARED_AFTER_TEXT / 2))
            return false;
    }
    return row.numbers > 0;
}

static bool selects_by_name(const struct stream_spec *spec)
{
    for (size_t i = 0; i < spec->channel_count; i++)
        if (spec->channels[i].text[strspn(spec->channels[i].text, "0123456789-")] != '\0')
            return true;
    return false;
}

/* Whether a line that holds numbers is the header all the same. `above`: there is one over it. */
static enum status is_header(struct sniffer *sniffer, size_t index, char separator, bool above,
                             bool *header, struct error *error)
{
    const struct decoder *decoder = sniffer->decoder;
    struct row row = row_of(sniffer, sniffer->lines[index].text, separator);
    /* `odd` is the first column with text over numbers. `counting` is how many cells count up from
     * 0, as pandas names columns, after an empty cell for its index. */
    size_t odd = row.count, counting = 0, offset = row.cells[0].length == 0;
    *header = decoder->spec->header == HEADER_PRESENT && !above;
    if (above || *header || decoder->spec->header == HEADER_ABSENT)
        return STATUS_OK;
    for (size_t i = 1; i <= LINES_COMPARED && has_line(sniffer, index + i); i++) {
        struct row next = row_of(sniffer, sniffer->lines[index + i].text, separator);
        for (size_t c = min_size(min_size(row.count, next.count), MAX_COLUMNS); c-- > 0;)
            odd = is_text(sniffer, row.cells[c]) && is_number(sniffer, next.cells[c]) ? c : odd;
    }
    for (size_t c = offset; c < row.count; c++) {
        double value;
        counting += cell_number(row.cells[c], &(char){'.'}, &value) &&
                    value == (double)(c - offset) &&
                    !memchr(row.cells[c].text, '.', row.cells[c].length);
    }
    *header = odd < row.count && selects_by_name(decoder->spec);
    uint64_t line = sniffer->lines[index].before.line + 1;
    if (counting + offset == row.count && row.count > 2 && decoder->spec->header == HEADER_DETECT)
        return bad_input(error,
                         "%s:%" PRIu64
                         ": the first row counts 0, 1, 2, so it may name the columns; set the "
                         "stream's header to true or false",
                         decoder->name, line);
    if (odd < row.count && !*header)
        return bad_input(error,
                         "%s:%" PRIu64
                         ": column %zu holds \"%.*s\", which is not a number, among numbers; "
                         "mend it, or set the stream's header to true or false",
                         decoder->name, line, odd + 1, (int)min_size(row.cells[odd].length, 40),
                         row.cells[odd].text);
    return STATUS_OK;
}

/* Whether a row fits the body as its names: as many cells, and mostly text. */
static bool could_name(struct row header, struct row body)
{
    return (header.count == body.count || header.used == body.used) &&
           2 * header.texts >= body.used && header.numbers <= header.texts && header.texts > 0;
}

/* A cell as a channel's name, with each doubled quote made single. */
static const char *name_of(struct arena *arena, struct cell cell)
{
    char *name = arena_take(arena, cell.length + 1, 1);
    size_t length = 0;
    for (size_t i = 0; i < cell.length; i++) {
        name[length++] = cell.text[i];
        i += cell.text[i] == '"' && i + 1 < cell.length && cell.text[i + 1] == '"';
    }
    return encoding_name(arena, name, length);
}

static bool has_chosen_name(const struct sniffer *sniffer, struct row row)
{
    const struct stream_spec *spec = sniffer->decoder->spec;
    struct arena *arena = sniffer->decoder->arena;
    for (size_t c = 0; c < min_size(row.count, MAX_COLUMNS) && spec->channel_count > 0; c++)
        if (strcasecmp(
                name_of(arena, row.cells[c]),
                encoding_name(arena, spec->channels[0].text, strlen(spec->channels[0].text))) == 0)
            return true;
    return false;
}

/* Of the lines just above the body that fit it: the one with a chosen name, else the first, since
 * units come under names. Without any, a comment that fits, as numpy.savetxt writes. */
static struct row find_names(const struct sniffer *sniffer, size_t body, struct row first,
                             char separator)
{
    struct row names = {0};
    if (sniffer->decoder->spec->header == HEADER_ABSENT)
        return names;
    for (size_t i = body; i-- > 0;) {
        struct row row = row_of(sniffer, sniffer->lines[i].text, separator);
        if (!could_name(row, first))
            break;
        names = row;
        if (has_chosen_name(sniffer, row) || first.used == 1)
            break;
    }
    if (body == 0 && sniffer->comment.length > 0 &&
        sniffer->decoder->spec->header != HEADER_PRESENT) {
        struct row row = row_of(sniffer, sniffer->comment, separator);
        names = could_name(row, first) && has_chosen_name(sniffer, row) ? row : names;
    }
    return names;
}

/* One column with decimal commas looks like two of integers, but its header has only one cell. */
static bool is_one_column(struct sniffer *sniffer, size_t body, char separator)
{
    if (separator != ',' || sniffer->separator || body == 0 ||
        sniffer->decoder->spec->decimal == '.' || sniffer->decoder->spec->channel_count > 1)
        return false;
    struct cell above = sniffer->lines[body - 1].text, line = sniffer->lines[body].text;
    return !memchr(above.text, ',', above.length) && !memchr(above.text, ' ', above.length) &&
           is_number(sniffer, cell_trimmed(line));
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

static void set_layout(struct sniffer *sniffer, struct row names, struct row first, bool has_body)
{
    struct decoder *decoder = sniffer->decoder;
    bool ends_in_separator = first.used + 1 == first.count && first.count > 1;
    decoder->layout.width = max_size(
        names.cells ? max_size(names.used, first.used) : first.count - ends_in_separator, 1);
    bool *unusable = arena_take(decoder->arena, decoder->layout.width, sizeof *unusable);
    decoder->layout.names = names.cells ? arena_take(decoder->arena, decoder->layout.width,
                                                     sizeof *decoder->layout.names)
                                        : NULL;
    for (size_t c = 0; c < decoder->layout.width; c++) {
        unusable[c] = has_body && (c >= first.count || is_text(sniffer, first.cells[c]));
        if (names.cells)
            decoder->layout.names[c] =
                c < names.count ? name_of(decoder->arena, names.cells[c]) : "";
    }
    decoder->layout.unusable = unusable;
    decoder->has_layout = true;
}

/* A terminal's controls can be in a name. The other low bytes mean that it is no text. */
static enum status check_line(const struct decoder *decoder, const struct line *line,
                              struct error *error)
{
    for (size_t i = 0; i < line->text.length; i++)
        if ((unsigned char)line->text.text[i] < 0x1a &&
            (line->text.text[i] < '\a' || line->text.text[i] > '\t'))
            return bad_input(error,
                             "%s is not text, nor WAV, EDF, BDF or NPY; unpack it if it is "
                             "compressed, and for raw "
                             "samples set the stream's format (f32, f64, s16 or s32) and width",
                             decoder->name);
    return STATUS_OK;
}

static enum status sniff_table(struct sniffer *sniffer, struct dialect *dialect,
                               struct error *error)
{
    const struct decoder *decoder = sniffer->decoder;
    size_t body = 0;
    char separator = ',';
    for (; has_line(sniffer, body); body++) {
        TRY(check_line(decoder, &sniffer->lines[body], error));
        separator = separator_of(sniffer, sniffer->lines[body].text);
        struct arena_mark mark = arena_mark(decoder->arena);
        size_t known = sniffer->count;
        if (begins_body(sniffer, body, separator))
            break;
        if (sniffer->count == known)
            arena_rewind(decoder->arena, mark);
    }
    bool has_body = body < sniffer->count, numbered = false;
    if (sniffer->needs_bytes)
        return STATUS_OK;
    if (sniffer->count == 0)
        return bad_input(error, "%s is empty", decoder->name);
    if (!has_body && sniffer->count > 1)
        return bad_input(error,
                         "%s has no row of numbers in its first %zu lines; if it has, set the "
                         "stream's separator "
                         "and decimal",
                         decoder->name, sniffer->count);
    separator = (char)(has_body && is_one_column(sniffer, body, separator) ? ';' : separator);
    struct row first = row_of(sniffer, sniffer->lines[has_body ? body : 0].text, separator);
    if (first.count > MAX_COLUMNS)
        return bad_input(error, "%s has %zu columns; the limit is %d. Is each row one sample?",
                         decoder->name, first.count, MAX_COLUMNS);
    struct row names = has_body ? find_names(sniffer, body, first, separator) : first;
    if (has_body)
        TRY(is_header(sniffer, body, separator, names.cells != NULL, &numbered, error));
    if (numbered) {
        names = first;
        has_body = has_line(sniffer, ++body);
        first = has_body ? row_of(sniffer, sniffer->lines[body].text, separator) : first;
    }
    if (has_body && is_all_zeros(first) && has_line(sniffer, body + 1)) {
        struct row next = row_of(sniffer, sniffer->lines[body + 1].text, separator);
        first = next.count == first.count && next.used == first.used ? next : first;
    }
    if (sniffer->needs_bytes || first.count > MAX_COLUMNS || names.count > MAX_COLUMNS)
        return sniffer->needs_bytes
                   ? STATUS_OK
                   : bad_input(error, "%s has more than %d columns", decoder->name, MAX_COLUMNS);
    *dialect = (struct dialect){separator, decoder->spec->decimal,
                                has_body ? sniffer->lines[body].before : sniffer->cursor, false};
    set_layout(sniffer, names, first, has_body);
    return STATUS_OK;
}

enum status dialect_find(struct decoder *decoder, struct span bytes, bool last,
                         struct dialect *dialect, struct error *error)
{
    if (bytes.size < ENCODING_CLUE_BYTES && !last)
        return STATUS_OK;
    struct arena_mark mark = arena_mark(decoder->arena);
    struct sniffer sniffer = {.decoder = decoder,
                              .cursor.bytes = bytes,
                              .last = last,
                              .separator = decoder->spec->separator};
    sniffer.cursor.encoding = encoding_detect(&sniffer.cursor.bytes);
    sniffer.lines = arena_take_raw(decoder->arena, MAX_LINES, sizeof *sniffer.lines);
    TRY(sniff_table(&sniffer, dialect, error));
    if (decoder->has_layout)
        return STATUS_OK;
    arena_rewind(decoder->arena, mark);
    if (bytes.size > 8 * MAX_LINE_BYTES)
        return bad_input(error, "%s has no row of numbers in its first %zu MiB", decoder->name,
                         8 * MAX_LINE_BYTES / MIB);
    return dialect_check_length(decoder, &sniffer.cursor, error);
}
