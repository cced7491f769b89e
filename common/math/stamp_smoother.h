/* Takes the jitter out of a live stream's time stamps, and keeps its gaps and its drift.
 *
 * Most LSL outlets stamp a chunk when it reaches them, and count back from there. All stamps of the
 * chunk then share one error, which to the aligner looks like samples that were lost or doubled.
 * Stamps without such errors pass unchanged. It reads no clock. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Times are in seconds. */
struct stamp_smoother {
    double period; /* of a sample, as the stream states it */
    size_t span;   /* the most rows that are needed to settle one */

    /* Until jitter shows: */
    bool has_begun;
    double previous, previous_step; /* the latest settled stamp, and its step from the one before */

    /* From then on: */
    bool has_jitter;
    double rows;       /* that the line has been fitted to; 0 if there is no line yet */
    double next, step; /* the line: the time of the next row, and what each row adds */
    double jitter;     /* the stamps' mean distance from it */
};

struct stamp_smoother stamp_smoother_create(double rate);

/* Replaces the first of `count` stamps, which lie `stride` numbers apart, with their times. Returns
 * how many it has settled. The next call must begin with the rest, which are fewer than `span`, and
 * none if `last` says that no more follow. */
size_t stamp_smoother_settle(struct stamp_smoother *smoother, double *stamps, size_t stride,
                             size_t count, bool last);
