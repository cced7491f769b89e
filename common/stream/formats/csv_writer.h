/* Writes an output as CSV, with each sample's number in its first column. These are the encoder's
 * functions of `struct format`. */
#pragma once

#include "stream/formats/codec.h"

void csv_write_header(const struct encoder *encoder, uint64_t rows, struct buffer *to);
void csv_write_row(const struct encoder *encoder, uint64_t sample, const double *row,
                   struct buffer *to);
bool csv_find_end(struct span *tail, uint64_t *next_sample);
