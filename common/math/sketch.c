#include "math/sketch.h"

#include <assert.h>
#include <math.h>

#include "base/random.h"
#include "math/simd.h"

struct sketch sketch_create(struct arena *arena, size_t rows, size_t channels, uint64_t seed)
{
    return (struct sketch){.rows = matrix_zeros(arena, rows, channels), .seed = seed};
}

void sketch_fade(struct sketch *sketch, double keep, size_t coming)
{
    double past = keep * sketch->count;
    sketch->count = past + (double)coming;
    if (coming > 0)
        matrix_scale(sketch->rows, sqrt(past / sketch->count));
}

/* How many samples ahead a sketch row is prefetched. The rows are visited at random, so the
 * processor cannot predict them. */
#define ROWS_AHEAD 4

/* Maps the high 32 bits of a hash evenly onto the rows, without a division. */
static double *row_for(const struct sketch *sketch, uint64_t hash)
{
    return &AT(sketch->rows, (size_t)((hash >> 32) * sketch->rows.rows >> 32), 0);
}

/* Adds each sample to its row, times `size` or -size as the lowest bit of its hash says. */
SPECIALISED void scatter_as(struct sketch *sketch, struct samples samples, enum precision precision,
                            uint64_t first_sample, double size)
{
    uint64_t hashes[ROWS_AHEAD];
    for (size_t t = 0; t < ROWS_AHEAD; t++)
        hashes[t] = hash_number(sketch->seed, first_sample + t);
    for (size_t t = 0; t < samples.rows && samples.cols > 0; t++) {
        uint64_t hash = hashes[t % ROWS_AHEAD];
        double factor = (hash & 1) ? size : -size, *restrict to = row_for(sketch, hash);
        hashes[t % ROWS_AHEAD] = hash_number(sketch->seed, first_sample + t + ROWS_AHEAD);
        fetch(row_for(sketch, hashes[t % ROWS_AHEAD]), samples.cols * sizeof *to);
        const void *restrict from = samples_row(samples, t);
        fetch_ahead(samples, t);
        for (size_t c = 0; c < samples.cols; c++)
            to[c] += factor * load_one(precision, from, c);
    }
}

VECTORISED static void scatter(struct sketch *sketch, struct samples samples, uint64_t first_sample,
                               double sign)
{
    /* This scale makes a mean over the sketch's rows estimate a mean over `count` samples. */
    double size = sign * sqrt((double)sketch->rows.rows / sketch->count);
    assert(samples.cols <= sketch->rows.cols);
    if (samples.precision == PRECISION_F64)
        scatter_as(sketch, samples, PRECISION_F64, first_sample, size);
    else
        scatter_as(sketch, samples, PRECISION_F32, first_sample, size);
}

void sketch_add(struct sketch *sketch, struct samples samples, uint64_t first_sample)
{
    scatter(sketch, samples, first_sample, 1);
}

void sketch_subtract(struct sketch *sketch, struct samples samples, uint64_t first_sample)
{
    scatter(sketch, samples, first_sample, -1);
}

void sketch_remove(struct sketch *sketch, struct samples samples, uint64_t first_sample)
{
    sketch_subtract(sketch, samples, first_sample);
    sketch->removed += (double)samples.rows;
}

void sketch_finish_removal(struct sketch *sketch)
{
    double left = sketch->count - sketch->removed;
    /* Rescaling next to nothing would only magnify the rounding that the removal left. */
    bool empty = left < 1e-6 * sketch->count;
    if (sketch->removed > 0)
        matrix_scale(sketch->rows, empty ? 0 : sqrt(sketch->count / left));
    sketch->count = empty ? 0 : left;
    sketch->removed = 0;
}
