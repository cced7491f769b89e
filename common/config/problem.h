/* The `problem` section of a configuration. */
#pragma once

#include "config/section.h"
#include "problem/problem.h"

/* Fills in a zeroed problem, and returns the section's place for messages. */
const char *problem_read(struct section top, struct problem *problem);
