/* Turns a stream's `channels` into positions in its source. */
#pragma once

#include "stream/formats/format.h"

struct selection {
    size_t count;
    size_t *picks;      /* from 0 */
    const char **names; /* a channel without a name goes by its number */
};

/* Without `channels` it takes all but `clock_pick`, which may be SIZE_MAX. */
enum status channels_select(struct arena *arena, const struct stream_spec *spec,
                            const struct decoder *decoder, size_t clock_pick,
                            struct selection *selection, struct error *error);
enum status channels_find(const struct decoder *decoder, struct selector selector, size_t *pick,
                          struct error *error);
/* Once the decoder has its picks: sets its rate, which they must agree on. */
enum status channels_settle_rate(struct decoder *decoder, struct error *error);

/* How many the spec chooses, judged without its source; 0 if it takes all. */
size_t channels_count(const struct stream_spec *spec);
