/* Comma-separated text: a row for each sample, and perhaps a first row of channel names. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/number.h"
#include "base/text.h"
#include "stream/format.h"

struct cell {
    const char *text;
    size_t length;
};

struct cursor {
    struct span bytes;
    uint64_t line; /* lines taken so far */
    bool after_cr; /* a line feed that comes next ends no line of its own */
};

struct csv_state {
    struct cursor cursor;
    struct cell *cells; /* room for one row */
};

static bool is_blank(char letter)
{
    return letter == ' ' || letter == '\t';
}

static struct cell trimmed(const char *from, const char *to)
{
    while (from < to && is_blank(*from))
        from++;
    while (from < to && is_blank(to[-1]))
        to--;
    return (struct cell){from, (size_t)(to - from)};
}

/* Takes the next line that is not blank, if the whole of it has arrived. */
static bool take_line(struct cursor *cursor, bool last, struct cell *line)
{
    while (cursor->bytes.size > 0) {
        const char *text = (const char *)cursor->bytes.data;
        size_t size = cursor->bytes.size, length = 0;
        bool skip = cursor->after_cr && text[0] == '\n';
        while (length < size && text[length] != '\n' && text[length] != '\r')
            length++;
        if (length == size && !last)
            return false;
        cursor->after_cr = length < size && text[length] == '\r';
        cursor->line += !skip;
        span_advance(&cursor->bytes, min_size(length + 1, size));
        *line = trimmed(text, text + length);
        if (line->length > 0)
            return true;
    }
    return false;
}

/* Stores the first `room` cells without their padding and quotes, and returns how many there are.
 */
static size_t split(struct cell line, struct cell *cells, size_t room)
{
    const char *at = line.text, *end = line.text + line.length;
    for (size_t count = 1;; count++, at++) {
        const char *start = at;
        while (at < end && is_blank(*at))
            at++;
        bool quoted = at < end && *at == '"';
        for (bool inside = false; at < end && (inside || *at != ','); at++)
            inside ^= quoted && *at == '"';
        struct cell cell = trimmed(start, at);
        if (quoted && cell.length >= 2 && cell.text[cell.length - 1] == '"')
            cell = trimmed(cell.text + 1, cell.text + cell.length - 1);
        if (count <= room)
            cells[count - 1] = cell;
        if (at == end)
            return count;
    }
}

static bool is_number(struct cell cell)
{
    double value;
    return number_parse(cell.text, cell.length, &value);
}

static enum status check_plain_text(const struct decoder *decoder, struct cell line,
                                    struct error *error)
{
    const unsigned char *bytes = (const unsigned char *)line.text;
    if (line.length >= 2 && bytes[0] + bytes[1] == 0xff + 0xfe)
        return bad_input(error, "%s is UTF-16 text; save it as UTF-8", decoder->name);
    for (size_t i = 0; i < line.length; i++)
        if (bytes[i] < 0x20 && bytes[i] != '\t')
            return bad_input(error,
                             "%s is not CSV text; for raw samples, set the stream's format (f32, "
                             "f64, s16 or s32) and width",
                             decoder->name);
    if (memchr(line.text, ';', line.length) ||
        (memchr(line.text, '\t', line.length) && !memchr(line.text, ',', line.length)))
        return bad_input(error,
                         "%s is separated by semicolons or tabs; save it with commas between "
                         "cells and decimal points",
                         decoder->name);
    return STATUS_OK;
}

static enum status check_line_length(const struct decoder *decoder, const struct cursor *cursor,
                                     struct error *error)
{
    if (cursor->bytes.size <= MAX_LINE_BYTES)
        return STATUS_OK;
    return bad_input(error, "%s:%" PRIu64 ": the line is longer than %zu MiB; is this CSV?",
                     decoder->name, cursor->line + 1, MAX_LINE_BYTES / MIB);
}

static bool selects_by_name(const struct stream_spec *spec)
{
    for (size_t i = 0; i < spec->channel_count; i++)
        if (spec->channels[i].text[strspn(spec->channels[i].text, "0123456789-")] != '\0')
            return true;
    return false;
}

/* Taking names for a sample, or a sample for names, would shift this stream against the others. So
 * a first row that could be either is an error. */
static enum status detect_header(const struct decoder *decoder, const struct cell *cells,
                                 bool *present, struct error *error)
{
    size_t numbers = 0, counting = 0;
    for (size_t i = 0; i < decoder->width; i++) {
        double value;
        bool number = number_parse(cells[i].text, cells[i].length, &value);
        numbers += number;
        counting += number && value == (double)i && !memchr(cells[i].text, '.', cells[i].length);
    }
    *present = numbers == 0 || (numbers < decoder->width && selects_by_name(decoder->spec));
    bool numbered_columns =
        counting == decoder->width && decoder->width > 2 && decoder->spec->header == HEADER_DETECT;
    if (*present || (numbers == decoder->width && !numbered_columns))
        return STATUS_OK;
    size_t odd = 0;
    while (odd + 1 < decoder->width && is_number(cells[odd]))
        odd++;
    if (numbered_columns)
        return bad_input(error,
                         "%s:1: the first row counts 0, 1, 2, so it may name the columns; set the "
                         "stream's header to true or false",
                         decoder->name);
    return bad_input(error,
                     "%s:1: column %zu holds \"%.*s\", which is not a number, among numbers; mend "
                     "it, or set the stream's header to true or false",
                     decoder->name, odd + 1, (int)min_size(cells[odd].length, 40), cells[odd].text);
}

