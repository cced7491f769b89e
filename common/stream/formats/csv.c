/* Tables of text: a row for each sample, and perhaps a row of channel names above. dialect.c works
 * out the separator and the header. Each line is then tried on a fast path for bare numbers, and
 * otherwise split into cells. An output has each sample's number in its first column.
 *
 * In a live run no line is a fault. One that is no row is skipped and counted, and leaves a missing
 * sample if damage.c finds that it stood for one. A header stops the rows, for the caller to read.
 */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/number.h"
#include "base/text.h"
#include "stream/formats/damage.h"
#include "stream/formats/iso_time.h"
#include "stream/formats/known_names.h"
#include "stream/formats/table_start.h"

struct csv {
    struct dialect dialect;
    struct cell *cells;  /* room for one row */
    double *values;      /* room for one row's numbers */
    bool *picked;        /* for each column, whether it is selected; NULL until the first row */
    uint64_t empty_line; /* the number of one that may be a sample, if a row follows; or 0 */

    uint64_t first_line;  /* the number of the first line under the header */
    size_t open_cells;    /* see `damage_count_samples` */
    size_t bad_pick;      /* the one whose cell the latest bad row was given up at */
    bool in_long_line;    /* the next line is the end of one that was too long */
    bool gives_lost_rows; /* a good row is next, so the lost ones before it are being given */
};

static enum status find_table(struct decoder *decoder, struct span bytes, bool last,
                              struct dialect *dialect, struct error *error)
{
    /* A recording means the same whether or not it is played live, if it can be read at all. */
    bool is_recording = decoder->file_size > 0 && !decoder->first_layout;
    if (!decoder->starts_mid_row && (!decoder->live || is_recording)) {
        struct error fault;
        if (dialect_find(decoder, bytes, last, dialect, &fault) == STATUS_OK)
            return STATUS_OK;
        if (!decoder->live) {
            *error = fault;
            return fault.status;
        }
    }
    return table_start_find(decoder, bytes, last, dialect, error);
}

static enum status read_header(struct decoder *decoder, struct span *bytes, bool last,
                               struct error *error)
{
    struct dialect dialect;
    TRY(find_table(decoder, *bytes, last, &dialect, error));
    if (!decoder->has_layout)
        return STATUS_OK;
    struct csv *csv = decoder->state = arena_take(decoder->arena, 1, sizeof *csv);
    csv->dialect = dialect;
    csv->first_line = dialect.body.line + 1;
    csv->cells = arena_take(decoder->arena, decoder->layout.width, sizeof *csv->cells);
    *bytes = dialect.body.bytes;
    return STATUS_OK;
}

static bool is_time(const struct decoder *decoder, size_t pick)
{
    return decoder->has_clock && pick + 1 == decoder->pick_count &&
           decoder->spec->clock == CLOCK_TIME;
}

