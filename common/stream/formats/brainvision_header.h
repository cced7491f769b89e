/* What a BrainVision header says of the samples in its data file. */
#pragma once

#include "stream/formats/brainvision_text.h"
#include "stream/formats/pcm.h"

struct brainvision_header {
    const char *path;
    struct source_layout layout;
    double *gains;      /* for each channel: its unit in the layout, per stored unit */
    bool is_vectorized; /* all samples of one channel come before those of the next */
    uint64_t points;    /* the samples of each channel, or 0 if that is not stated */
    bool is_ascii;

    /* Of binary data. */
    struct number_type type;
    size_t stored_width;      /* channels in the data file, of which the layout has the first */
    uint64_t offset, trailer; /* bytes before and after the samples */

    /* Of ASCII data. */
    char decimal;
    uint64_t skipped_lines, skipped_columns;
};

enum status brainvision_read_header(struct arena *arena, const struct brainvision_text *text,
                                    struct brainvision_header *header, struct error *error);
