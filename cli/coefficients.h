/* A picture's filters as tables. */
#pragma once

#include <stdio.h>

#include "picture.h"

/* For people: only the rows that are not zero. */
void coefficients_print(const struct picture *picture, FILE *to);
/* Every row, to stdout. */
void coefficients_print_csv(const struct picture *picture);