static enum status not_a_number(const struct decoder *decoder, size_t pick, struct error *error)
{
    const struct csv *csv = decoder->state;
    size_t column = decoder->picks[pick];
    struct cell cell = csv->cells[column];
    const char *name = decoder->layout.names ? decoder->layout.names[column] : "";
    return bad_input(
        error, "%s:%" PRIu64 ": column %zu%s%s%s holds \"%.*s\", which is not a number%s",
        decoder->name, csv->dialect.body.line, column + 1, name[0] ? " (" : "", name,
        name[0] ? ")" : "", (int)min_size(cell.length, 40), cell.text,
        cell_number(cell, &(char){0}, &(double){0})
            ? " with the decimal mark of those before; remove any thousands separators, or set "
              "`decimal`"
        : is_time(decoder, pick)
            ? ", nor a time such as 2024-03-01T12:00:00.25; write it as either"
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

/* Reads an ISO 8601 time, in the unit that the stream's `time` is to have. */
static bool read_time(const struct stream_spec *spec, struct cell cell, double *value)
{
    if (!iso_time_parse(cell, value))
        return false;
    *value /= spec->time_unit > 0 ? spec->time_unit : 1;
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
        if (cell_number(cell, &csv->dialect.decimal, &row[i]) ||
            (is_time(decoder, i) && read_time(decoder->spec, cell, &row[i])))
            continue;
        csv->bad_pick = i;
        if (!cell_is_missing(cell, decoder->spec))
            return not_a_number(decoder, i, error);
        row[i] = NAN;
    }
    *taken = true;
    return STATUS_OK;
}

static bool may_be_header(const struct decoder *decoder, struct cell line)
{
    const struct csv *csv = decoder->state;
    /* The first line has just been found to be none, and would be handed back for ever. */
    if (csv->dialect.body.line == csv->first_line || !decoder->first_layout)
        return false;
    for (const char *separator = SEPARATORS; *separator; separator++)
        if (known_names_fill(decoder, line, *separator))
            return true;
    return false;
}

static void skip_line(struct decoder *decoder, struct cell line)
{
    struct csv *csv = decoder->state;
    size_t used, noise = 0, width = decoder->layout.width;
    size_t count = line_split(line, csv->dialect.separator, NULL, 0, &used);
    size_t samples = damage_count_samples(decoder, line, csv->dialect.separator, &csv->open_cells);
    uint64_t number = csv->dialect.body.line;
    for (size_t i = 0; i < line.length; i++)
        noise += byte_is_noise(line.text[i]);
    /* A clock shows the gap by itself. */
    decoder->lost_rows += decoder->has_clock ? 0 : samples;
    if (noise > 0)
        damage_report(decoder, number, "a line with bytes that are no text");
    else if (samples == 0)
        damage_report(decoder, number, "a line that is no row of numbers");
    else if (count < width || used > width)
        damage_report(decoder, number, "a row whose cells number %zu, not %zu", count, width);
    else
        damage_report(decoder, number, "a row whose column %zu holds no number%s",
                      decoder->picks[csv->bad_pick] + 1,
                      is_time(decoder, csv->bad_pick) ? " or ISO 8601 time" : "");
}

/* Reads a line of a live run that is no plain row, and returns whether it gave a sample. */
static bool read_live_row(struct decoder *decoder, struct cell line, double *row)
{
    struct csv *csv = decoder->state;
    char decimal = csv->dialect.decimal;
    bool taken = false, is_end_of_line = csv->in_long_line;
    if (csv->empty_line > 0)
        damage_report(
            decoder, csv->empty_line,
            "an empty line; if those are samples, set the stream's empty_rows to missing");
    csv->empty_line = 0;
    csv->in_long_line = false;
    bool is_bad =
        is_end_of_line || read_row(decoder, line, row, &taken, &(struct error){0}) != STATUS_OK;
    is_bad |=
        taken && decoder->has_clock && !decoder->is_refused && isnan(row[decoder->pick_count - 1]);
    if (taken && !is_bad && !decoder->is_refused)
        return true;
    csv->dialect.decimal = decimal; /* only a good row may settle it */
    decoder->at_header = may_be_header(decoder, line);
    if (decoder->at_header || is_end_of_line)
        return false;
    if (is_bad) {
        skip_line(decoder, line);
    } else if (taken) {
        decoder->bad_rows++;
        decoder->lost_rows += !decoder->has_clock;
    }
    return false;
}

/* Drops what has come of a line that is too long, and returns whether there was one. */
static bool skip_long_line(struct decoder *decoder)
{
    struct csv *csv = decoder->state;
    struct cursor *cursor = &csv->dialect.body;
    if (!decoder->live || cursor->bytes.size <= MAX_LINE_BYTES)
        return false;
    span_advance(&cursor->bytes, MAX_LINE_BYTES);
    if (!csv->in_long_line)
        damage_report(decoder, cursor->line + 1, "a line of more than %zu MiB",
                      MAX_LINE_BYTES / MIB);
    csv->in_long_line = true;
    return true;
}

static enum status read_line(struct decoder *decoder, struct cell line, double *row, bool *taken,
                             struct error *error)
{
    struct csv *csv = decoder->state;
    if (csv->dialect.starts_cut) {
        /* It may have lost no more than the first digits, and would then pass for a good row. */
        csv->dialect.starts_cut = false;
        decoder->lost_rows +=
            !decoder->has_clock &&
            damage_count_samples(decoder, line, csv->dialect.separator, &(size_t){0}) > 0;
        return STATUS_OK;
    }
    *taken = !csv->in_long_line && !decoder->is_refused && read_plain_row(decoder, line, row);
    if (!*taken && !decoder->live)
        return read_row(decoder, line, row, taken, error);
    *taken = *taken || read_live_row(decoder, line, row);
    if (*taken)
        csv->open_cells = 0;
    return STATUS_OK;
}

static void give_lost_row(struct decoder *decoder, double *row)
{
    struct csv *csv = decoder->state;
    for (size_t i = 0; i < decoder->pick_count; i++)
        row[i] = NAN;
    csv->gives_lost_rows = --decoder->lost_rows > 0;
}

static enum status read_rows(struct decoder *decoder, struct span *bytes, bool last,
                             struct samples to, size_t *filled, struct error *error)
{
    struct csv *csv = decoder->state;
    struct cursor *cursor = &csv->dialect.body;
    if (!csv->picked)
        prepare_plain_rows(decoder);
    struct arena_mark mark = arena_mark(decoder->arena);
    cursor->bytes = *bytes;
    while (*filled < to.rows) {
        if (csv->gives_lost_rows) {
            give_lost_row(decoder, samples_row(to, (*filled)++));
            continue;
        }
        struct cursor before = *cursor;
        struct cell line;
        bool taken = false;
        if (cursor_take_line(decoder->arena, cursor, last, &line))
            TRY(read_line(decoder, line, samples_row(to, *filled), &taken, error));
        else if (!skip_long_line(decoder))
            break;
        /* Lost rows wait for a good one. A node that has only bad rows is then late, and the others
         * go on without it, whereas its missing samples would keep all from learning. */
        csv->gives_lost_rows = taken && decoder->lost_rows > 0;
        if (csv->gives_lost_rows)
            *cursor = before;
        *filled += taken && !csv->gives_lost_rows;
        arena_rewind(decoder->arena, mark);
        if (decoder->at_header) {
            cursor_finish_line(&before);
            *bytes = before.bytes;
            return STATUS_OK;
        }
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
