/* Signals laid out for methods that pass over one batch many times. The batch is cut into tiles of
 * TILE instants, which fit the first-level cache. Within a tile each signal's samples lie together,
 * so that vectors run along time however few signals there are. Zeros fill up the last tile.
 *
 * Each sample is stored twice. The copy in single precision is twice as fast to compute with, and
 * serves results that need only about five digits. The order of every sum is fixed. */
#pragma once

#include "math/samples.h"

#define TILE ((size_t)64)

struct tiles {
    size_t instants; /* without the zeros that fill up the last tile */
    size_t signals;
    size_t count;   /* of tiles */
    double **wide;  /* for each tile, signals x TILE */
    float **narrow; /* the same, rounded */
};

/* The parts side by side, cut to the shortest. The copy in single precision is not yet there. */
struct tiles tiles_join(struct arena *arena, const struct samples *parts, size_t count);
/* The mean of y y' over the instants, where y is the signals at one instant. */
struct matrix tiles_moments(struct arena *arena, struct tiles tiles);
/* Replaces y with whitener' y, and adds the copy in single precision, whose range then suffices.
 * The whitener has a row for each signal, and no more columns than rows. */
void tiles_whiten(struct arena *arena, struct tiles *tiles, struct matrix whitener);

/* A function f, applied to the TILE values of `s`. It returns the sum of f(s), and writes f'(s) to
 * `first` and f''(s) to `second`. */
typedef double tile_function(const double *s, double *first, float *second);

/* In what follows z is the signals at one instant, each row of `directions` is a vector w, and E is
 * the mean over the instants. */

/* Writes E f(w'z) for each direction to `means`. Unless `gradients` is empty, its rows get
 * E[f'(w'z) z]. All directions share one pass, and none affects the bits of another. */
void tiles_mean(struct arena *arena, struct tiles tiles, tile_function *function,
                struct matrix directions, double *means, struct matrix gradients);

/* The rest are computed in single precision. */

/* E[f''(w'z) z z'], for one direction. */
struct matrix tiles_hessian(struct arena *arena, struct tiles tiles, tile_function *function,
                            const double *direction);
/* E[|z|^2 z z'] */
struct matrix tiles_fourth_moments(struct arena *arena, struct tiles tiles);
/* A row E[(w'z)^3 z] for each direction. */
struct matrix tiles_cubic_moments(struct arena *arena, struct tiles tiles,
                                  struct matrix directions);
