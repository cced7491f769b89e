/* Tables of text: a row for each sample, and perhaps a row of channel names above. dialect.c works
 * out the separator and the header. Each line is then tried on a fast path for bare numbers, and
 * otherwise split into cells. An output has each sample's number in its first column. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/number.h"
#include "base/text.h"
#include "stream/formats/dialect.h"

struct csv {
    struct dialect dialect;
    struct cell *cells;  /* room for one row */
    double *values;      /* room for one row's numbers */
    bool *picked;        /* for each column, whether it is selected; NULL until the first row */
    uint64_t empty_line; /* the number of one that may be a sample, if a row follows; or 0 */
};

static enum status read_header(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error)
{
    struct dialect dialect;
    TRY(dialect_find(decoder, *bytes, last, &dialect, error));
    if (!decoder->has_layout)
        return STATUS_OK;
    struct csv *csv = decoder->state = arena_take(decoder->arena, 1, sizeof *csv);
    csv->dialect = dialect;
    csv->cells = arena_take(decoder->arena, decoder->layout.width, sizeof *csv->cells);
    *bytes = dialect.body.bytes;
    return STATUS_OK;
}

static enum status not_a_number(const struct decoder *decoder, size_t column, struct error *error)
{
    const struct csv *csv = decoder->state;
    struct cell cell = csv->cells[column];
    const char *name = decoder->layout.names ? decoder->layout.names[column] : "";
    return bad_input(
        error, "%s:%" PRIu64 ": column %zu%s%s%s holds \"%.*s\", which is not a number%s",
        decoder->name, csv->dialect.body.line, column + 1, name[0] ? " (" : "", name,
        name[0] ? ")" : "", (int)min_size(cell.length, 40), cell.text,
        cell_number(cell, &(char){0}, &(double){0})
            ? " with the decimal mark of those before; remove any thousands separators, or set "
              "`decimal`"
            : "; mend it, name it under `missing`, or leave the column out of `channels`");
}

static void prepare_plain_rows(const struct decoder *decoder)
{
    struct csv *csv = decoder->state;
    csv->values = arena_take(decoder->arena, decoder->layout.width, sizeof *csv->values);
    csv->picked = arena_take(decoder->arena, decoder->layout.width, sizeof *csv->picked);
    for (size_t i = 0; i < decoder->pick_count; i++)
        csv->picked[decoder->picks[i]] = true;
}

/* Nearly every row is bare numbers between single separators, and is read in one pass. Any other
 * returns false, and goes the long way. So do all until a decimal point has settled the mark. */
static bool read_plain_row(const struct decoder *decoder, struct cell line, double *row)
{
    const struct csv *csv = decoder->state;
    const char *at = line.text, *end = at + line.length, separator = csv->dialect.separator;
    if (csv->empty_line > 0 || (csv->dialect.decimal != '.' && memchr(at, '.', line.length)))
        return false;
    for (size_t c = 0; c < decoder->layout.width; c++) {
        const char *start = at;
        if (csv->picked[c])
            at = number_scan(at, end, &csv->values[c]);
        else
            while (at < end && *at >= '-' && *at <= 'z' && *at != '/' && *at != separator)
                at++;
        if (!at || at == start ||
            (c + 1 < decoder->layout.width ? at == end || *at++ != separator : at != end))
            return false;
    }
    for (size_t i = 0; i < decoder->pick_count; i++)
        row[i] = csv->values[decoder->picks[i]];
    return true;
}

