/* Uniform quantisation of blocks of samples, with a step for each column.
 *
 * A step is given by its code n, and is 2^(n/4). That is exact on every machine, so a sender and a
 * receiver hold the very same numbers. A sum of samples that share a step lies on the same grid, so
 * quantising it again with that step adds no noise. */
#pragma once

#include <stdint.h>

#include "math/samples.h"

#define STEP_CODES_IN_OCTAVE 4
#define LARGEST_STEP_CODE 3900 /* either way: the steps stay well inside the range of a double */
/* No sample is more than this many steps from zero. */
#define LARGEST_LEVEL (1 << 28)

double step_of_code(int code);
/* The code of the step whose rounding noise has this power, which must be above zero. */
int step_code_for_noise(double power);

/* The rough RMS of one column, which a few outliers do not change. It is 0 only for silence. */
double samples_typical_size(struct samples samples, size_t column);

/* The samples rounded to their columns' steps, in double precision and with `step_codes` set. A
 * step is made coarser where a sample would otherwise exceed LARGEST_LEVEL, so nothing clips.
 * Samples that are not all finite are returned as they are. */
struct samples samples_quantise(struct arena *arena, struct samples samples, const int *codes);
