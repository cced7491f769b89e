#include "stream/formats/csv_writer.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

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

void csv_write_header(const struct encoder *encoder, uint64_t rows, struct buffer *to)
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

void csv_write_row(const struct encoder *encoder, uint64_t sample, const double *row,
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

bool csv_find_end(struct span *tail, uint64_t *next_sample)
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
