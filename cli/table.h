/* Aligned columns for a terminal. Add the cells row by row, then print. */
#pragma once

#include <stdio.h>

#include "base/buffer.h"

struct table {
    const char *alignment; /* 'l' or 'r' for each column */
    struct buffer cells;   /* each ends with a NUL */
};

PRINTF_LIKE(2, 3) void table_cell(struct table *table, const char *format, ...);
/* Also releases the cells. */
void table_print(struct table *table, FILE *to);