/* Reads a line of any kind. Sets `taken` unless the line stands for no sample. */
static enum status read_row(const struct decoder *decoder, struct cell line, double *row,
                            bool *taken, struct error *error)
{
    struct csv *csv = decoder->state;
    enum empty_rows empty_rows = decoder->spec->empty_rows;
    size_t used, width = decoder->layout.width;
    if (line_is_comment(line))
        return STATUS_OK;
    size_t count = line_split(line, csv->dialect.separator, csv->cells, width, &used);
    bool quoted = used == 0 && memchr(line.text, '"', line.length) && width == 1;
    if (used == 0 && !quoted && empty_rows != EMPTY_ROWS_MISSING) {
        if (width == 1 && empty_rows == EMPTY_ROWS_DETECT && csv->empty_line == 0)
            csv->empty_line = csv->dialect.body.line;
        return STATUS_OK;
    }
    if (csv->empty_line > 0)
        return bad_input(error,
                         "%s:%" PRIu64
                         ": an empty line in a table of one column may be a missing sample, or "
                         "nothing; set the stream's empty_rows to missing or skip",
                         decoder->name, csv->empty_line);
    if (used > 0 && (count < width || used > width))
        return bad_input(error, "%s:%" PRIu64 ": the row has %zu cell%s, but the first had %zu",
                         decoder->name, csv->dialect.body.line, count, plural(count), width);
    for (size_t i = 0; i < decoder->pick_count; i++) {
        struct cell cell = used > 0 ? csv->cells[decoder->picks[i]] : (struct cell){"", 0};
        if (cell_number(cell, &csv->dialect.decimal, &row[i]))
            continue;
        if (!cell_is_missing(cell, decoder->spec))
            return not_a_number(decoder, decoder->picks[i], error);
        row[i] = NAN;
    }
    *taken = true;
    return STATUS_OK;
}

static enum status read_rows(struct decoder *decoder, struct span *bytes, bool last,
                             struct samples to, size_t *filled, struct error *error)
{
    struct csv *csv = decoder->state;
    struct cursor *cursor = &csv->dialect.body;
    if (!csv->picked)
        prepare_plain_rows(decoder);
    struct arena_mark mark = arena_mark(decoder->arena);
    struct cell line;
    cursor->bytes = *bytes;
    while (*filled < to.rows && cursor_take_line(decoder->arena, cursor, last, &line)) {
        bool taken = read_plain_row(decoder, line, samples_row(to, *filled));
        if (!taken)
            TRY(read_row(decoder, line, samples_row(to, *filled), &taken, error));
        *filled += taken;
        arena_rewind(decoder->arena, mark);
    }
    *bytes = cursor->bytes;
    return *filled < to.rows ? dialect_check_length(decoder, cursor, error) : STATUS_OK;
}

/* Appends a name as one cell. A spreadsheet would run a cell that starts like a formula, so such a
 * name gets an apostrophe first. */
static void write_name(const char *name, struct buffer *to)
{
    const char *quote = strpbrk(name, ",\"") ? "\"" : "";
    buffer_printf(to, ",%s%s", quote, name[0] && strchr("=+-@", name[0]) ? "'" : "");
    for (; *name; name++)
        buffer_printf(to, "%c%s", (unsigned char)*name < ' ' ? '?' : *name,
                      *name == '"' ? "\"" : "");
    buffer_printf(to, "%s", quote);
}

const char *const extra_column_names[] = {[COLUMN_TIME] = "time", [COLUMN_NODES] = "nodes", NULL};

static void write_header(const struct encoder *encoder, uint64_t rows, struct buffer *to)
{
    (void)rows;
    buffer_printf(to, "sample");
    for (size_t i = 0; i < encoder->width; i++) {
        if (encoder->names)
            write_name(encoder->names[i], to);
        else
            buffer_printf(to, ",out%zu", i + 1);
    }
    for (size_t i = 0; i < encoder->columns.count; i++)
        write_name(extra_column_names[encoder->columns.list[i]], to);
    buffer_printf(to, "\n");
}

/* A double holds seconds since 1970 only to a quarter of a microsecond. */
static void write_time(const struct encoder *encoder, uint64_t sample, struct buffer *to)
{
    double seconds = encoder->rate > 0 ? encoder->start + (double)sample / encoder->rate : NAN;
    buffer_printf(to, ",%.*f", fabs(seconds) < 1e6 ? 9 : 6, seconds);
}

static void write_row(const struct encoder *encoder, uint64_t sample, const double *row,
                      struct buffer *to)
{
    buffer_printf(to, "%" PRIu64, sample);
    for (size_t i = 0; i < encoder->width; i++)
        buffer_printf(to, ",%.*g", encoder->precision == PRECISION_F32 ? 9 : 17,
                      isnan(row[i]) ? NAN : row[i]);
    for (size_t i = 0; i < encoder->columns.count; i++) {
        if (encoder->columns.list[i] == COLUMN_TIME)
            write_time(encoder, sample, to);
        else
            buffer_printf(to, ",%zu", encoder->nodes);
    }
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
