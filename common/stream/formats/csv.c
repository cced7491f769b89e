/* Tables of text: a row for each sample, and perhaps a row of channel names above. dialect.c works
 * out the separator and the header. Each line is then tried on a fast path for bare numbers, and
 * otherwise split into cells.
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
#include "stream/formats/csv_writer.h"
#include "stream/formats/damage.h"
#include "stream/formats/events.h"
#include "stream/formats/iso_time.h"
#include "stream/formats/known_names.h"
#include "stream/formats/last_row.h"
#include "stream/formats/marks.h"
#include "stream/formats/names_row.h"
#include "stream/formats/numerals.h"
#include "stream/formats/separator.h"
#include "stream/formats/table_start.h"

struct csv {
    struct dialect dialect;
    struct marks marks;
    struct row_endings endings;
    struct cell *cells;     /* room for one row, and one cell more */
    double *values;         /* room for one row's numbers */
    bool *picked;           /* for each column, whether it is selected; NULL until the first row */
    uint64_t empty_line;    /* the number of one that may be a sample, if a row follows; or 0 */
    bool has_rows;          /* a sample has been read */
    bool warned_of_empty;   /* a row of empty cells has been reported */
    bool warned_of_event;   /* an event that looks like a missing sample has been reported */
    bool warned_of_summary; /* a row of totals has been reported */
    bool last;              /* no bytes follow those that are being read */
    bool needs_bytes;       /* the latest line cannot be read until more have come */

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
    csv->cells = arena_take(decoder->arena, dialect.most_cells + 1, sizeof *csv->cells);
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
        numeral_of(cell).is_number
            ? " with the table's decimal mark; give all numbers the same one, or set `decimal`"
        : is_time(decoder, pick)
            ? ", nor a time such as 2024-03-01T12:00:00.25; write it as either"
            : "; mend it, name it under `missing`, or leave the column out of `channels`");
}

