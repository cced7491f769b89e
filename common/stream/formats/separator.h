/* Finds what separates the cells of a table of text, and tells a comma that does from one that is
 * part of a number. */
#pragma once

#include "stream/formats/sniffer.h"

/* The separators that are detected, the first of which wins a tie. */
#define SEPARATORS "\t;|, "

/* The separator that suits one line best. */
char separator_of_line(const struct sniffer *sniffer, struct cell line);
/* Likewise for one of the sniffer's lines, unless only another separator fits the names above. */
char separator_under_names(const struct sniffer *sniffer, size_t index);

/* Checks the separator against a sample of the rows from `body` on. A table that proves to have one
 * column gets a semicolon, which no number holds. Fails if two readings fit. */
enum status separator_confirm(struct sniffer *sniffer, size_t body, char *separator,
                              struct error *error);
