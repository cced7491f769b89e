/* Tells a damaged row of text from a line that never was one, such as a device's log message. Where
 * no index or time places the rows, only that keeps a stream in step with the others. */
#pragma once

#include "stream/formats/cells.h"

/* Whether the byte is a control character, which no row holds. 0x1a ends a file on DOS. */
static inline bool byte_is_noise(char byte)
{
    return (unsigned char)byte < ' ' && byte != '\t' && byte != 0x1a;
}

/* Whether the cell is a number, or what is left of numbers that were cut, joined or hit by noise.
 */
bool cell_looks_numeric(struct cell cell);

/* How many samples a line that is no row stood for: 0 if it is no damaged row either.
 * `open_cells` carries over, from one such line to the next, how many cells a row had when a
 * message broke into it. It is 0 after a good row. */
size_t damage_count_samples(const struct decoder *decoder, struct cell line, char separator,
                            size_t *open_cells);

/* Counts a line as skipped, and keeps the reason in the decoder. Reasons may differ in numbers, but
 * must not quote the line, or each would become a warning of its own. */
PRINTF_LIKE(3, 4)
void damage_report(struct decoder *decoder, uint64_t line, const char *format, ...);

/* Warns of something at this line, for the rest of the run. It is added to any warning that has yet
 * to be taken from the decoder. */
void damage_warn(struct decoder *decoder, uint64_t line, const char *text);
