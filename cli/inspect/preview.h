/* The warnings of `dasfctl check`, for a run that is about to start on this machine. */
#pragma once

#include "inspect/inspection.h"

/* Reads a bounded part of each input file, and no pipe. It leaves out the warnings that the run
 * gives itself, and any fault, which the run will meet too. Free the result. */
struct inspection preview_of(const struct config *config);
