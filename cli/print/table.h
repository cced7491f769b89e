/* Aligned columns for a terminal. Add the cells row by row, then print. */
#pragma once

#include <stdio.h>

#include "base/buffer.h"

struct table {
    const char *alignment; /* 'l' or 'r' for each column; its length is the number of columns */
    struct buffer cells;   /* the cells' texts, one after another, each ended by a NUL */
};

/* Adds the next cell, with control characters made harmless. */
PRINTF_LIKE(2, 3) void table_cell(struct table *table, const char *format, ...);
/* Prints the table, with two spaces between columns, and frees its cells. */
void table_print(struct table *table, FILE *to);
