/* A block of interleaved samples, in single or double precision. It only points at its numbers, and
 * is passed by value. All arithmetic on them is in double precision. */
#pragma once

#include "base/buffer.h"
#include "math/matrix.h"
#include "math/sample_block.h"

/* These share their numbers. Only double precision can be seen as a matrix. */
struct samples samples_of(struct matrix matrix);
struct matrix samples_as_matrix(struct samples samples);
struct samples samples_rows(struct samples samples, size_t first, size_t count);
struct samples samples_cols(struct samples samples, size_t first, size_t count);

/* Both hold whatever bytes were there. A buffer that grows keeps those of its earlier rows. */
struct samples samples_unset(struct arena *arena, size_t rows, size_t cols,
                             enum precision precision);
struct samples samples_in(struct buffer *buffer, size_t rows, size_t cols,
                          enum precision precision);
struct samples samples_clone(struct arena *arena, struct samples from, enum precision precision);
struct samples samples_from(struct arena *arena, struct matrix from, enum precision precision);

double samples_get(struct samples samples, size_t row, size_t col);
void samples_set(struct samples samples, size_t row, size_t col, double value);
/* To the top left of `to`, which may be the larger, and may have another precision. */
void samples_copy(struct samples to, struct samples from);
/* Adds the block that starts at `first_row`, as far as both reach, to `to`. */
void samples_add_to(struct matrix to, struct samples from, size_t first_row);
bool samples_are_finite(struct samples samples);

/* to = signals weights', in one pass, for a few rows of weights. A row of the result does not
 * depend on the rows around it, and is not finite if any sample in it is not. */
void samples_project(struct matrix to, struct samples signals, struct matrix weights);
#define FEW_PROJECTIONS 4
/* signals filter */
struct matrix samples_product(struct arena *arena, struct samples signals, struct matrix filter);

/* Both work on the rows that all parts with any columns have. Narrower parts are padded. */
struct samples samples_sum(struct arena *arena, const struct samples *parts, size_t count);
/* The mean products of all columns of `parts`, side by side. */
struct matrix samples_moments(struct arena *arena, const struct samples *parts, size_t count);
