/* Works out a node's input shape from the headers of its sources: which channels each stream has,
 * where they lie among its track's columns, and the node's rate and start. */
#pragma once

#include "stream/input/track_set.h"

struct shaper {
    struct arena *arena; /* holds what the shape points to */
    struct track_set *tracks;
    const struct batcher_options *options;

    bool complete; /* every header has been read, so what follows is final */
    struct input_shape shape;
    size_t first_column[ROLE_COUNT]; /* of each stream, among those of its track */
    size_t columns;                  /* of all streams, as they are read */
    size_t widened_columns;          /* of the further copies that stages such as taps make */
};

/* All three must outlive the shaper. The tracks need not be open yet. */
struct shaper shaper_create(struct arena *arena, struct track_set *tracks,
                            const struct batcher_options *options);

/* Goes as far as the sources' data allows, and sets `complete` once it has the whole shape. After a
 * failure, the tracks can only be closed. */
enum status shaper_advance(struct shaper *shaper, struct error *error);

/* Whether a stream's source makes its classes from annotations, so that it has no channel. */
bool shaper_uses_annotations(const struct shaper *shaper, enum role role);

/* The rows by which the labels' track must read ahead for `widen`, at a rate in Hz. */
size_t shaper_lookahead(const struct shaper *shaper, double rate);

/* The most rows that a batch of this shape may have within MAX_BATCH_BYTES. */
size_t shaper_most_rows(const struct shaper *shaper);
/* Fills in the error for a batch that has more, and returns its status. */
enum status shaper_too_large(const struct shaper *shaper, struct error *error);
