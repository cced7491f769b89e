/* The cross-correlation with the phase transform (GCC-PHAT; Knapp and Carter, 1976), made from
 * spectra. Each frame of one signal is multiplied with the recent frames of the other. That gives a
 * cross-spectrum, or row, for each lag of whole hops, and a row's inverse transform gives the lags
 * within half a hop of it.
 *
 * The drift is not known yet, and turns the phases. So rows are summed only over a short block and
 * in the low bands, and blocks are combined by their power. Each lag has a cumulative sum test
 * (Page, 1954) of that power against what unrelated signals would give. */
#include "stream/dsp/offset_search.h"

#include <kiss_fftr.h>
#include <math.h>
#include <string.h>

/* Hz. The correlation's rate is the signals' rate, halved until it is below this. */
#define HIGHEST_POINT_RATE 5500.0
#define FEWEST_POINTS 8 /* of the correlation, in a frame */
#define BLOCK_SECONDS 0.5
/* Points over which power is averaged. They span about 1 ms, which a drifting peak takes several
 * seconds to cross. */
#define PEAK_POINTS 4

/* Power is in units of the mean that unrelated signals give. Evidence gains what a block's power
 * has above CHANCE_POWER, and loses what it lacks. A click in each signal correlates well at some
 * lag, so one block's gain is limited, and it takes at least three blocks to convince. */
#define CHANCE_POWER 1.8F
#define LARGEST_GAIN 3.5F
#define ENOUGH_EVIDENCE 8.5F
#define WARY_EVIDENCE 17.0F /* which chance is too weak to reach in years */
#define MOST_EVIDENCE 20.0F
#define STRENGTH_KEPT 0.8F /* from one block to the next */

/* Seconds around a peak in which its echoes and the room's other sounds lie. A peak beyond them
 * with RIVAL_SHARE of its evidence and strength shows a periodic sound such as hum, which fits many
 * lags. */
#define ECHO_SECONDS 0.1
#define RIVAL_SHARE 0.7F

struct offset_search {
    size_t bands;        /* that are used */
    size_t points;       /* of the correlation, in a frame. A row gives half as many lags */
    size_t depth;        /* frames that are kept. Row r is for a lag of r - (depth - 1) hops */
    size_t rows, lags;   /* 2 depth - 1, and the points of all rows together */
    size_t block_frames; /* in a whole block */
    size_t echo_points;  /* ECHO_SECONDS */
    double spacing;      /* samples between points */
    kiss_fftr_cfg inverse;

    float complex *references, *others; /* depth x bands. Frame f is at f modulo depth */
    uint64_t *held;                     /* for each of those, its frame + 1, or 0 if it is empty */
    float complex *cross;               /* rows x bands, summed over this block */
    size_t frames;                      /* in this block so far */
    bool is_empty;                      /* no frame has come since the reset */

    float complex *spectrum; /* room for a row, up to half the correlation's rate */
    float *correlation;      /* room for its transform */
    float *flattening;       /* for each lag of a row, the mean chance power over its own */
    float *power;            /* for each lag, in the last block */
    float *evidence;         /* for each lag, the cumulative sum */
    float *strength;         /* for each lag, a fading sum of the power above 1, with no limit */
};

/* The overlap of two squared sine windows that lie this part of a frame apart, over its mean for
 * all lags. The power of unrelated signals' correlation has this shape. */
static double window_overlap(double part)
{
    double angle = 2 * M_PI * part;
    return ((1 - part) * (2 + cos(angle)) + 3 * sin(angle) / (2 * M_PI)) / 1.5;
}

static void take_memory(struct offset_search *search, struct arena *arena)
{
    size_t bytes = 0, points = search->points;
    kiss_fftr_alloc((int)points, true, NULL, &bytes);
    search->inverse = kiss_fftr_alloc((int)points, true, arena_take(arena, bytes, 1), &bytes);
    search->references = arena_take(arena, search->depth * search->bands, sizeof(float complex));
    search->others = arena_take(arena, search->depth * search->bands, sizeof(float complex));
    search->held = arena_take(arena, search->depth, sizeof(uint64_t));
    search->cross = arena_take(arena, search->rows * search->bands, sizeof(float complex));
    search->spectrum = arena_take(arena, points / 2 + 1, sizeof(float complex));
    search->correlation = arena_take(arena, points, sizeof(float));
    search->flattening = arena_take(arena, points / 2, sizeof(float));
    search->power = arena_take(arena, search->lags, sizeof(float));
    search->evidence = arena_take(arena, search->lags, sizeof(float));
    search->strength = arena_take(arena, search->lags, sizeof(float));
}

struct offset_search *offset_search_create(struct arena *arena, const struct stft *stft,
                                           size_t bands, double rate, double reach)
{
    size_t points = stft->size;
    double spacing = 1, frame_rate = rate / (double)stft->hop;
    for (; rate / spacing >= HIGHEST_POINT_RATE; spacing *= 2, points /= 2)
        if (points == FEWEST_POINTS)
            return NULL;

    struct offset_search *search = arena_take(arena, 1, sizeof *search);
    search->bands = bands < points / 2 ? bands : points / 2;
    search->points = points;
    search->depth = (size_t)round(reach * frame_rate) + 1;
    search->rows = 2 * search->depth - 1;
    search->lags = search->rows * (points / 2);
    search->block_frames = (size_t)fmax(1, round(BLOCK_SECONDS * frame_rate));
    search->echo_points = (size_t)(ECHO_SECONDS * rate / spacing);
    search->spacing = spacing;
    search->is_empty = true;
    take_memory(search, arena);
    for (size_t i = 0; i < points / 2; i++) {
        double apart = fabs((double)i / (double)points - 0.25);
        search->flattening[i] = (float)(1 / window_overlap(apart));
    }
    return search;
}

