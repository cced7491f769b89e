#include "stream/dsp/highpass.h"

#include <math.h>

#include "math/simd.h"

struct highpass highpass_create(struct arena *arena, double corner, size_t signals)
{
    double warped = tan(M_PI * corner); /* the bilinear transform */
    double gain = 1 / (1 + M_SQRT2 * warped + warped * warped);
    return (struct highpass){.gain = gain,
                             .feedback1 = 2 * (warped * warped - 1) * gain,
                             .feedback2 = (1 - M_SQRT2 * warped + warped * warped) * gain,
                             .first = arena_take(arena, signals, sizeof(double)),
                             .state1 = arena_take(arena, signals, sizeof(double)),
                             .state2 = arena_take(arena, signals, sizeof(double))};
}

/* Transposed direct form II, on one signal or on lanes of them. */
#define STEP(in, out, state1, state2)                                                              \
    ((out) = (in) + (state1), (state1) = (state2)-2 * (in)-feedback1 * (out),                      \
     (state2) = (in)-feedback2 * (out))

SPECIALISED void run(const struct highpass *filter, enum precision precision, struct samples from,
                     struct samples to)
{
    const double gain = filter->gain, feedback1 = filter->feedback1, feedback2 = filter->feedback2;
    double *first = filter->first, *state1 = filter->state1, *state2 = filter->state2;
    for (size_t t = 0; t < from.rows; t++) {
        const void *source = samples_row(from, t);
        void *row = samples_row(to, t);
        size_t c = 0;
        fetch_ahead(from, t);
        for (; c + LANES <= from.cols; c += LANES) {
            lanes in = gain * (LOAD_LANES(precision, source, c) - WIDE(first, c)), out;
            STEP(in, out, WIDE(state1, c), WIDE(state2, c));
            if (precision == PRECISION_F64)
                WIDE(row, c) = out;
            else
                *(narrow_lanes *)((float *)row + c) = __builtin_convertvector(out, narrow_lanes);
        }
        for (; c < from.cols; c++) {
            double in = gain * (load_one(precision, source, c) - first[c]), out;
            STEP(in, out, state1[c], state2[c]);
            store_one(precision, row, c, out);
        }
    }
}

/* After a signal falls silent the state decays into subnormal numbers, which are very slow. */
static void flush_to_zero(double *state, size_t count)
{
    for (size_t c = 0; c < count; c++)
        state[c] = fabs(state[c]) < 1e-200 ? 0 : state[c];
}

VECTORISED static void run_any(const struct highpass *filter, struct samples from,
                               struct samples to)
{
    if (from.precision == PRECISION_F64)
        run(filter, PRECISION_F64, from, to);
    else
        run(filter, PRECISION_F32, from, to);
}

void highpass_apply(struct highpass *filter, struct samples from, struct samples to)
{
    if (from.rows == 0 || from.cols == 0)
        return;
    if (!filter->started)
        samples_copy(samples_of(matrix_over(filter->first, 1, from.cols)),
                     samples_rows(from, 0, 1));
    filter->started = true;
    run_any(filter, from, to);
    flush_to_zero(filter->state1, from.cols);
    flush_to_zero(filter->state2, from.cols);
}
