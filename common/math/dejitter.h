/* Takes the jitter out of all the time stamps of a recording that was sampled evenly. */
#pragma once

#include <stddef.h>

/* No crystal is off by this share, so such a sender's nominal rate is not its real one. */
#define LARGEST_DRIFT 0.01

/* Replaces the times, in seconds, by a straight line for each stretch without a gap. `rate` is the
 * nominal one in Hz. Returns the highest rate that the times show over a good part of the
 * recording, or 0 if they are too few to tell. */
double dejitter(double *times, size_t count, double rate);
