/* What the files of the intake share. */
#pragma once

#include "stream/dsp/conditioner.h"
#include "stream/input/batcher.h"
#include "stream/input/track.h"

struct batcher {
    struct arena arena;
    const struct stream_spec *specs;
    struct batcher_options options;
    struct track tracks[ROLE_COUNT];
    size_t track_count;
    struct track *track_of[ROLE_COUNT]; /* NULL where the node has no such stream */
    bool told[ROLE_COUNT][2];           /* of each feed's new writer, and of its aligner's notice */

    bool has_shape, ended;
    struct input_shape shape;
    size_t columns, delayed_columns;
    size_t column_of[ROLE_COUNT]; /* among those of its feed */
    struct conditioner conditioners[ROLE_COUNT];
    uint64_t batches, samples; /* delivered, or left out, so far */
    size_t room;               /* rows of the batch under way */
};

/* Says where in the configuration the stream is, and yields the error's status. */
enum status batcher_locate(const struct batcher *batcher, const struct stream_spec *spec,
                           struct error *error);
bool batcher_uses_annotations(const struct batcher *batcher, enum role role);
/* That a batch may have; and the error for one that has more. */
size_t batcher_most_rows(const struct batcher *batcher);
enum status batcher_too_large(const struct batcher *batcher, struct error *error);
