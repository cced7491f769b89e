#include "math/tiles.h"

#include <assert.h>
#include <stdint.h>
#include <string.h>

#include "base/bounds.h"
#include "math/simd.h"

#define FLOAT_LANES (2 * LANES)
typedef float float_lanes
    __attribute__((vector_size(FLOAT_LANES * sizeof(float)), aligned(1), may_alias));
#define FLOATS(data, at) (*(float_lanes *)((float *)(data) + (at)))

/* The vectors that a loop keeps in registers: a signal's tile in single precision, or half of it in
 * double. */
#define HELD ((size_t)8)
_Static_assert(TILE == HELD * FLOAT_LANES, "the loops in single precision take a tile at once");

/* The sum of held[k] * LOAD(data, k * width), in pairs, so that few additions wait for another. */
#define PAIR(LOAD, held, data, width, k)                                                           \
    ((held)[k] * LOAD(data, (k) * (width)) + (held)[(k) + 1] * LOAD(data, ((k) + 1) * (width)))
#define HELD_PRODUCTS(...)                                                                         \
    ((PAIR(__VA_ARGS__, 0) + PAIR(__VA_ARGS__, 2)) + (PAIR(__VA_ARGS__, 4) + PAIR(__VA_ARGS__, 6)))

/* Memory that starts on a cache line, so that no vector lies across two. It is not initialised. */
static void *take_aligned(struct arena *arena, size_t count, size_t size)
{
    char *room = arena_take_raw(arena, count + CACHE_LINE / size, size);
    return room + -(uintptr_t)room % CACHE_LINE;
}

static void *take_sums(struct arena *arena, size_t vectors)
{
    return memset(take_aligned(arena, vectors, sizeof(lanes)), 0, vectors * sizeof(lanes));
}

/* Writes each column of `part` to one signal's stretch of a tile. */
SPECIALISED void transpose(double *tile, struct samples part, enum precision precision)
{
    for (size_t c = 0; c < part.cols; c++) {
        size_t t = 0;
#define SAMPLE(row) load_one(precision, part.data, (row)*part.stride + c)
        for (; t + LANES <= part.rows; t += LANES)
            WIDE(tile, c * TILE + t) =
                (lanes){SAMPLE(t), SAMPLE(t + 1), SAMPLE(t + 2), SAMPLE(t + 3)};
        for (; t < TILE; t++)
            tile[c * TILE + t] = t < part.rows ? SAMPLE(t) : 0;
    }
}

VECTORISED static void transpose_any(double *tile, struct samples part)
{
    if (part.precision == PRECISION_F64)
        transpose(tile, part, PRECISION_F64);
    else
        transpose(tile, part, PRECISION_F32);
}

struct tiles tiles_join(struct arena *arena, const struct samples *parts, size_t count)
{
    struct tiles tiles = {.instants = samples_common_rows(parts, count)};
    for (size_t i = 0; i < count; i++)
        tiles.signals += parts[i].cols;
    tiles.count = (tiles.instants + TILE - 1) / TILE;
    /* Small pieces fit the arena's memory from an earlier solve, even if that had fewer signals.
     * Fresh memory would cost as much in page faults as ten passes. */
    tiles.wide = arena_take(arena, tiles.count, sizeof *tiles.wide);
    for (size_t k = 0; k < tiles.count; k++) {
        double *next = tiles.wide[k] = take_aligned(arena, tiles.signals * TILE, sizeof(double));
        size_t rows = min_size(TILE, tiles.instants - k * TILE);
        for (size_t i = 0; i < count; next += parts[i++].cols * TILE)
            transpose_any(next, samples_rows(parts[i], k * TILE, rows));
    }
    return tiles;
}

/* The tile to prefetch during the work on tile k. A batch is too large for the nearer caches, and
 * without that a pass spends most of its time waiting for memory. */
SPECIALISED size_t next_tile(struct tiles tiles, size_t k)
{
    return k + 1 < tiles.count ? k + 1 : k;
}

/* Prefetches one of `shares` equal parts of a tile, which spreads the requests over the work. */
SPECIALISED void fetch_share(const void *tile, size_t bytes, size_t share, size_t shares)
{
    fetch((const char *)tile + share * (bytes / shares), bytes / shares);
}

/* s = w'z at each instant of a tile. */
SPECIALISED void project_wide(double *s, const double *tile, const double *w, size_t signals)
{
    for (size_t t = 0; t < TILE; t += HELD * LANES) {
        lanes sums[HELD] = {0};
        for (size_t c = 0; c < signals; c++)
            for (size_t k = 0; k < HELD; k++)
                sums[k] += w[c] * WIDE(tile, c * TILE + t + k * LANES);
        for (size_t k = 0; k < HELD; k++)
            WIDE(s, t + k * LANES) = sums[k];
    }
}