static const char *name_of(struct arena *arena, struct cell cell)
{
    char *name = arena_take(arena, cell.length + 1, 1);
    for (size_t i = 0, length = 0; i < cell.length; i++) {
        name[length++] = cell.text[i];
        i += cell.text[i] == '"' && i + 1 < cell.length && cell.text[i + 1] == '"';
    }
    text_make_printable(name);
    return name;
}

static enum status read_header(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error)
{
    struct cursor start = {.bytes = *bytes};
    if (bytes->size >= 3 && memcmp(bytes->data, "\xef\xbb\xbf", 3) == 0)
        span_advance(&start.bytes, 3);
    struct cursor cursor = start;
    struct cell line;
    if (!take_line(&cursor, last, &line))
        return last ? bad_input(error, "%s is empty", decoder->name)
                    : check_line_length(decoder, &start, error);
    TRY(check_plain_text(decoder, line, error));
    decoder->width = split(line, NULL, 0);
    if (decoder->width > MAX_COLUMNS)
        return bad_input(error, "%s has %zu columns; the limit is %d. Is each row one sample?",
                         decoder->name, decoder->width, MAX_COLUMNS);

    struct csv_state *state = decoder->state = arena_take(decoder->arena, 1, sizeof *state);
    state->cells = arena_take(decoder->arena, decoder->width, sizeof *state->cells);
    split(line, state->cells, decoder->width);
    bool present = decoder->spec->header == HEADER_PRESENT;
    if (!present && decoder->spec->header != HEADER_ABSENT)
        TRY(detect_header(decoder, state->cells, &present, error));
    if (present) {
        decoder->names = arena_take(decoder->arena, decoder->width, sizeof *decoder->names);
        for (size_t i = 0; i < decoder->width; i++)
            decoder->names[i] = name_of(decoder->arena, state->cells[i]);
    }
    state->cursor = present ? cursor : start;
    *bytes = state->cursor.bytes;
    decoder->has_layout = true;
    return STATUS_OK;
}

static enum status read_row(const struct decoder *decoder, struct cell line, double *row,
                            struct error *error)
{
    const struct csv_state *state = decoder->state;
    size_t count = split(line, state->cells, decoder->width);
    if (count != decoder->width)
        return bad_input(error, "%s:%" PRIu64 ": the row has %zu cell%s, but the first had %zu",
                         decoder->name, state->cursor.line, count, plural(count), decoder->width);
    for (size_t i = 0; i < decoder->pick_count; i++) {
        size_t column = decoder->picks[i];
        struct cell cell = state->cells[column];
        if (!number_parse(cell.text, cell.length, &row[i]))
            return bad_input(error,
                             "%s:%" PRIu64 ": column %zu%s%s%s holds \"%.*s\", which is not a "
                             "number; mend it, or leave the column out of `channels`",
                             decoder->name, state->cursor.line, column + 1,
                             decoder->names ? " (" : "",
                             decoder->names ? decoder->names[column] : "",
                             decoder->names ? ")" : "", (int)min_size(cell.length, 40), cell.text);
    }
    return STATUS_OK;
}

static enum status read_rows(struct decoder *decoder, struct span *bytes, bool last,
                             struct matrix to, size_t *filled, struct error *error)
{
    struct cursor *cursor = &((struct csv_state *)decoder->state)->cursor;
    struct cell line;
    cursor->bytes = *bytes;
    for (; *filled < to.rows && take_line(cursor, last, &line); ++*filled)
        TRY(read_row(decoder, line, &AT(to, *filled, 0), error));
    *bytes = cursor->bytes;
    return *filled < to.rows ? check_line_length(decoder, cursor, error) : STATUS_OK;
}

static void write_header(const struct encoder *encoder, struct buffer *to)
{
    buffer_printf(to, "sample");
    for (size_t i = 0; i < encoder->width; i++)
        buffer_printf(to, ",out%zu", i + 1);
    buffer_printf(to, "\n");
}

static void write_row(const struct encoder *encoder, uint64_t sample, const double *row,
                      struct buffer *to)
{
    buffer_printf(to, "%" PRIu64, sample);
    for (size_t i = 0; i < encoder->width; i++)
        buffer_printf(to, ",%.*g", encoder->precision == PRECISION_F32 ? 9 : 17, row[i]);
    buffer_append(to, "\n", 1);
}

static bool find_end(struct span *tail, uint64_t *next_sample)
{
    const uint8_t *end = memrchr(tail->data, '\n', tail->size);
    const uint8_t *line = end ? memrchr(tail->data, '\n', (size_t)(end - tail->data)) : NULL;
    char *after;
    if (!line)
        return false;
    tail->size = (size_t)(end + 1 - tail->data);
    *next_sample = strtoull((const char *)line + 1, &after, 10) + 1;
    return *after == ',';
}

const struct format format_csv = {.name = "csv",
                                  .read_header = read_header,
                                  .read_rows = read_rows,
                                  .write_header = write_header,
                                  .write_row = write_row,
                                  .find_end = find_end};