void offset_search_reset(struct offset_search *search)
{
    if (search->is_empty)
        return;
    memset(search->held, 0, search->depth * sizeof *search->held);
    memset(search->cross, 0, search->rows * search->bands * sizeof *search->cross);
    memset(search->evidence, 0, search->lags * sizeof *search->evidence);
    memset(search->strength, 0, search->lags * sizeof *search->strength);
    search->frames = 0;
    search->is_empty = true;
}

static void add_to_row(struct offset_search *search, size_t row, const float complex *reference,
                       const float complex *other)
{
    float complex *restrict cross = search->cross + row * search->bands;
    for (size_t band = 0; band < search->bands; band++)
        cross[band] += complex_inner(reference[band], other[band]);
}

static void multiply_with_past(struct offset_search *search, uint64_t frame,
                               const float complex *reference, const float complex *other)
{
    size_t middle = search->depth - 1;
    add_to_row(search, middle, reference, other);
    for (size_t age = 1; age < search->depth && age <= frame; age++) {
        size_t slot = (size_t)((frame - age) % search->depth);
        if (search->held[slot] != frame - age + 1)
            continue;
        add_to_row(search, middle + age, search->references + slot * search->bands, other);
        add_to_row(search, middle - age, reference, search->others + slot * search->bands);
    }
}

static void keep_frame(struct offset_search *search, uint64_t frame, const float complex *reference,
                       const float complex *other)
{
    size_t slot = (size_t)(frame % search->depth), bytes = search->bands * sizeof *other;
    memcpy(search->references + slot * search->bands, reference, bytes);
    memcpy(search->others + slot * search->bands, other, bytes);
    search->held[slot] = frame + 1;
}

/* The mean power that the correlation would have by chance. All rows share it, since a row's own
 * energy includes the echoes that are evidence. The floor is for a block in which most rows are
 * empty. */
static double chance_power(const struct offset_search *search)
{
    double energy = 0;
    for (size_t i = 0; i < search->rows * search->bands; i++)
        energy += complex_power(search->cross[i]);
    return 2 * fmax(energy / (double)search->rows, (double)(search->block_frames * search->bands));
}

/* Turns a row into the power at its lags, and empties it. */
static void transform_row(struct offset_search *search, size_t row, float scale)
{
    size_t points = search->points, count = points / 2;
    float complex *cross = search->cross + row * search->bands;
    memcpy(search->spectrum, cross, search->bands * sizeof *cross);
    memset(cross, 0, search->bands * sizeof *cross);
    kiss_fftri(search->inverse, (const kiss_fft_cpx *)search->spectrum, search->correlation);
    for (size_t i = 0; i < count; i++) {
        float value = search->correlation[(i + points - count / 2) & (points - 1)];
        search->power[row * count + i] = value * value * scale * search->flattening[i];
    }
}

static void weigh_block(struct offset_search *search)
{
    for (size_t i = 0; i + PEAK_POINTS <= search->lags; i++) {
        float power = 0;
        for (size_t j = 0; j < PEAK_POINTS; j++)
            power += search->power[i + j] / PEAK_POINTS;
        float gain = power - CHANCE_POWER;
        float sum = search->evidence[i] + (gain < LARGEST_GAIN ? gain : LARGEST_GAIN);
        search->evidence[i] = sum < 0 ? 0 : sum < MOST_EVIDENCE ? sum : MOST_EVIDENCE;
        search->strength[i] = STRENGTH_KEPT * search->strength[i] + (power - 1);
    }
}

static bool has_rival(const struct offset_search *search, size_t peak)
{
    for (size_t i = 0; i < search->lags; i++)
        if ((i > peak ? i - peak : peak - i) > search->echo_points &&
            search->evidence[i] > RIVAL_SHARE * search->evidence[peak] &&
            search->strength[i] > RIVAL_SHARE * search->strength[peak])
            return true;
    return false;
}

static bool find_peak(const struct offset_search *search, float needed, double *lag)
{
    size_t peak = 0;
    float strongest = 0;
    for (size_t i = 0; i < search->lags; i++)
        if (search->evidence[i] >= needed && search->strength[i] > strongest) {
            strongest = search->strength[i];
            peak = i;
        }
    if (strongest == 0 || has_rival(search, peak))
        return false;
    *lag = ((double)peak + (PEAK_POINTS - 1) / 2.0 - (double)search->lags / 2) * search->spacing;
    return true;
}

bool offset_search_add(struct offset_search *search, uint64_t frame, const float complex *reference,
                       const float complex *other, bool is_wary, double *lag)
{
    search->is_empty = false;
    multiply_with_past(search, frame, reference, other);
    keep_frame(search, frame, reference, other);
    if (++search->frames < search->block_frames)
        return false;
    search->frames = 0;
    float scale = (float)(1 / chance_power(search));
    for (size_t row = 0; row < search->rows; row++)
        transform_row(search, row, scale);
    weigh_block(search);
    return find_peak(search, is_wary ? WARY_EVIDENCE : ENOUGH_EVIDENCE, lag);
}
