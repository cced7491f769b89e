/* What the files of the intake share. */
#pragma once

#include "stream/conditioner.h"
#include "stream/feed.h"
#include "stream/intake.h"

struct intake {
    struct arena arena;
    const struct stream_spec *specs;
    struct intake_options options;
    struct feed feeds[ROLE_COUNT];
    size_t feed_count;
    struct feed *feed_of[ROLE_COUNT]; /* NULL where the node has no such stream */
    bool told[ROLE_COUNT][2];         /* of each feed's new writer, and of its aligner's notice */

    bool has_shape, ended;
    struct input_shape shape;
    size_t columns, delayed_columns;
    size_t column_of[ROLE_COUNT]; /* among those of its feed */
    struct conditioner conditioners[ROLE_COUNT];
    uint64_t batches, samples; /* delivered, or left out, so far */
    size_t room;               /* rows of the batch under way */
};

/* Says where in the configuration the stream is, and yields the error's status. */
enum status intake_locate(const struct intake *intake, const struct stream_spec *spec,
                          struct error *error);
bool intake_uses_annotations(const struct intake *intake, enum role role);
/* That a batch may have; and the error for one that has more. */
size_t intake_most_rows(const struct intake *intake);
enum status intake_too_large(const struct intake *intake, struct error *error);
