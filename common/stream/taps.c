#include "stream/taps.h"

#include <string.h>

struct taps taps_create(struct arena *arena, size_t count, size_t signals)
{
    return (struct taps){count, arena_take(arena, count * signals, sizeof(double))};
}

void taps_apply(struct taps *taps, struct matrix from, struct matrix to)
{
    const double *before = taps->latest;
    if (to.cols == 0)
        return;
    for (size_t t = 0; t < from.rows; t++) {
        memcpy(&AT(to, t, 1), before, (to.cols - 1) * sizeof(double));
        for (size_t c = 0; c < from.cols; c++)
            AT(to, t, c * taps->count) = AT(from, t, c);
        before = &AT(to, t, 0);
    }
    memmove(taps->latest, before, to.cols * sizeof(double));
}
