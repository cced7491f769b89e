#include "stream/formats/sniffer.h"

#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/formats/numerals.h"

#define SAMPLED_LINES 100
#define SAMPLED_BYTES MIB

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

bool sniffer_line_is_empty(struct cell line)
{
    for (size_t i = 0; i < line.length; i++)
        if (line.text[i] == '\0' || !strchr(" \t,;|\x1a", line.text[i]))
            return false;
    return true;
}

bool sniffer_has_line(struct sniffer *sniffer, size_t index)
{
    while (sniffer->count <= index && sniffer->count < SNIFFED_LINES) {
        struct sniffed_line line = {.before = sniffer->cursor};
        if (!cursor_take_line(sniffer->decoder->arena, &sniffer->cursor, sniffer->last,
                              &line.text)) {
            sniffer->needs_bytes |= !sniffer->last || sniffer->cursor.bytes.size > 0;
            return false;
        }
        line.after = sniffer->cursor;
        if (sniffer->count == 0 && line.text.length >= 5 && memcmp(line.text.text, "sep=", 4) == 0)
            sniffer->separator =
                (char)(sniffer->separator ? sniffer->separator : line.text.text[4]);
        else if (line_is_comment(line.text) && sniffer->count == 0)
            read_comment(sniffer, cell_trimmed(line.text));
        else if (!line_is_comment(line.text) && !sniffer_line_is_empty(line.text))
            sniffer->lines[sniffer->count++] = line;
    }
    return index < sniffer->count;
}

bool sniffer_is_number(const struct sniffer *sniffer, struct cell cell)
{
    char decimal = sniffer->decoder->spec->decimal;
    return decimal ? numeral_read(cell, decimal, &(double){0}) : numeral_of(cell).is_number;
}

bool sniffer_is_text(const struct sniffer *sniffer, struct cell cell)
{
    return !sniffer_is_number(sniffer, cell) && !cell_is_missing(cell, sniffer->decoder->spec);
}

struct row sniffer_row(const struct sniffer *sniffer, struct cell line, char separator)
{
    struct row row = {0};
    row.count = line_split(line, separator, NULL, 0, &row.used);
    size_t kept = min_size(row.count, MAX_COLUMNS);
    row.cells = arena_take(sniffer->decoder->arena, kept, sizeof *row.cells);
    line_split(line, separator, row.cells, kept, &row.used);
    for (size_t i = 0; i < kept; i++) {
        row.numbers += sniffer_is_number(sniffer, row.cells[i]);
        row.texts += sniffer_is_text(sniffer, row.cells[i]);
    }
    return row;
}

size_t sniffer_sample(struct sniffer *sniffer, size_t first)
{
    size_t most = is_whole_file(sniffer->decoder) ? SAMPLED_LINES : 1 + LINES_COMPARED;
    size_t end = first + 1, bytes = 0;
    while (end < first + most && bytes < SAMPLED_BYTES && sniffer_has_line(sniffer, end) &&
           !sniffer->lines[end].after.is_unended)
        bytes += sniffer->lines[end++].text.length;
    return end;
}
