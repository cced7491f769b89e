/* Delay lines: each signal becomes `count` columns in a row, delayed by 0, 1 and so on. They hold
 * zeros before the first sample, and carry on from one batch to the next. */
#pragma once

#include "math/samples.h"

struct taps {
    size_t count;
    void *latest; /* the last row that was written */
};

struct taps taps_create(struct arena *arena, size_t count, size_t signals);
/* `to` has the rows and the precision of `from`, and `count` times its columns. */
void taps_apply(struct taps *taps, struct samples from, struct samples to);
