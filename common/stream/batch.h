/* What a node's inputs deliver: their shape once, then batches. */
#pragma once

#include <stdint.h>

#include "base/error.h"
#include "math/matrix.h"
#include "stream/spec.h"

/* The batch size that takes a whole recording. */
#define BATCH_ALL 0

struct input_shape {
    size_t channels[ROLE_COUNT];
    const char **names[ROLE_COUNT];
};

struct input_shape input_shape_copy(struct arena *arena, const struct input_shape *shape);

/* The last batch is the first that is not full, and may have no rows. */
struct batch {
    uint64_t index;
    size_t rows;
    struct matrix streams[ROLE_COUNT]; /* rows x (channels, times taps), inside `storage` */
    struct error fault;                /* why the input ended here, unless it simply did */
    struct error warning;              /* if it has any text */
    double *storage;
    size_t capacity; /* in numbers */
};
