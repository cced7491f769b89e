/* Looks in one channel for a number such as -200 or -9999 that a recorder wrote in place of a
 * missing value. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "math/sample_block.h"

/* The highest value so far, and the statistics of all the others. */
struct extreme {
    double value, next;         /* the highest and the second highest */
    uint64_t count, next_count; /* samples that had each */
    uint64_t others;            /* samples below `value` */
    double sum, squares;        /* of those, and of their squares */
};

/* A zeroed search has seen no sample. */
struct marker_search {
    struct extreme high;
    struct extreme low; /* of the negated samples */
};

/* Adds one row, to a search for each of its channels. */
void marker_search_add(struct marker_search *searches, struct samples rows, size_t row);
/* Returns how many samples have a value that looks like a marker, and gives that value. */
uint64_t marker_search_result(const struct marker_search *search, double *marker);
