/* The power of a block of signals. */
#pragma once

#include "math/sample_block.h"

/* E|y|^2: the mean over the rows of the sum of all channels' squares. It is 0 without rows. */
double samples_power(struct samples signals);
