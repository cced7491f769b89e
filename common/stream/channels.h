/* Turns a stream's `channels` into positions in its source. */
#pragma once

#include "stream/format.h"

struct selection {
    size_t count;
    size_t *picks;      /* from 0 */
    const char **names; /* a channel without a name goes by its number */
};

enum status channels_select(struct arena *arena, const struct stream_spec *spec,
                            const struct decoder *decoder, struct selection *selection,
                            struct error *error);

/* How many the spec chooses, judged without its source; 0 if it takes all. */
size_t channels_count(const struct stream_spec *spec);
