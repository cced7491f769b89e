/* Copying a shape, merging timings, and releasing a batch's memory. */
#include "stream/batch.h"

#include <math.h>
#include <string.h>

struct input_shape input_shape_copy(struct arena *arena, const struct input_shape *shape)
{
    struct input_shape copy = *shape;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        const char *const *names = shape->names[role];
        copy.numbers[role] =
            arena_copy(arena, shape->numbers[role],
                       shape->numbers[role] ? shape->channels[role] : 0, sizeof(size_t));
        if (shape->units[role])
            copy.units[role] = arena_text(arena, shape->units[role], strlen(shape->units[role]));
        copy.names[role] = arena_take(arena, shape->channels[role], sizeof *names);
        for (size_t i = 0; i < shape->channels[role]; i++)
            copy.names[role][i] = arena_text(arena, names[i], strlen(names[i]));
    }
    return copy;
}

void timing_join(struct timing *timing, struct timing other)
{
    /* Of two indices that wrap, the later is the one that is less than half a period ahead. */
    double wrap = fmax(timing->wrap, other.wrap), ahead = other.start - timing->start;
    if (other.clock && (!timing->clock || (wrap > 0 ? remainder(ahead, wrap) : ahead) > 0))
        timing->start = other.start;
    timing->clock = timing->clock ? timing->clock : other.clock;
    timing->rate = timing->rate > 0 ? timing->rate : other.rate;
    timing->wrap = wrap;
    if (other.step > 0 && (timing->step == 0 || other.step < timing->step))
        timing->step = other.step;
}

void batch_free(struct batch *batch)
{
    for (size_t i = 0; i < ROLE_COUNT; i++) {
        buffer_free(&batch->decoded[i]);
        buffer_free(&batch->changed[i]);
        buffer_free(&batch->delayed[i]);
        buffer_free(&batch->left_out_room[i]);
        file_mapping_close(&batch->mappings[i]);
    }
    buffer_free(&batch->gap_room);
    buffer_free(&batch->hole_room);
    cached_projection_free(&batch->projected);
    *batch = (struct batch){0};
}

size_t batch_bytes(const struct batch *batch)
{
    size_t bytes = 0;
    for (const struct samples *stream = batch->streams; stream < batch->streams + ROLE_COUNT;
         stream++)
        bytes += stream->rows * stream->cols * stream->precision;
    return bytes;
}
