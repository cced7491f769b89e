/* Sums of products over the rows of a block of signals, each in one pass. */
#pragma once

#include "math/matrix.h"
#include "math/sample_block.h"

/* E|y|^2: the mean over the rows of the sum of all channels' squares. It is 0 without rows. */
double samples_power(struct samples signals);
/* to += signals' others. `others` has a few columns, and as many rows as the signals. */
void samples_add_products(struct matrix to, struct samples signals, struct matrix others);