SPECIALISED void project_narrow(float_lanes s[HELD], const float *tile, const float *w,
                                size_t signals)
{
    for (size_t k = 0; k < HELD; k++)
        s[k] = (float_lanes){0};
    for (size_t c = 0; c < signals; c++)
        for (size_t k = 0; k < HELD; k++)
            s[k] += w[c] * FLOATS(tile, c * TILE + k * FLOAT_LANES);
}

/* Adds the products of `g` with each signal of a tile to that signal's vector of partial sums. */
SPECIALISED void correlate_wide(double *sums, const double *tile, const double *g, size_t signals)
{
    for (size_t t = 0; t < TILE; t += HELD * LANES) {
        lanes held[HELD];
        for (size_t k = 0; k < HELD; k++)
            held[k] = WIDE(g, t + k * LANES);
        for (size_t c = 0; c < signals; c++)
            WIDE(sums, c * LANES) += HELD_PRODUCTS(WIDE, held, tile + c * TILE + t, LANES);
    }
}

SPECIALISED void correlate_narrow(float *sums, const float *tile, const float_lanes g[HELD],
                                  size_t signals)
{
    for (size_t c = 0; c < signals; c++)
        FLOATS(sums, c * FLOAT_LANES) += HELD_PRODUCTS(FLOATS, g, tile + c * TILE, FLOAT_LANES);
}

/* The mean over the instants, from vector `index` of partial sums. */
static double mean_of(struct tiles tiles, enum precision precision, const void *sums, size_t index)
{
    size_t width = sizeof(lanes) / precision;
    double sum = 0;
    for (size_t i = 0; i < width; i++)
        sum += load_one(precision, sums, index * width + i);
    return sum / (double)max_size(tiles.instants, 1);
}

/* The symmetric matrix of means, from the partial sums of its lower triangle, row after row. */
static struct matrix symmetric_means(struct arena *arena, struct tiles tiles,
                                     enum precision precision, const void *sums)
{
    struct matrix means = matrix_zeros(arena, tiles.signals, tiles.signals);
    for (size_t i = 0, index = 0; i < tiles.signals; i++)
        for (size_t j = 0; j <= i; j++)
            AT(means, i, j) = AT(means, j, i) = mean_of(tiles, precision, sums, index++);
    return means;
}

VECTORISED static void sum_gram(struct tiles tiles, double *sums)
{
    for (size_t k = 0; k < tiles.count; k++) {
        const double *tile = tiles.wide[k];
        for (size_t c = 0; c < tiles.signals; c++) {
            fetch(tiles.wide[next_tile(tiles, k)] + c * TILE, TILE * sizeof(double));
            correlate_wide(sums + c * (c + 1) / 2 * LANES, tile, tile + c * TILE, c + 1);
        }
    }
}

struct matrix tiles_moments(struct arena *arena, struct tiles tiles)
{
    double *sums = take_sums(arena, tiles.signals * (tiles.signals + 1) / 2);
    sum_gram(tiles, sums);
    return symmetric_means(arena, tiles, PRECISION_F64, sums);
}

/* `copy` has room for one tile. */
VECTORISED static void transform(struct tiles tiles, struct matrix weights, double *copy)
{
    for (size_t k = 0; k < tiles.count; k++) {
        memcpy(copy, tiles.wide[k], tiles.signals * TILE * sizeof *copy);
        for (size_t j = 0; j < weights.rows; j++) {
            double *wide = tiles.wide[k] + j * TILE;
            float *narrow = tiles.narrow[k] + j * TILE;
            fetch(tiles.wide[next_tile(tiles, k)] + j * TILE, TILE * sizeof(double));
            project_wide(wide, copy, &AT(weights, j, 0), tiles.signals);
            for (size_t t = 0; t < TILE; t++)
                narrow[t] = (float)wide[t];
        }
    }
}

void tiles_whiten(struct arena *arena, struct tiles *tiles, struct matrix whitener)
{
    assert(whitener.rows == tiles->signals && whitener.cols <= whitener.rows);
    tiles->narrow = arena_take(arena, tiles->count, sizeof *tiles->narrow);
    for (size_t k = 0; k < tiles->count; k++)
        tiles->narrow[k] = take_aligned(arena, whitener.cols * TILE, sizeof(float));
    transform(*tiles, matrix_transposed(arena, whitener),
              take_aligned(arena, tiles->signals * TILE, sizeof(double)));
    tiles->signals = whitener.cols;
}

/* `sums` is NULL if no gradients are wanted. */
VECTORISED static void sum_function(struct tiles tiles, tile_function *function,
                                    struct matrix directions, double *totals, double *sums)
{
    double s[TILE], first[TILE];
    float second[TILE];
    for (size_t k = 0; k < tiles.count; k++) {
        const double *tile = tiles.wide[k];
        for (size_t j = 0; j < directions.rows; j++) {
            project_wide(s, tile, &AT(directions, j, 0), tiles.signals);
            fetch_share(tiles.wide[next_tile(tiles, k)], tiles.signals * TILE * sizeof(double), j,
                        directions.rows);
            totals[j] += function(s, first, second);
            if (sums)
                correlate_wide(sums + j * tiles.signals * LANES, tile, first, tiles.signals);
        }
    }
}

