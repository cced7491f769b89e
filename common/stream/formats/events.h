/* Rows of a table that record an event between two samples, as Mind Monitor's do:
 * "2020-01-01 10:00:00.115,,,blink". Taking one for a missing sample would shift the stream. */
#pragma once

#include "stream/formats/dialect.h"

/* Whether the row has a time, no values, and text in a column that rows of samples leave empty or
 * off. It does not depend on the chosen channels, so that all streams of one file stay in step. */
bool events_is_row(const struct decoder *decoder, const struct dialect *dialect,
                   const struct cell *cells, size_t count);

/* Whether a row's first cell has a word such as "Total", where the samples have a time or a number.
 * A spreadsheet's user adds such a row, and it is no sample either. */
bool events_is_summary(const struct dialect *dialect, struct cell first);
