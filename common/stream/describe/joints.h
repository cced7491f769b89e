/* Where the files of a stream meet, if its `path` is a list. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct joints {
    const uint64_t *samples; /* the first sample of each file after the first, in the stream */
    size_t count;            /* of those that reading has reached */
    uint64_t origin;         /* the sample that the functions below take for row 0 */
};

/* The file that a row is from, counted from 0. */
static inline size_t joints_file_at(struct joints joints, size_t row)
{
    size_t low = 0, high = joints.count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (joints.samples[middle] <= joints.origin + row)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The row at which the next file after that of `row` begins, or `rows` if that is less. */
static inline size_t joints_end_of_file(struct joints joints, size_t row, size_t rows)
{
    size_t file = joints_file_at(joints, row);
    if (file == joints.count || joints.samples[file] >= joints.origin + rows)
        return rows;
    return (size_t)(joints.samples[file] - joints.origin);
}
