/* The vectorised loops that touch every sample of a batch. `kernel_project` is where a node's
 * compressed signals X'y are computed. Other files call these through math/samples.h, which deals
 * with empty and unequal shapes. */
#pragma once

#include "math/matrix.h"
#include "math/sample_block.h"

/* Copies `from` to the top left of `to`, converting its precision. */
void kernel_copy(struct samples to, struct samples from);
/* Adds `from` to the top left of `to`, which must be in double precision. */
void kernel_add(struct samples to, struct samples from);
/* Whether no sample is NaN or infinite. */
bool kernel_are_finite(struct samples samples);
/* to = signals weights', for signals of instants x channels and weights of outputs x channels. The
 * order of each sum is fixed, so its bits depend on neither alignment nor the other rows. */
void kernel_project(struct matrix to, struct samples signals, struct matrix weights);
