/* The cascade filters each channel less its first sample, and adds that again if it passes 0 Hz. So
 * it starts in the steady state, as if that value had always been there, and an offset causes no
 * transient. Between the sections, values stay in double precision. */
#include "stream/dsp/biquads.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "math/simd.h"

struct biquads {
    struct biquad sections[MAX_BIQUADS];
    size_t count, channels;
    enum offset_rule offset;
    bool started;   /* `first` is known */
    double *first;  /* each channel's first sample */
    double *delays; /* two rows of channels for each section: its delay elements */
};

static struct biquad bilinear(double k, double zeros, double c1, double c0)
{
    double scale = 1 / (1 + c1 + c0);
    return (struct biquad){k * scale, zeros, 2 * (c0 - 1) * scale, (1 - c1 + c0) * scale};
}

struct biquad biquad_highpass(double c1, double c0)
{
    return bilinear(1, -2, c1, c0);
}

struct biquad biquad_lowpass(double k, double c1, double c0)
{
    return bilinear(k, 2, c1, c0);
}

double biquad_warp(double frequency, double rate)
{
    return tan(M_PI * (frequency / rate));
}

struct stage_plan biquads_plan(bool enabled)
{
    return (struct stage_plan){.enabled = enabled, .expansion = 1, .adds_digits = true};
}

void *biquads_create(struct arena *arena, const struct biquad *sections, size_t count,
                     enum offset_rule offset, size_t channels)
{
    assert(count > 0 && count <= MAX_BIQUADS);
    struct biquads *filter = arena_take(arena, 1, sizeof *filter);
    *filter = (struct biquads){.count = count,
                               .channels = channels,
                               .offset = offset,
                               .first = arena_take(arena, channels, sizeof(double)),
                               .delays = arena_take(arena, 2 * count * channels, sizeof(double))};
    memcpy(filter->sections, sections, count * sizeof *sections);
    return filter;
}

void biquads_reset(void *state)
{
    struct biquads *filter = state;
    filter->started = false;
    memset(filter->delays, 0, 2 * filter->count * filter->channels * sizeof(double));
}

const struct biquad *biquads_sections(const void *state, size_t *count)
{
    const struct biquads *filter = state;
    *count = filter->count;
    return filter->sections;
}

/* Transposed direct form II, on one channel or on a vector of them. */
#define STEP(section, in, out, delay1, delay2)                                                     \
    ((out) = (in) + (delay1),                                                                      \
     (delay1) = (delay2) + (section).zeros * (in) - (section).feedback1 * (out),                   \
     (delay2) = (in) - (section).feedback2 * (out))

SPECIALISED void run(const struct biquads *filter, enum precision precision, size_t count,
                     struct samples from, struct samples to)
{
    /* A local copy, which the compiler knows that no store to a sample can change. */
    struct biquad sections[MAX_BIQUADS];
    memcpy(sections, filter->sections, count * sizeof *sections);
    const bool keeps_offset = filter->offset == OFFSET_KEPT;
    const size_t width = from.cols;
    double *first = filter->first, *delays = filter->delays;
    for (size_t t = 0; t < from.rows; t++) {
        const void *source = samples_row(from, t);
        void *row = samples_row(to, t);
        size_t c = 0;
        fetch_ahead(from, t);
        for (; c + LANES <= width; c += LANES) {
            lanes value = LOAD_LANES(precision, source, c) - WIDE(first, c);
            for (size_t s = 0; s < count; s++) {
                double *own = delays + 2 * s * width;
                lanes in = sections[s].gain * value;
                STEP(sections[s], in, value, WIDE(own, c), WIDE(own, width + c));
            }
            if (keeps_offset)
                value += WIDE(first, c);
            if (precision == PRECISION_F64)
                WIDE(row, c) = value;
            else
                *(narrow_lanes *)((float *)row + c) = __builtin_convertvector(value, narrow_lanes);
        }
        for (; c < width; c++) {
            double value = load_one(precision, source, c) - first[c];
            for (size_t s = 0; s < count; s++) {
                double *own = delays + 2 * s * width, in = sections[s].gain * value;
                STEP(sections[s], in, value, own[c], own[width + c]);
            }
            store_one(precision, row, c, keeps_offset ? value + first[c] : value);
        }
    }
}

/* Compiles the loop for each precision, and again for a single section, so that it has no branch
 * for those. */
VECTORISED static void run_any(const struct biquads *filter, struct samples from, struct samples to)
{
    if (from.precision == PRECISION_F64 && filter->count == 1)
        run(filter, PRECISION_F64, 1, from, to);
    else if (from.precision == PRECISION_F64)
        run(filter, PRECISION_F64, filter->count, from, to);
    else if (filter->count == 1)
        run(filter, PRECISION_F32, 1, from, to);
    else
        run(filter, PRECISION_F32, filter->count, from, to);
}

void biquads_execute(void *state, struct samples from, struct samples to)
{
    struct biquads *filter = state;
    assert(from.cols == filter->channels && to.cols == from.cols && to.precision == from.precision);
    if (from.rows == 0 || from.cols == 0)
        return;
    if (!filter->started)
        samples_copy(samples_of(matrix_over(filter->first, 1, from.cols)),
                     samples_rows(from, 0, 1));
    filter->started = true;
    run_any(filter, from, to);
    /* After a signal falls silent the state decays into subnormal numbers, which are very slow. */
    for (size_t i = 0; i < 2 * filter->count * from.cols; i++)
        filter->delays[i] = fabs(filter->delays[i]) < 1e-200 ? 0 : filter->delays[i];
}
