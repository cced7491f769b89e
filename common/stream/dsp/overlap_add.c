#include "stream/dsp/overlap_add.h"

#include <assert.h>
#include <string.h>

struct overlap_add overlap_add_create(struct arena *arena, const struct stft *stft)
{
    return (struct overlap_add){-(int64_t)stft->hop, arena_take(arena, stft->hop, sizeof(float))};
}

void overlap_add_restart(struct overlap_add *adder, const struct stft *stft, int64_t next)
{
    adder->next = next;
    memset(adder->tail, 0, stft->hop * sizeof *adder->tail);
}

size_t overlap_add_frame(struct overlap_add *adder, const struct stft *stft, const float *frame,
                         int64_t start, float *samples)
{
    int64_t hop = (int64_t)stft->hop, late = start - adder->next, count = late + hop;
    assert(2 * late <= hop);
    if (count <= 0)
        return 0;
    for (int64_t t = 0; t < count; t++) {
        float fading = t < hop ? stft->window[hop + t] : 0;
        float rising = t >= late ? stft->window[t - late] : 0;
        samples[t] = ((t < hop ? adder->tail[t] : 0) + (t >= late ? frame[t - late] : 0)) /
                     (fading * fading + rising * rising);
    }
    memcpy(adder->tail, frame + hop, stft->hop * sizeof *frame);
    adder->next += count;
    return (size_t)count;
}