static void prepare_plain_rows(const struct decoder *decoder)
{
    struct csv *csv = decoder->state;
    csv->marks = marks_create(decoder);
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
    if (csv->empty_line > 0 || !marks_allow_plain_row(&csv->marks, line) ||
        decoder->layout.width > csv->dialect.least_cells)
        return false;
    if (at < end && *at >= 'A' && csv->dialect.kinds[0] != HOLDS_TEXT)
        return false; /* it may be a row of totals */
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

/* Notes an empty row that is skipped but may have been a sample. pandas writes "," for one. */
static void note_empty_row(const struct decoder *decoder, size_t count)
{
    struct csv *csv = decoder->state;
    bool may_shift = count > 1 && !decoder->has_clock && !csv->warned_of_empty;
    if ((decoder->layout.width == 1 || may_shift) &&
        decoder->spec->empty_rows == EMPTY_ROWS_DETECT && csv->empty_line == 0)
        csv->empty_line = csv->dialect.body.line;
}

/* Reports such a row once another follows it. Those at the end of a table shift nothing. */
static enum status report_empty_row(struct decoder *decoder, struct error *error)
{
    struct csv *csv = decoder->state;
    if (decoder->layout.width == 1)
        return bad_input(error,
                         "%s:%" PRIu64
                         ": an empty line in a table of one column may be a missing sample, or "
                         "nothing; set the stream's empty_rows to missing or skip",
                         decoder->name, csv->empty_line);
    damage_warn(decoder, csv->empty_line,
                "skipped a row of empty cells, which shifts the later rows if it was a sample; set "
                "the stream's empty_rows to missing or skip");
    csv->empty_line = 0;
    csv->warned_of_empty = true;
    return STATUS_OK;
}

/* Whether the row in `cells` is an event to skip. One that is as wide as the rows of samples might
 * be a missing sample with a note, so `empty_rows` applies to it. */
static bool skips_event(struct decoder *decoder, size_t count, size_t used)
{
    struct csv *csv = decoder->state;
    const struct dialect *dialect = &csv->dialect;
    enum empty_rows empty_rows = decoder->spec->empty_rows;
    if (!events_is_row(decoder, dialect, csv->cells, min_size(count, dialect->most_cells + 1)))
        return false;
    if (used > dialect->least_cells)
        return true;
    if (empty_rows == EMPTY_ROWS_DETECT && !csv->warned_of_event && !decoder->has_clock)
        damage_warn(decoder, dialect->body.line,
                    "skipped a row with text and no values as an event; set the stream's "
                    "empty_rows to skip, or to missing if such rows are samples");
    csv->warned_of_event = true;
    return empty_rows != EMPTY_ROWS_MISSING;
}

static enum status check_cell_count(const struct decoder *decoder, size_t count, size_t used,
                                    struct error *error)
{
    const struct csv *csv = decoder->state;
    const struct dialect *dialect = &csv->dialect;
    bool fits = count >= dialect->least_cells && used <= dialect->most_cells;
    /* A number in a column that the first row left off would be a channel that nobody reads. */
    for (size_t c = decoder->layout.width; c < used && fits; c++)
        fits = !numeral_of(csv->cells[c]).is_number ||
               names_row_is_for_events(decoder->layout.names[c]);
    if (fits)
        return STATUS_OK;
    return bad_input(error, "%s:%" PRIu64 ": the row has %zu cell%s, but the first had %zu%s",
                     decoder->name, dialect->body.line, count, plural(count), dialect->least_cells,
                     dialect->separator == ',' && count > dialect->least_cells
                         ? "; if a comma in it is a `decimal` or thousands mark, save the table "
                           "with semicolons or quotes"
                         : "");
}

static enum status read_cells(struct decoder *decoder, double *row, struct error *error)
{
    struct csv *csv = decoder->state;
    for (size_t i = 0; i < decoder->pick_count; i++) {
        struct cell cell = csv->cells[decoder->picks[i]];
        if (marks_read(&csv->marks, cell, &row[i]) ||
            (is_time(decoder, i) && read_time(decoder->spec, cell, &row[i])))
            continue;
        csv->bad_pick = i;
        if (!cell_is_missing(cell, decoder->spec))
            return not_a_number(decoder, i, error);
        row[i] = NAN;
    }
    return STATUS_OK;
}

/* Reads a line of any kind. Sets `taken` unless the line stands for no sample, or must wait. */
static enum status read_row(struct decoder *decoder, struct cell line, double *row, bool *taken,
                            struct error *error)
{
    struct csv *csv = decoder->state;
    size_t used, room = csv->dialect.most_cells + 1;
    if (line_is_comment(line))
        return STATUS_OK;
    size_t count = line_split(line, csv->dialect.separator, csv->cells, room, &used);
    for (size_t c = count; c < room; c++)
        csv->cells[c] = (struct cell){"", 0};
    bool quoted = used == 0 && memchr(line.text, '"', line.length) && decoder->layout.width == 1;
    if (used == 0 && !quoted && decoder->spec->empty_rows != EMPTY_ROWS_MISSING) {
        note_empty_row(decoder, count);
        return STATUS_OK;
    }
    if (csv->empty_line > 0)
        TRY(report_empty_row(decoder, error));
    if (skips_event(decoder, count, used))
        return STATUS_OK;
    if (!is_live_pipe(decoder) && events_is_summary(&csv->dialect, csv->cells[0])) {
        if (!csv->warned_of_summary)
            damage_warn(decoder, csv->dialect.body.line,
                        "skipped a row that is labelled as a total or another summary");
        csv->warned_of_summary = true;
        return STATUS_OK;
    }
    csv->bad_pick = SIZE_MAX;
    if (used > 0)
        TRY(check_cell_count(decoder, count, used, error));
    TRY(marks_settle(&csv->marks, decoder, &csv->dialect, csv->cells, csv->last, &csv->needs_bytes,
                     error));
    if (csv->needs_bytes)
        return STATUS_OK;
    TRY(read_cells(decoder, row, error));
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
    size_t used, noise = 0, width = csv->dialect.least_cells;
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
    else if (count < width || used > csv->dialect.most_cells)
        damage_report(decoder, number, "a row whose cells number %zu, not %zu", count, width);
    else if (csv->bad_pick == SIZE_MAX)
        damage_report(decoder, number, "a row whose numbers have two readings; set `decimal`");
    else
        damage_report(decoder, number, "a row whose column %zu holds no number%s",
                      decoder->picks[csv->bad_pick] + 1,
                      is_time(decoder, csv->bad_pick) ? " or ISO 8601 time" : "");
}

/* Reads a line of a live run that is no plain row, and returns whether it gave a sample. */
static bool read_live_row(struct decoder *decoder, struct cell line, double *row)
{
    struct csv *csv = decoder->state;
    struct marks marks = csv->marks;
    bool taken = false, is_end_of_line = csv->in_long_line;
    if (csv->empty_line > 0 && decoder->layout.width == 1) {
        damage_report(
            decoder, csv->empty_line,
            "an empty line; if those are samples, set the stream's empty_rows to missing");
        csv->empty_line = 0;
    }
    csv->in_long_line = false;
    bool is_bad =
        is_end_of_line || read_row(decoder, line, row, &taken, &(struct error){0}) != STATUS_OK;
    is_bad |=
        taken && decoder->has_clock && !decoder->is_refused && isnan(row[decoder->pick_count - 1]);
    if (taken && !is_bad && !decoder->is_refused)
        return true;
    marks.surveyed_to = csv->marks.surveyed_to;
    csv->marks = marks; /* only a good row may settle them */
    if (csv->needs_bytes)
        return false;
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

/* Whether a cell is the start of a number or a time, or has the zeros that a power cut leaves. */
static bool is_unfinished(const struct decoder *decoder, struct cell cell)
{
    if (numeral_of(cell).is_number || cell_is_missing(cell, decoder->spec))
        return false;
    for (size_t i = 0; i < cell.length; i++)
        if ((unsigned char)cell.text[i] < 0x80 &&
            !strchr("0123456789+-.,eE\"':TnNaA ", cell.text[i]))
            return false;
    return true;
}

/* Judges a last line that has no line end, and returns whether it is to be left out. */
static bool drops_cut_row(struct decoder *decoder, struct cell line)
{
    struct csv *csv = decoder->state;
    const struct dialect *dialect = &csv->dialect;
    size_t used,
        count = line_split(line, dialect->separator, csv->cells, dialect->most_cells, &used);
    if (used == 0 || line_is_comment(line) || count > dialect->most_cells)
        return false;
    enum row_end end = count < dialect->least_cells ? ROW_CUT : ROW_WHOLE;
    for (size_t i = 0; i < decoder->pick_count && end == ROW_WHOLE; i++) {
        struct cell cell = csv->cells[count - 1];
        if (decoder->picks[i] + 1 != count ||
            (is_time(decoder, i) && iso_time_parse(cell, &(double){0})))
            continue;
        end = is_unfinished(decoder, cell)
                  ? ROW_CUT
                  : last_row_judge(&csv->endings, line, dialect->separator);
    }
    if (end != ROW_WHOLE)
        damage_warn(decoder, dialect->body.line,
                    end == ROW_CUT
                        ? "the last row is cut short, as when a recorder dies, and is left out"
                        : "the last row has no line end, so its last number may be cut short; it "
                          "is read as it stands");
    return end == ROW_CUT;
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
    if (csv->dialect.body.is_unended && csv->has_rows && drops_cut_row(decoder, line))
        return STATUS_OK;
    *taken = !csv->in_long_line && !decoder->is_refused && read_plain_row(decoder, line, row);
    if (!*taken && !decoder->live)
        TRY(read_row(decoder, line, row, taken, error));
    else if (!*taken)
        *taken = read_live_row(decoder, line, row);
    if (*taken) {
        csv->open_cells = 0;
        csv->has_rows = true;
        last_row_note(&csv->endings, line, csv->dialect.separator);
    }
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
    csv->last = last;
    csv->needs_bytes = false;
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
        if (csv->needs_bytes) {
            *cursor = before;
            *bytes = before.bytes;
            return STATUS_OK;
        }
        if (decoder->at_header) {
            cursor_finish_line(&before);
            *bytes = before.bytes;
            return STATUS_OK;
        }
    }
    *bytes = cursor->bytes;
    return *filled < to.rows ? dialect_check_length(decoder, cursor, error) : STATUS_OK;
}

const struct format format_csv = {.name = "csv",
                                  .read_header = read_header,
                                  .read_rows = read_rows,
                                  .write_header = csv_write_header,
                                  .write_row = csv_write_row,
                                  .find_end = csv_find_end};