void tiles_mean(struct arena *arena, struct tiles tiles, tile_function *function,
                struct matrix directions, double *means, struct matrix gradients)
{
    struct arena_mark mark = arena_mark(arena);
    double *sums = gradients.rows > 0 ? take_sums(arena, directions.rows * tiles.signals) : NULL;
    /* The zeros that fill up the last tile each add f(0), so the totals start without that. */
    double at_zero = function((double[TILE]){0}, (double[TILE]){0}, (float[TILE]){0}) / TILE;
    for (size_t j = 0; j < directions.rows; j++)
        means[j] = -at_zero * (double)(tiles.count * TILE - tiles.instants);
    sum_function(tiles, function, directions, means, sums);
    for (size_t j = 0; j < directions.rows; j++) {
        means[j] /= (double)max_size(tiles.instants, 1);
        for (size_t c = 0; c < tiles.signals && sums; c++)
            AT(gradients, j, c) = mean_of(tiles, PRECISION_F64, sums, j * tiles.signals + c);
    }
    arena_rewind(arena, mark);
}

/* Sums the lower triangle of  weight z z', row after row. The weight is f''(w'z), or |z|^2 if there
 * is no function. */
VECTORISED static void sum_weighted_gram(struct tiles tiles, tile_function *function,
                                         const float *w, float *sums)
{
    for (size_t k = 0; k < tiles.count; k++) {
        const float *tile = tiles.narrow[k];
        float weights[TILE] = {0};
        float_lanes held[HELD];
        if (function) {
            double s[TILE], first[TILE];
            project_narrow(held, tile, w, tiles.signals);
            for (size_t i = 0; i < HELD; i++)
                FLOATS(weights, i * FLOAT_LANES) = held[i];
            for (size_t t = 0; t < TILE; t++)
                s[t] = weights[t];
            function(s, first, weights);
        }
        for (size_t c = 0; c < tiles.signals && !function; c++)
            for (size_t t = 0; t < TILE; t += FLOAT_LANES)
                FLOATS(weights, t) += FLOATS(tile, c * TILE + t) * FLOATS(tile, c * TILE + t);
        for (size_t c = 0; c < tiles.signals; c++) {
            float_lanes row[HELD];
            fetch(tiles.narrow[next_tile(tiles, k)] + c * TILE, TILE * sizeof(float));
            for (size_t i = 0; i < HELD; i++)
                row[i] =
                    FLOATS(weights, i * FLOAT_LANES) * FLOATS(tile, c * TILE + i * FLOAT_LANES);
            correlate_narrow(sums + c * (c + 1) / 2 * FLOAT_LANES, tile, row, c + 1);
        }
    }
}

static struct matrix weighted_gram(struct arena *arena, struct tiles tiles, tile_function *function,
                                   const float *w)
{
    float *sums = take_sums(arena, tiles.signals * (tiles.signals + 1) / 2);
    sum_weighted_gram(tiles, function, w, sums);
    return symmetric_means(arena, tiles, PRECISION_F32, sums);
}

struct matrix tiles_hessian(struct arena *arena, struct tiles tiles, tile_function *function,
                            const double *direction)
{
    float *w = arena_take_raw(arena, tiles.signals, sizeof *w);
    for (size_t c = 0; c < tiles.signals; c++)
        w[c] = (float)direction[c];
    return weighted_gram(arena, tiles, function, w);
}

struct matrix tiles_fourth_moments(struct arena *arena, struct tiles tiles)
{
    return weighted_gram(arena, tiles, NULL, NULL);
}

VECTORISED static void sum_cubes(struct tiles tiles, struct samples directions, float *sums)
{
    for (size_t k = 0; k < tiles.count; k++) {
        const float *tile = tiles.narrow[k];
        for (size_t j = 0; j < directions.rows; j++) {
            float_lanes s[HELD];
            fetch_share(tiles.narrow[next_tile(tiles, k)], tiles.signals * TILE * sizeof(float), j,
                        directions.rows);
            project_narrow(s, tile, samples_row(directions, j), tiles.signals);
            for (size_t i = 0; i < HELD; i++)
                s[i] *= s[i] * s[i];
            correlate_narrow(sums + j * tiles.signals * FLOAT_LANES, tile, s, tiles.signals);
        }
    }
}

struct matrix tiles_cubic_moments(struct arena *arena, struct tiles tiles, struct matrix directions)
{
    struct matrix moments = matrix_zeros(arena, directions.rows, tiles.signals);
    struct arena_mark mark = arena_mark(arena);
    float *sums = take_sums(arena, directions.rows * tiles.signals);
    sum_cubes(tiles, samples_from(arena, directions, PRECISION_F32), sums);
    for (size_t i = 0; i < directions.rows * tiles.signals; i++)
        moments.data[i] = mean_of(tiles, PRECISION_F32, sums, i);
    arena_rewind(arena, mark);
    return moments;
}
