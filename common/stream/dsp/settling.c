/* By partial fractions, the pre-filters' impulse response is the sum of r pⁿ over their poles p,
 * with residues r. If the stand-ins of a hole of L rows are wrong by up to D, then k rows after it
 * the error of a pole and its conjugate together is at most
 *
 *   2 D |r| |p|ᵏ (1 - |p|ᴸ) / (1 - |p|).
 *
 * Rows settle until that is a small share of the filtered signal, for every pole. So a hole that is
 * short beside the filter's memory costs little or nothing. D is estimated from the jump at the
 * hole's end and from how much the input usually changes, which allows for a hum or a drift that is
 * far larger than what the pre-filters leave. Nothing here depends on where batches are cut. */
#include "stream/dsp/settling.h"

#include <complex.h>
#include <math.h>

#include "math/simd.h"

/* The error that is left, as a share of the filtered signal's amplitude. The bias of a covariance
 * goes with its square, and with the share of rows that follow a hole closely. */
#define TOLERANCE 0.02
/* D over the filtered signal's amplitude: where nothing is known of the signal, and at the most. */
#define UNKNOWN_SIZE 10
#define LARGEST_SIZE 1e5
/* Poles that coincide have no residues of their own. This stands in for them. */
#define LARGEST_RESIDUE 1e3
/* A variation is the mean of about this many changes, between rows up to LONGEST_STRIDE apart. */
#define CHANGES_AVERAGED 16
#define LONGEST_STRIDE 31
/* Where holes are frequent, at most this share of the rows between them settles. */
#define LARGEST_SHARE (2.0 / 3)
/* Holes are counted over this many times the longest that a usual one takes to settle. */
#define HORIZON 8

struct mode {
    double residue; /* 2 |r| */
    double decay;   /* -ln |p|, for each row */
};

static double complex pole_of(const struct biquad *sections, size_t index)
{
    struct biquad section = sections[index / 2];
    double complex root = csqrt(section.feedback1 * section.feedback1 - 4 * section.feedback2);
    return (-section.feedback1 + (index % 2 == 0 ? root : -root)) / 2;
}

static struct mode mode_of(const struct biquad *sections, size_t count, size_t index)
{
    double complex pole = pole_of(sections, index);
    double residue = 2 / cabs(pole);
    for (size_t s = 0; s < count; s++)
        residue *= sections[s].gain * cabs(pole * pole + sections[s].zeros * pole + 1);
    for (size_t other = 0; other < 2 * count; other++)
        residue /= other == index ? 1 : cabs(pole - pole_of(sections, other));
    return (struct mode){fmin(residue, LARGEST_RESIDUE), fmax(-log(cabs(pole)), 1e-12)};
}

/* The rows until the error of a hole is tolerable. `size` is D over the signal's amplitude. */
static double rows_to_settle(const struct settling *settling, double length, double size)
{
    double rows = 0;
    for (size_t i = 0; i < settling->mode_count; i++) {
        struct mode mode = settling->modes[i];
        double error = size * mode.residue * expm1(-mode.decay * length) / expm1(-mode.decay);
        rows = fmax(rows, floor(log(error / TOLERANCE) / mode.decay));
    }
    return rows;
}

static struct variation variation_create(struct arena *arena, size_t channels)
{
    return (struct variation){.latest = arena_take(arena, channels, sizeof(double)),
                              .power = arena_take(arena, channels, sizeof(double))};
}

struct settling settling_create(struct arena *arena, const struct biquad *sections, size_t count,
                                size_t channels)
{
    struct settling settling = {.modes = arena_take(arena, 2 * count, sizeof(struct mode)),
                                .mode_count = 2 * count,
                                .channels = channels,
                                .before = variation_create(arena, channels),
                                .after = variation_create(arena, channels)};
    for (size_t i = 0; i < settling.mode_count; i++)
        settling.modes[i] = mode_of(sections, count, i);
    settling.horizon = HORIZON * (1 + rows_to_settle(&settling, INFINITY, UNKNOWN_SIZE));
    return settling;
}

void settling_reset(struct settling *settling)
{
    settling->before.looks = settling->after.looks = settling->whole_rows = 0;
    settling->before.due = settling->after.due = 0;
    settling->holes = 0;
}

/* The strides vary, because a fixed one would be blind to a hum with that period. */
static void watch(struct variation *variation, struct samples rows, size_t channels)
{
    size_t t = variation->due, columns_each = rows.cols / channels;
    for (; t < rows.rows; t += 1 + 7 * variation->looks++ % LONGEST_STRIDE) {
        const void *row = samples_row(rows, t);
        double weight = 1 / fmin(fmax((double)variation->looks, 1), CHANGES_AVERAGED);
        for (size_t c = 0; c < channels; c++) {
            double value = load_one(rows.precision, row, c * columns_each);
            double change = variation->looks > 0 ? value - variation->latest[c] : 0;
            double power = (1 - weight) * variation->power[c] + weight * change * change;
            variation->power[c] = power > 1e-200 ? power : 0; /* subnormal numbers are slow */
            variation->latest[c] = value;
        }
    }
    variation->due = t - rows.rows;
}

void settling_watch_input(struct settling *settling, struct samples rows)
{
    if (settling->mode_count > 0)
        watch(&settling->before, rows, settling->channels);
    settling->whole_rows += rows.rows;
}

void settling_watch_output(struct settling *settling, struct samples rows)
{
    if (settling->mode_count > 0)
        watch(&settling->after, rows, settling->channels);
}

/* D over the filtered signal's amplitude, as a root mean square over the channels. */
static double size_of_error(const struct settling *settling, const double *held,
                            struct samples next)
{
    double sum = 0, count = 0;
    for (size_t c = 0; c < settling->channels && settling->after.looks > 1; c++) {
        double jump = samples_get(next, 0, c) - held[c];
        if (settling->after.power[c] == 0) /* a flat channel has nothing to be compared with */
            continue;
        sum += fmax(jump * jump, settling->before.power[c]) / settling->after.power[c];
        count++;
    }
    return count > 0 ? fmin(sqrt(sum / count), LARGEST_SIZE) : UNKNOWN_SIZE;
}

uint64_t settling_after_hole(struct settling *settling, uint64_t length, const double *held,
                             struct samples next)
{
    if (settling->mode_count == 0)
        return 0;
    double rows = rows_to_settle(settling, (double)length, size_of_error(settling, held, next));
    settling->holes = 1 + settling->holes * exp(-(double)settling->whole_rows / settling->horizon);
    settling->whole_rows = 0;
    /* Learning from the rows with the least error is better than learning from none. */
    double most = floor(LARGEST_SHARE * settling->horizon / settling->holes);
    settling->cut_short |= rows > most;
    return (uint64_t)fmin(rows, most);
}

/* The other streams' filters have another first sample, so however short the hole is, the error is
 * that of a step. */
uint64_t settling_after_late_start(const struct settling *settling)
{
    return (uint64_t)rows_to_settle(settling, INFINITY, UNKNOWN_SIZE);
}
