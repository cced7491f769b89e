#include "stream/dsp/taps.h"

#include <string.h>

#include "math/simd.h"

struct taps taps_create(struct arena *arena, size_t count, size_t signals)
{
    return (struct taps){count, arena_take(arena, count * signals, sizeof(double))};
}

void taps_apply(struct taps *taps, struct samples from, struct samples to)
{
    const void *before = taps->latest;
    if (to.cols == 0)
        return;
    for (size_t t = 0; t < from.rows; t++) {
        char *row = samples_row(to, t);
        memcpy(row + to.precision, before, (to.cols - 1) * to.precision);
        for (size_t c = 0; c < from.cols; c++)
            store_one(to.precision, row, c * taps->count,
                      load_one(to.precision, samples_row(from, t), c));
        before = row;
    }
    memmove(taps->latest, before, to.cols * to.precision);
}
