#include "problem/bands/covariances.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"

/* A class does not fade below this many frames for each signal, nor below FEWEST_FRAMES. */
#define KEPT_DEPTH 3
#define FEWEST_FRAMES 16
/* A few signals need more than a frame each to be told apart from chance. */
#define FEWEST_SIGNALS 6
/* Frames that are added in one pass over the sums. */
#define FRAMES_AT_ONCE 8

static size_t entries(size_t signals, size_t bands)
{
    return triangle_index(signals, 0) * lane_groups(bands);
}

size_t covariances_bytes(size_t signals, size_t bands)
{
    return COVARIANCES * entries(signals, bands) * sizeof(struct complex_lanes);
}

struct covariances covariances_create(struct arena *arena, size_t signals, size_t bands)
{
    struct covariances covariances = {.signals = signals, .bands = bands};
    /* The sums are cleared by the first frames, so their pages are not touched before that. */
    for (enum covariance which = 0; which < COVARIANCES; which++)
        covariances.sums[which] =
            arena_take_raw(arena, entries(signals, bands), sizeof(struct complex_lanes));
    return covariances;
}

void covariances_restart(struct covariances *covariances, signal_set members)
{
    covariances->members = members;
    memset(covariances->counts, 0, sizeof covariances->counts);
}

VECTORISED static void add_frames(struct covariances *covariances, enum covariance which,
                                  double fade, const struct band_frame *const *frames, size_t count)
{
    size_t list[MAX_BAND_SIGNALS], size = signal_list(covariances->members, list);
    struct complex_lanes y[MAX_BAND_SIGNALS][FRAMES_AT_ONCE];
    struct complex_lanes *sums = covariances->sums[which];
    for (size_t group = 0; group < lane_groups(covariances->bands); group++) {
        for (size_t i = 0; i < size; i++)
            for (size_t t = 0; t < count; t++)
                lanes_load(&y[i][t], frames[t]->spectra[list[i]], group, covariances->bands);
        for (size_t i = 0; i < size; i++)
            for (size_t j = 0; j <= i; j++) {
                struct complex_lanes *entry = &sums[triangle_index(list[i], list[j])];
                struct complex_lanes sum = {entry->re * fade, entry->im * fade};
                for (size_t t = 0; t < count; t++)
                    lanes_add_inner(&sum, &y[j][t], &y[i][t]);
                *entry = sum;
            }
        sums += triangle_index(covariances->signals, 0);
    }
    covariances->counts[which] = covariances->counts[which] * fade + (double)count;
}

static double member_count(const struct covariances *covariances)
{
    return fmax(__builtin_popcountll(covariances->members), FEWEST_SIGNALS);
}

static void add_class(struct covariances *covariances, enum covariance which, double fade,
                      const struct band_frame *frames, const uint8_t *classes, size_t count)
{
    const struct band_frame *chosen[FRAMES_AT_ONCE];
    double kept = fmax(KEPT_DEPTH * member_count(covariances), FEWEST_FRAMES);
    size_t taken = 0;
    if (covariances->counts[which] == 0)
        memset(covariances->sums[which], 0,
               covariances_bytes(covariances->signals, covariances->bands) / COVARIANCES);
    fade = fmax(fade, kept / fmax(covariances->counts[which], kept));
    for (size_t t = 0; t < count; t++) {
        if (classes[t] == FRAME_SPEECH + which && !(covariances->members & ~frames[t].present))
            chosen[taken++] = &frames[t];
        if (taken == FRAMES_AT_ONCE || (t + 1 == count && (taken > 0 || fade < 1))) {
            add_frames(covariances, which, fade, chosen, taken);
            fade = 1;
            taken = 0;
        }
    }
}

void covariances_add(struct covariances *covariances, double fade, const struct band_frame *frames,
                     const uint8_t *classes, size_t count)
{
    for (enum covariance which = 0; which < COVARIANCES && covariances->members != 0; which++)
        add_class(covariances, which, fade, frames, classes, count);
}

double covariances_depth(const struct covariances *covariances)
{
    return covariances->members == 0
               ? 0
               : fmin(covariances->counts[IN_SPEECH], covariances->counts[IN_NOISE]) /
                     member_count(covariances);
}

double complex covariances_at(const struct covariances *covariances, enum covariance which,
                              size_t band, size_t row, size_t col)
{
    const struct complex_lanes *entry = covariances_of_group(covariances, which, band / LANES) +
                                        triangle_index(max_size(row, col), min_size(row, col));
    double im = entry->im[band % LANES], share = 1 / covariances->counts[which];
    return __builtin_complex(entry->re[band % LANES] * share, (row < col ? -im : im) * share);
}

double covariances_excess(const struct covariances *covariances, size_t band, size_t signal)
{
    return fmax(creal(covariances_at(covariances, IN_SPEECH, band, signal, signal)) -
                    creal(covariances_at(covariances, IN_NOISE, band, signal, signal)),
                0);
}
