/* A second-order Butterworth high-pass, made by the bilinear transform:
 *
 *   H(z) = gain (1 - 2/z + 1/z²) / (1 + feedback1/z + feedback2/z²)
 *
 * It filters each channel less its first sample. So it starts at rest, as if that value had always
 * been there, and an offset causes no transient. */
#include "stream/dsp/highpass.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "math/simd.h"

struct highpass {
    double gain, feedback1, feedback2;
    size_t channels;
    bool started;            /* `first` is known */
    double *first;           /* each channel's first sample */
    double *state1, *state2; /* each channel's two delay elements */
};

static struct stage_plan plan(const struct stage_settings *settings, enum role role)
{
    (void)role;
    return (struct stage_plan){
        .enabled = settings->highpass > 0, .expansion = 1, .adds_digits = true};
}

static void *create(struct arena *arena, const struct stage_settings *settings, size_t channels)
{
    double corner = settings->highpass / settings->rate; /* cycles a sample, below one half */
    double warped = tan(M_PI * corner);
    double gain = 1 / (1 + M_SQRT2 * warped + warped * warped);
    struct highpass *filter = arena_take(arena, 1, sizeof *filter);
    *filter = (struct highpass){.gain = gain,
                                .feedback1 = 2 * (warped * warped - 1) * gain,
                                .feedback2 = (1 - M_SQRT2 * warped + warped * warped) * gain,
                                .channels = channels,
                                .first = arena_take(arena, channels, sizeof(double)),
                                .state1 = arena_take(arena, channels, sizeof(double)),
                                .state2 = arena_take(arena, channels, sizeof(double))};
    return filter;
}

static void reset(void *state)
{
    struct highpass *filter = state;
    filter->started = false;
    memset(filter->state1, 0, filter->channels * sizeof(double));
    memset(filter->state2, 0, filter->channels * sizeof(double));
}

/* Transposed direct form II, on one channel or on a vector of them. */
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

/* Compiles the loop once for each precision, so that it has no branch for that. */
VECTORISED static void run_any(const struct highpass *filter, struct samples from,
                               struct samples to)
{
    if (from.precision == PRECISION_F64)
        run(filter, PRECISION_F64, from, to);
    else
        run(filter, PRECISION_F32, from, to);
}

static void execute(void *state, struct samples from, struct samples to)
{
    struct highpass *filter = state;
    assert(from.cols == filter->channels && to.cols == from.cols && to.precision == from.precision);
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

const struct stage_type highpass_stage = {
    .plan = plan, .create = create, .reset = reset, .execute = execute, .needs_signal = true};
