/* What the XML of an XDF file's stream header says. */
#pragma once

#include "stream/formats/pcm.h"

struct xdf_header {
    const char *name, *type; /* such as "BioSemi" and "EEG"; "" if the header has none */
    size_t channels;
    double rate;                 /* nominal, in Hz; 0 for irregular samples */
    bool is_text;                /* its values are strings */
    struct number_type number;   /* of its values, unless they are */
    const char **names, **units; /* of each channel; or NULL */
    bool can_drop_samples;       /* its sender says that it skips samples, as a camera does */
};

/* Whether the stream holds events rather than a signal. */
static inline bool xdf_is_markers(const struct xdf_header *header)
{
    return header->is_text || header->rate == 0;
}

/* Loads the XML parser. The next two functions need that to have succeeded. */
enum status xdf_load_parser(struct error *error);
/* Returns whether the XML says enough for the stream's samples to be read. */
bool xdf_read_header(struct arena *arena, struct span xml, struct xdf_header *header);
/* The number of samples that a stream's footer states, or ROWS_UNKNOWN. */
uint64_t xdf_read_footer(struct span xml);
