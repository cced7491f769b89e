/* Finds where a table of text begins in a stream that may have anything before it: a boot banner,
 * noise, or the end of an earlier row. */
#pragma once

#include "stream/formats/dialect.h"

/* Like `dialect_find`, but lines that are not of the table are skipped and counted. */
enum status table_start_find(struct decoder *decoder, struct span bytes, bool last,
                             struct dialect *dialect, struct error *error);
