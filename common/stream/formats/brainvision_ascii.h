/* Reads the whole data file of a BrainVision recording that was exported as text. */
#pragma once

#include "stream/formats/brainvision_header.h"

/* Appends the numbers to `values` as doubles, in the file's order, and gives how many each channel
 * has. `is_cut` says that a last row which was not whole has been left out. */
enum status brainvision_read_ascii(const struct brainvision_header *header, const char *path,
                                   struct buffer *values, uint64_t *points, bool *is_cut,
                                   struct error *error);
