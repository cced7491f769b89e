#include "problem/kinds/ica_statistics.h"

#include "base/bounds.h"
#include "problem/kinds/ica_contrast.h"

/* The filters whose outputs the cache holds. That is more than one search visits, so its start is
 * still there when the stationarity is measured. */
#define CACHED_FILTERS 48
/* An output's Hessian is used again until its direction, a unit vector, has moved this far. Each
 * Newton step then still gains about two digits, at a fraction of the cost. */
#define HESSIAN_REACH 1e-2

struct cached_hessian {
    bool valid;
    struct matrix direction, hessian;
};

struct kind_cache {
    struct ica_statistics known;     /* a ring, in which the oldest row is replaced */
    size_t added;                    /* rows ever written to it */
    struct cached_hessian *hessians; /* the latest of each output */
};

static struct ica_statistics statistics_zeros(struct arena *arena, size_t rows, size_t signals)
{
    return (struct ica_statistics){matrix_zeros(arena, rows, signals),
                                   arena_take(arena, rows, sizeof(double)),
                                   matrix_zeros(arena, rows, signals)};
}

void ica_statistics_prepare(struct arena *arena, struct instance *instance)
{
    size_t outputs = instance->problem.outputs, signals = instance->white.signals;
    struct kind_cache *cache = instance->cache = arena_take(arena, 1, sizeof *cache);
    cache->known = statistics_zeros(arena, CACHED_FILTERS * outputs, signals);
    cache->hessians = arena_take(arena, outputs, sizeof *cache->hessians);
    for (size_t q = 0; q < outputs; q++)
        cache->hessians[q] = (struct cached_hessian){false, matrix_zeros(arena, 1, signals),
                                                     matrix_zeros(arena, signals, signals)};
}

/* |a - sign b|^2, for two rows. */
static double squared_distance(struct matrix a, double sign, struct matrix b)
{
    double sum = 0;
    for (size_t c = 0; c < a.cols; c++)
        sum += (a.data[c] - sign * b.data[c]) * (a.data[c] - sign * b.data[c]);
    return sum;
}

/* Fills in row q from the cache, if that has its direction with either sign. */
static bool look_up(const struct kind_cache *cache, struct ica_statistics to, size_t q)
{
    struct ica_statistics known = cache->known;
    for (size_t i = 0; i < min_size(cache->added, known.directions.rows); i++) {
        for (int sign = -1; sign <= 1; sign += 2) {
            if (squared_distance(matrix_rows(to.directions, q, 1), sign,
                                 matrix_rows(known.directions, i, 1)) == 0) {
                to.excess[q] = known.excess[i];
                matrix_add(matrix_rows(to.gradients, q, 1), sign,
                           matrix_rows(known.gradients, i, 1));
                return true;
            }
        }
    }
    return false;
}

static void copy_row(struct ica_statistics to, size_t to_row, struct ica_statistics from,
                     size_t from_row)
{
    matrix_copy(matrix_rows(to.directions, to_row, 1), matrix_rows(from.directions, from_row, 1));
    to.excess[to_row] = from.excess[from_row];
    matrix_copy(matrix_rows(to.gradients, to_row, 1), matrix_rows(from.gradients, from_row, 1));
}

struct ica_statistics ica_statistics_at(struct arena *arena, const struct instance *instance,
                                        struct matrix filter)
{
    const struct contrast *contrast = &ica_contrasts[instance->problem.contrast];
    struct kind_cache *cache = instance->cache;
    struct ica_statistics all = statistics_zeros(arena, filter.cols, instance->white.signals),
                          fresh = statistics_zeros(arena, filter.cols, instance->white.signals);
    size_t *output_of = arena_take(arena, filter.cols, sizeof *output_of), count = 0;
    for (size_t q = 0; q < filter.cols; q++) {
        /* Not by BLAS, whose bits may depend on the output's place in the filter. */
        for (size_t i = 0; i < filter.rows; i++)
            matrix_add(matrix_rows(all.directions, q, 1), AT(filter, i, q),
                       matrix_rows(instance->range.mixer, i, 1));
        if (!look_up(cache, all, q)) {
            copy_row(fresh, count, all, q);
            output_of[count++] = q;
        }
    }
    if (count > 0)
        tiles_mean(arena, instance->white, contrast->function,
                   matrix_rows(fresh.directions, 0, count), fresh.excess, fresh.gradients);
    for (size_t i = 0; i < count; i++) {
        fresh.excess[i] -= contrast->gaussian;
        copy_row(all, output_of[i], fresh, i);
        copy_row(cache->known, cache->added++ % cache->known.directions.rows, fresh, i);
    }
    return all;
}

struct matrix ica_statistics_hessian(struct arena *arena, const struct instance *instance,
                                     struct matrix directions, size_t output)
{
    struct cached_hessian *latest = &instance->cache->hessians[output];
    struct matrix direction = matrix_rows(directions, output, 1);
    if (!latest->valid ||
        squared_distance(direction, 1, latest->direction) > HESSIAN_REACH * HESSIAN_REACH) {
        tile_function *function = ica_contrasts[instance->problem.contrast].function;
        matrix_copy(latest->hessian,
                    tiles_hessian(arena, instance->white, function, direction.data));
        matrix_copy(latest->direction, direction);
        latest->valid = true;
    }
    return latest->hessian;
}

double *ica_statistics_excess(struct arena *arena, const struct instance *instance, size_t contrast,
                              struct matrix directions)
{
    double *excess = arena_take(arena, directions.rows, sizeof *excess);
    tiles_mean(arena, instance->white, ica_contrasts[contrast].function, directions, excess,
               (struct matrix){0});
    for (size_t j = 0; j < directions.rows; j++)
        excess[j] -= ica_contrasts[contrast].gaussian;
    return excess;
}
