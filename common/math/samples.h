/* Operations on blocks of samples: slicing, copying, filtering and covariances. All arithmetic is
 * in double precision, whatever the precision in which the samples are stored. */
#pragma once

#include "base/buffer.h"
#include "math/matrix.h"
#include "math/sample_block.h"

/* These four copy nothing: the result shares the numbers of the argument. Only a block in double
 * precision can be seen as a matrix. */
struct samples samples_of(struct matrix matrix);
struct matrix samples_as_matrix(struct samples samples);
struct samples samples_rows(struct samples samples, size_t first, size_t count);
struct samples samples_cols(struct samples samples, size_t first, size_t count);

/* A new block whose samples are not initialised. */
struct samples samples_unset(struct arena *arena, size_t rows, size_t cols,
                             enum precision precision);
/* A block laid over the start of a buffer, which grows if it must. The bytes already there are left
 * as they are, so a block that is laid again with more rows keeps its earlier ones. */
struct samples samples_in(struct buffer *buffer, size_t rows, size_t cols,
                          enum precision precision);
/* A copy of a block, or of a matrix, converted to `precision`. */
struct samples samples_clone(struct arena *arena, struct samples from, enum precision precision);
struct samples samples_from(struct arena *arena, struct matrix from, enum precision precision);

void samples_set(struct samples samples, size_t row, size_t col, double value);
/* Copies `from` to the top left of `to`, which may be the larger, and may have another
 * precision. */
void samples_copy(struct samples to, struct samples from);
/* Adds the rows of `from`, starting at `first_row`, to the top left of `to`. Rows and columns that
 * only one of the two has are left out. */
void samples_add_to(struct matrix to, struct samples from, size_t first_row);
bool samples_are_finite(struct samples samples);

/* to = signals weights', in one pass over the signals. `weights` has a row for each output and a
 * column for each channel. A row of the result does not depend on the rows around it, and is not
 * finite if any sample of that instant is not. */
void samples_project(struct matrix to, struct samples signals, struct matrix weights);
/* The most outputs for which `samples_project` is used in place of BLAS. */
#define FEW_PROJECTIONS 4
/* Filters the signals: returns signals * filter, whose row t is X'y(t). `filter` has a row for each
 * channel and a column for each output. */
struct matrix samples_product(struct arena *arena, struct samples signals, struct matrix filter);

/* The sum of `count` blocks, in the precision of the widest. Narrower blocks are padded with zeros,
 * blocks without columns are ignored, and longer blocks are cut to the shortest. */
struct samples samples_sum(struct arena *arena, const struct samples *parts, size_t count);
/* The matrix E[z z'], where z is the channels of all `parts` side by side. No mean is removed.
 * Blocks without columns are ignored, and longer blocks are cut to the shortest. */
struct matrix samples_moments(struct arena *arena, const struct samples *parts, size_t count);
/* The rows of the shortest part that has any columns, or 0 if none has. */
size_t samples_common_rows(const struct samples *parts, size_t count);
