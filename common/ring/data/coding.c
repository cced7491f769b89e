#include "ring/data/coding.h"

#include <math.h>

#include "math/quantise.h"

/* How far a sender's noise is below its own signal, in dB beside the margin: at least, at most, and
 * before there are any steps. */
#define LEAST_BEYOND_MARGIN (-8)
#define MOST_BEYOND_MARGIN 36
#define FIRST_BEYOND_MARGIN 20
/* The anchor is itself coarse, so terms that only add up to it may have this much more noise, in
 * dB.
 */
#define ANCHOR_ONLY_LOSS 9

static double power_ratio(double decibels)
{
    return pow(10, decibels / 10);
}

/* A step at most doubles in an iteration, so that one spike does not coarsen what follows it. */
struct steps coding_choose_steps(const struct settings *settings, struct steps before,
                                 struct matrix error_power, size_t senders)
{
    struct steps steps = {.count = error_power.cols};
    for (size_t q = 0; q < steps.count; q++) {
        double noise = AT(error_power, 0, q) / power_ratio(settings->margin) / (double)senders;
        int code = noise > 0 && isfinite(noise) ? step_code_for_noise(noise) : LARGEST_STEP_CODE;
        if (q < before.count && code == LARGEST_STEP_CODE) /* silence says nothing of the level */
            code = before.codes[q];
        else if (q < before.count && code > before.codes[q] + STEP_CODES_IN_OCTAVE)
            code = before.codes[q] + STEP_CODES_IN_OCTAVE;
        steps.codes[q] = (int16_t)code;
    }
    return steps.count > 0 ? steps : before;
}

/* The code of the step whose noise is so many dB below a signal of this RMS. */
static int code_below(double size, double decibels)
{
    return step_code_for_noise(1 / power_ratio(decibels)) +
           (int)lround(STEP_CODES_IN_OCTAVE * log2(size));
}

static int column_code(const struct cursor *cursor, struct samples signals, size_t column,
                       double loss)
{
    const struct steps *steps = &cursor->token.steps;
    double size = samples_typical_size(signals, column);
    double margin = cursor->run->settings.margin - loss;
    if (!(size > 0 && isfinite(size)))
        return 0;
    if (column >= cursor->token.sizes.outputs)
        return code_below(size, margin);
    if (column >= steps->count || steps->codes[column] == LARGEST_STEP_CODE)
        return code_below(size, margin + FIRST_BEYOND_MARGIN);
    int code = steps->codes[column] + code_below(1, -loss) - code_below(1, 0);
    int coarsest = code_below(size, margin + LEAST_BEYOND_MARGIN);
    int finest = code_below(size, margin + MOST_BEYOND_MARGIN);
    return code > coarsest ? coarsest : code < finest ? finest : code;
}

static struct samples prepare(const struct cursor *cursor, struct arena *arena,
                              struct samples signals, double loss)
{
    const struct settings *settings = &cursor->run->settings;
    if (signals.cols == 0)
        return signals;
    if (settings->coded) {
        int *codes = arena_take(arena, signals.cols, sizeof *codes);
        for (size_t c = 0; c < signals.cols; c++)
            codes[c] = column_code(cursor, signals, c, loss);
        signals = samples_quantise(arena, signals, codes);
    }
    bool is_ready = signals.step_codes ||
                    (signals.precision == settings->precision && signals.stride == signals.cols);
    return is_ready ? signals : samples_clone(arena, signals, settings->precision);
}

struct samples coding_prepare(const struct cursor *cursor, struct arena *arena,
                              struct samples signals)
{
    return prepare(cursor, arena, signals, 0);
}

struct samples coding_prepare_output(const struct cursor *cursor, struct arena *arena,
                                     struct samples signals)
{
    return prepare(cursor, arena, signals,
                   cursor->env->config->output_count > 0 ? 0 : ANCHOR_ONLY_LOSS);
}
