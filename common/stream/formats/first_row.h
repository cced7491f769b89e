/* Tells whether the first row of a table that holds numbers is a sample, or the columns' names. */
#pragma once

#include "stream/formats/sniffer.h"

/* For the line `index`, where no line above has given names. Fails if it could be either. */
enum status first_row_is_names(struct sniffer *sniffer, size_t index, char separator,
                               bool *is_names, struct error *error);
