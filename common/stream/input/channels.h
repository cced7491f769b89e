/* Turns a stream's `channels`, which are names, numbers and ranges, into picks: positions in the
 * layout of its source. */
#pragma once

#include "stream/source/source.h"

/* The channels of one stream, in its order. */
struct selection {
    size_t count;
    size_t *picks;      /* of each channel, from 0 */
    const char **names; /* of each channel; one without a name goes by its number */
};

/* Selects the spec's channels from a source that has its layout. Without `channels` it takes all
 * but `clock_pick`, which may be SIZE_MAX. The selection is in the arena. */
enum status channels_pick(struct arena *arena, const struct stream_spec *spec,
                          const struct source *source, size_t clock_pick,
                          struct selection *selection, struct error *error);
/* Whether the source makes the stream's classes from annotations, so that it has no channel. */
bool channels_are_annotations(const struct stream_spec *spec, const struct source *source);
/* Like `channels_pick`, but it also knows labels: it takes their annotations, and refuses channels
 * that cannot give their classes. */
enum status channels_pick_stream(struct arena *arena, const struct stream_spec *spec,
                                 const struct source *source, size_t clock_pick,
                                 struct selection *selection, struct error *error);
/* Finds the one channel that a selector stands for, such as the clock's. */
enum status channels_pick_one(struct arena *arena, const struct source *source,
                              struct selector selector, size_t *pick, struct error *error);

/* How many channels the spec selects, as far as shows without its source; 0 if it takes all. */
size_t channels_count(const struct stream_spec *spec);
