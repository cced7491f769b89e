/* The table of problem kinds. To add one, write its file here and name it in table.c. */
#pragma once

#include "problem/kind.h"

/* Ends with NULL. */
extern const struct kind *const kinds[];
