/* The samples in a BrainVision recording's data file. */
#pragma once

#include "stream/formats/brainvision_header.h"
#include "stream/formats/stored_file.h"

struct brainvision_data {
    const struct brainvision_header *header;
    struct stored_file file;
    struct buffer values; /* of an ASCII file: all of its numbers, as doubles */
    uint64_t points;      /* samples that all channels have */
    uint64_t stride;      /* if it is vectorized: the values from one channel's start to the next */
};

/* Finds `points` and `stride`, once the first two fields are set. `warning` gets a text if the file
 * is cut, or is not as long as the header says. */
enum status brainvision_measure_data(struct brainvision_data *data, struct error *warning,
                                     struct error *error);
void brainvision_close_data(struct brainvision_data *data);

/* Fills `to` from the sample `first` on, in the layout's units. Each column gets the channel of its
 * pick, or is left as it is if the pick is no channel. */
enum status brainvision_read_data(struct brainvision_data *data, const size_t *picks,
                                  uint64_t first, struct matrix to, struct error *error);
