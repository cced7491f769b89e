/* Counts the rows in which a node lacks a value, and judges at the end whether too few were left.
 */
#pragma once

#include "stream/batch.h"

struct missing_count {
    uint64_t rows;                /* that have been delivered */
    uint64_t lacking;             /* rows without a value in some stream; each counts once */
    uint64_t of_role[ROLE_COUNT]; /* rows without a value in that stream */
    uint64_t input_unused; /* the input's, and the rows whose taps reach back to one of them */
};

/* Adds a batch that has been conditioned. */
void missing_count_add(struct missing_count *count, const struct batch *batch);
/* Fails if the input, whose source has this name, was mostly missing. */
enum status missing_count_judge(const struct missing_count *count, const char *name,
                                struct error *error);
