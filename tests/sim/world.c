#include "world.h"

#include <math.h>

#include "base/random.h"

struct world world_create(struct arena *arena, uint64_t seed, size_t node_count, size_t channels,
                          size_t samples)
{
    struct random random = {.seed = seed};
    struct world world = {node_count,
                          channels,
                          matrix_zeros(arena, samples, node_count * channels),
                          matrix_zeros(arena, samples, 1),
                          {0}};
    for (size_t t = 0; t < samples; t++) {
        double common = random_normal(&random);
        AT(world.reference, t, 0) = 0.3 * random_normal(&random);
        for (size_t c = 0; c < world.signals.cols; c++) {
            AT(world.signals, t, c) = random_normal(&random) + 0.3 * common;
            AT(world.reference, t, 0) += (double)(c % 3 == 0) * AT(world.signals, t, c);
        }
    }
    return world;
}

void world_add_talker(struct arena *arena, struct world *world, uint64_t seed)
{
    struct random random = {.seed = seed};
    size_t samples = world->signals.rows;
    world->labels = matrix_zeros(arena, samples, 1);
    for (size_t t = 0; t < samples; t++) {
        bool speaks = t >= samples / 2;
        AT(world->labels, t, 0) = speaks ? 1 : 2;
        AT(world->reference, t, 0) = speaks ? 1.5 * random_normal(&random) : 0;
        for (size_t c = 0; c < world->signals.cols; c++)
            AT(world->signals, t, c) += (c % 2 ? -1 : 1) * AT(world->reference, t, 0);
    }
}

struct matrix world_lasso(struct arena *arena, const struct world *world, double weight)
{
    struct matrix y = world->signals, x = matrix_zeros(arena, y.cols, 1);
    struct matrix gram = matrix_inner(arena, y, y), pull = matrix_inner(arena, world->reference, y);
    for (double moved = 1; moved > 1e-13;) {
        moved = 0;
        for (size_t c = 0; c < y.cols; c++) {
            double power = fmax(AT(gram, c, c), 1e-300), plain = x.data[c] + pull.data[c] / power;
            double shrunk =
                copysign(fmax(fabs(plain) - weight * (double)y.rows / (2 * power), 0), plain);
            matrix_add(pull, x.data[c] - shrunk, matrix_rows(gram, c, 1));
            moved = fmax(moved, fabs(x.data[c] - shrunk));
            x.data[c] = shrunk;
        }
    }
    return x;
}
