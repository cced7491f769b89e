#include "math/kernels.h"

#include <assert.h>
#include <stdint.h>
#include <string.h>

#include "base/bounds.h"
#include "math/simd.h"

/* The block as one long row if its rows are contiguous, so that few channels still fill a
 * vector. */
static struct samples flattened(struct samples samples)
{
    if (samples.stride == samples.cols && samples.rows > 0)
        return (struct samples){samples.data,      1, samples.rows * samples.cols,
                                samples.precision, 0, NULL};
    return samples;
}

/* to = from, or to += from if `adds`. A single channel has a loop of its own, because an inner loop
 * of one sample would be all overhead. */
SPECIALISED void transfer(struct samples to, enum precision to_type, struct samples from,
                          enum precision from_type, bool adds)
{
    if (to.stride == from.cols && from.stride == from.cols)
        from = flattened(from);
    for (size_t t = 0; t < from.rows && from.cols == 1; t++)
        store_one(to_type, to.data, t * to.stride,
                  adds ? load_one(to_type, to.data, t * to.stride) +
                             load_one(from_type, from.data, t * from.stride)
                       : load_one(from_type, from.data, t * from.stride));
    for (size_t t = 0; t < from.rows && from.cols > 1; t++) {
        void *restrict out = samples_row(to, t);
        const void *restrict in = samples_row(from, t);
        for (size_t c = 0; c < from.cols; c++)
            store_one(to_type, out, c,
                      adds ? load_one(to_type, out, c) + load_one(from_type, in, c)
                           : load_one(from_type, in, c));
    }
}

VECTORISED static void transfer_any(struct samples to, struct samples from, bool adds)
{
    bool wide = from.precision == PRECISION_F64;
    if (adds && wide)
        transfer(to, PRECISION_F64, from, PRECISION_F64, true);
    else if (adds)
        transfer(to, PRECISION_F64, from, PRECISION_F32, true);
    else if (to.precision == PRECISION_F64 && wide)
        transfer(to, PRECISION_F64, from, PRECISION_F64, false);
    else if (to.precision == PRECISION_F64)
        transfer(to, PRECISION_F64, from, PRECISION_F32, false);
    else if (wide)
        transfer(to, PRECISION_F32, from, PRECISION_F64, false);
    else
        transfer(to, PRECISION_F32, from, PRECISION_F32, false);
}

void kernel_copy(struct samples to, struct samples from)
{
    transfer_any(to, from, false);
}

void kernel_add(struct samples to, struct samples from)
{
    assert(to.precision == PRECISION_F64);
    transfer_any(to, from, true);
}

/* Memory delivers more to a core that reads in several places at once. So passes whose order does
 * not matter take a row from each of these parts in turn. */
#define PARTS LANES

/* The rows in each of the PARTS stretches that a block is cut into. The last may have fewer. */
static size_t part_rows(struct samples samples)
{
    return (samples.rows + PARTS - 1) / PARTS;
}

/* NaN and infinity are the numbers whose exponent has all bits set, and only then does adding one
 * to the exponent carry into the sign bit. That test needs no branch, so it vectorises. */
VECTORISED static bool are_finite(struct samples samples)
{
    uint32_t narrow = 0;
    uint64_t wide = 0;
    for (size_t i = 0; i < part_rows(samples) * PARTS; i++) {
        size_t t = i % PARTS * part_rows(samples) + i / PARTS;
        if (t >= samples.rows)
            continue;
        const char *row = samples_row(samples, t);
        fetch_ahead(samples, t);
        for (size_t c = 0; c < samples.cols && samples.precision == PRECISION_F32; c++) {
            uint32_t bits;
            memcpy(&bits, row + c * sizeof bits, sizeof bits);
            narrow |= (bits & 0x7f800000U) + 0x00800000U;
        }
        for (size_t c = 0; c < samples.cols && samples.precision == PRECISION_F64; c++) {
            uint64_t bits;
            memcpy(&bits, row + c * sizeof bits, sizeof bits);
            wide |= (bits & 0x7ff0000000000000U) + 0x0010000000000000U;
        }
    }
    return narrow >> 31 == 0 && wide >> 63 == 0;
}

bool kernel_are_finite(struct samples samples)
{
    return are_finite(samples.cols < 32 ? flattened(samples) : samples);
}

/* totals[i] = rows[i] . weights, over `count` channels. Four rows go together, because a short row
 * alone is mostly overhead. No row's total depends on the other three. */
SPECIALISED void dot_four(double *totals, enum precision precision, const void *const rows[LANES],
                          const double *weights, size_t count)
{
    lanes sums[LANES] = {0};
    size_t c = 0;
    for (; c + LANES <= count; c += LANES)
        for (size_t i = 0; i < LANES; i++)
            sums[i] += LOAD_LANES(precision, rows[i], c) * WIDE(weights, c);
#define ACROSS(lane) ((lanes){sums[0][lane], sums[1][lane], sums[2][lane], sums[3][lane]})
    lanes total = (ACROSS(0) + ACROSS(2)) + (ACROSS(1) + ACROSS(3));
    for (; c < count; c++)
        total += (lanes){load_one(precision, rows[0], c), load_one(precision, rows[1], c),
                         load_one(precision, rows[2], c), load_one(precision, rows[3], c)} *
                 weights[c];
    WIDE(totals, 0) = total;
}

SPECIALISED void project(struct matrix to, struct samples signals, enum precision precision,
                         struct matrix weights)
{
    for (size_t i = 0; i < part_rows(signals); i++) {
        size_t at[PARTS];
        const void *rows[PARTS];
        for (size_t p = 0; p < PARTS; p++) {
            /* Past the end of the block, the last row is computed again, which is harmless. */
            at[p] = min_size(p * part_rows(signals) + i, signals.rows - 1);
            rows[p] = samples_row(signals, at[p]);
            fetch_ahead(signals, at[p]);
        }
        for (size_t j = 0; j < weights.rows; j++) {
            double totals[LANES];
            dot_four(totals, precision, rows, &AT(weights, j, 0), signals.cols);
            for (size_t p = 0; p < PARTS; p++)
                AT(to, at[p], j) = totals[p];
        }
    }
}

VECTORISED static void project_any(struct matrix to, struct samples signals, struct matrix weights)
{
    if (signals.precision == PRECISION_F64)
        project(to, signals, PRECISION_F64, weights);
    else
        project(to, signals, PRECISION_F32, weights);
}

void kernel_project(struct matrix to, struct samples signals, struct matrix weights)
{
    project_any(to, signals, weights);
}
