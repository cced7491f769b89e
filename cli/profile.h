/* Reads one node's inputs to their end, and notes what each channel is like. */
#pragma once

#include "base/buffer.h"
#include "stream/input/batcher.h"

struct profile {
    uint64_t count, rises, falls, same_steps; /* of samples, and from each to the next */
    double mean, squares;                     /* the second is of differences from the mean */
    double first, latest, step;
};

bool profile_is_flat(const struct profile *profile);
/* It counts or keeps time, perhaps with wraps. */
bool profile_is_clock(const struct profile *profile);
bool profile_has_offset(const struct profile *profile);

struct reading_facts {
    struct input_shape shape;
    struct profile *profiles[ROLE_COUNT];
    uint64_t samples, missing;
};

/* Without a `timing`, only the shape is read. Warnings, which are `const char *` in the arena, are
 * appended to `warnings`. */
enum status profile_inputs(struct arena *arena, const struct stream_spec specs[ROLE_COUNT],
                           struct batcher_options options, const struct timing *timing,
                           struct reading_facts *facts, struct buffer *warnings,
                           struct error *error);
