/* Both spectra are first cut to their phases, so that levels do not matter and a loud moment counts
 * no more than a quiet one. The clock then goes through three stages:
 *
 *   searching  offset_search looks for a lag at which the signals correlate.
 *   settling   The line has jumped to that lag, and drift_tracker finds the slope. That also checks
 *              the lag: if the signals are not coherent there, the line goes back.
 *   locked     The line takes the tracker's slope, and is steered gently toward the phase that
 *              phase_anchor remembers. While the signals do not fit that phase, the search runs
 *              too. A pause gives it nothing to find, so only a jump of the stream ends the lock.
 *
 * The tracker and the anchor take cross-spectra that are summed over short blocks. Each frame is
 * turned from the shift that the node did apply to the one that they assume, so a line that reaches
 * the node late, or never, does not disturb them. */
#include "stream/dsp/blind_clock.h"

#include <math.h>
#include <string.h>

#include "stream/dsp/drift_tracker.h"
#include "stream/dsp/offset_search.h"
#include "stream/dsp/phase_anchor.h"

/* The bands that are used. Below them is mostly rumble and hum, and above them little speech. */
#define LOWEST_HZ 100.0
#define HIGHEST_HZ 4000.0
/* The sine window leaks 1 / (16 n^4) of a tone's power to a band that is n away. A band is used if
 * it has more than LEAKAGE / n^4, which leaves room for sounds that swell or die within a frame. */
#define LEAKAGE 16.0

#define BLOCK_SECONDS 0.25
/* Frames overlap, so that blocks of fewer frames would fit each other even for unrelated noises. */
#define FEWEST_BLOCK_FRAMES 4

/* The most by which a sound is taken to reach one node before the other. */
#define TRAVEL_SECONDS 0.04
/* A shift that is further than this from the line shows that the node has not taken a jump yet. */
#define APPLIED_SECONDS 2e-3
#define PATIENCE_SECONDS 3.0 /* of sound that is not coherent, after which a lag is given up */

/* The standard deviation of the slope of a clock that was locked before. */
#define KNOWN_DRIFT 1e-6

/* The anchor's error is steered out with this time constant, and by no more than this slope. */
#define STEERING_SECONDS 40.0
#define MOST_STEERING 0.5e-6

enum stage {
    SEARCHING,
    SETTLING,
    LOCKED
};

struct blind_clock {
    struct stft stft;                 /* with `bands` cut to HIGHEST_HZ */
    size_t first_band;                /* at LOWEST_HZ */
    double rate;                      /* Hz */
    float complex *reference, *other; /* the phases of the latest frame */

    struct offset_search *search; /* NULL if these frames cannot be used at this rate */
    struct delay_meter meter;
    struct drift_tracker tracker;
    struct phase_anchor anchor;

    enum stage stage;
    bool was_locked;            /* in the last estimate */
    bool is_anchored;           /* the last block fitted the anchor */
    struct clock_line line;     /* for the node */
    struct clock_line origin;   /* the line to go back to, if a lag is given up */
    double slope_deviation;     /* of that line */
    double steering;            /* the part of the line's slope that works off the anchor's error */
    double last_at, last_shift; /* the centre of the latest frame, and its shift */

    float complex *cross;    /* summed over this block, at the tracker's line */
    size_t block_frames;     /* in a whole block */
    size_t frames;           /* in this block so far */
    double first_at, sum_at; /* the centre of its first frame, and the sum of all their centres */
};

static double limit(double value, double most)
{
    return fmax(-most, fmin(value, most));
}

struct blind_clock *blind_clock_create(struct arena *arena, const struct stft *stft, double rate)
{
    struct blind_clock *clock = arena_take(arena, 1, sizeof *clock);
    double size = (double)stft->size, hop = (double)stft->hop;
    size_t bands = (size_t)fmin(HIGHEST_HZ / rate * size, size / 4);
    clock->stft = *stft;
    clock->stft.bands = bands;
    clock->first_band = (size_t)fmin(ceil(LOWEST_HZ / rate * size), size);
    clock->rate = rate;
    blind_clock_reset(clock, (struct clock_line){0});
    if (clock->first_band < bands)
        clock->search =
            offset_search_create(arena, stft, bands, rate, BLIND_CLOCK_REACH + TRAVEL_SECONDS);
    if (!clock->search)
        return clock;

    clock->block_frames = (size_t)fmax(FEWEST_BLOCK_FRAMES, round(BLOCK_SECONDS * rate / hop));
    double block_seconds = (double)clock->block_frames * hop / rate;
    clock->reference = arena_take(arena, bands, sizeof(float complex));
    clock->other = arena_take(arena, bands, sizeof(float complex));
    clock->cross = arena_take(arena, bands, sizeof(float complex));
    clock->meter = delay_meter_create(arena, &clock->stft);
    clock->tracker = drift_tracker_create(arena, bands, rate, block_seconds);
    clock->anchor = phase_anchor_create(arena, bands, rate, block_seconds);
    return clock;
}

void blind_clock_reset(struct blind_clock *clock, struct clock_line line)
{
    line.slope = limit(line.slope, STEEPEST_DRIFT);
    clock->stage = SEARCHING;
    clock->line = line;
    clock->slope_deviation = UNKNOWN_DRIFT;
    if (clock->search)
        offset_search_reset(clock->search);
}

static size_t loudest_band(const float complex *spectrum, size_t bands)
{
    size_t loudest = 0;
    double most = 0;
    for (size_t band = 0; band < bands; band++)
        if (complex_power(spectrum[band]) > most) {
            most = complex_power(spectrum[band]);
            loudest = band;
        }
    return loudest;
}

/* Gives each band a magnitude of 1, or 0 if it has no phase of its own. Returns whether any has.
 *
 * In a frame with only a constant or a rumble, the other bands hold the window's leakage. That has
 * the phase of the frame's edges, and so would seem coherent at whatever shift is applied. */
static bool keep_phases(const struct blind_clock *clock, const float complex *spectrum,
                        float complex *phases)
{
    size_t loudest = loudest_band(spectrum, clock->stft.bands);
    double leakage = LEAKAGE * complex_power(spectrum[loudest]);
    bool has_sound = false;
    for (size_t band = clock->first_band; band < clock->stft.bands; band++) {
        double power = complex_power(spectrum[band]), apart = (double)band - (double)loudest;
        bool has_phase = power * (apart * apart) * (apart * apart) > leakage && power < INFINITY;
        phases[band] = has_phase ? (float complex)(spectrum[band] * (1 / sqrt(power))) : 0;
        has_sound |= has_phase;
    }
    return has_sound;
}

static void unlock(struct blind_clock *clock)
{
    clock->stage = SEARCHING;
    clock->slope_deviation = KNOWN_DRIFT;
}

static void try_shift(struct blind_clock *clock, double at, double shift)
{
    clock->stage = SETTLING;
    clock->origin = clock->line;
    clock->line = (struct clock_line){at, shift, clock->line.slope};
    clock->frames = 0;
    drift_tracker_start(&clock->tracker, clock->line, clock->slope_deviation);
}

/* Whether a lag in samples can be that of a sound from another place, with no jump. Beyond half a
 * frame it makes no difference, since little of the sound is then in both nodes' frames. */
static bool is_within_room(const struct blind_clock *clock, double lag)
{
    return fabs(lag) < fmin(TRAVEL_SECONDS * clock->rate, (double)clock->stft.hop);
}

static void search(struct blind_clock *clock, uint64_t frame, double at, double shift)
{
    /* Lags count from the node's shift, so those from before it jumped are no use. */
    if (fabs(shift - clock->last_shift) > 1 + STEEPEST_DRIFT * (at - clock->last_at))
        offset_search_reset(clock->search);
    double lag;
    if (!offset_search_add(clock->search, frame, clock->reference, clock->other,
                           clock->stage == LOCKED, &lag))
        return;
    if (clock->stage == LOCKED) {
        if (is_within_room(clock, lag))
            return;
        unlock(clock);
    }
    offset_search_reset(clock->search);
    try_shift(clock, at, shift + lag);
}

static void end_block(struct blind_clock *clock)
{
    double at = clock->sum_at / (double)clock->frames;
    double apart = clock_line_shift(clock->line, at) - clock_line_shift(clock->tracker.line, at);
    bool is_coherent = drift_tracker_add(&clock->tracker, &clock->meter, clock->cross, at);
    clock->frames = 0;
    if (clock->stage == SETTLING) {
        if (clock->tracker.unmatched_seconds > PATIENCE_SECONDS && !clock->tracker.is_settled)
            blind_clock_reset(clock, clock->origin);
        return;
    }
    stft_shift(&clock->stft, clock->cross, apart);
    enum anchor_fit fit =
        phase_anchor_add(&clock->anchor, &clock->meter, clock->cross, is_coherent);
    clock->is_anchored = fit == ANCHOR_HOLDS;
    if (fit == ANCHOR_HOLDS)
        offset_search_reset(clock->search);
    else if (fit == ANCHOR_JUMPED)
        unlock(clock);
}

static void add_to_block(struct blind_clock *clock, double at, double shift)
{
    if (clock->frames == 0) {
        memset(clock->cross, 0, clock->stft.bands * sizeof *clock->cross);
        clock->first_at = at;
        clock->sum_at = 0;
    }
    stft_shift(&clock->stft, clock->other, clock_line_shift(clock->tracker.line, at) - shift);
    for (size_t band = 0; band < clock->stft.bands; band++)
        clock->cross[band] += complex_inner(clock->reference[band], clock->other[band]);
    clock->sum_at += at;
    if (++clock->frames == clock->block_frames)
        end_block(clock);
}

static void track(struct blind_clock *clock, double at, double shift)
{
    if (fabs(shift - clock_line_shift(clock->line, at)) > APPLIED_SECONDS * clock->rate)
        return;
    /* A slope that is still wrong would smear a block across a long gap. */
    if (clock->stage == SETTLING &&
        at - clock->first_at > 3 * (double)(clock->block_frames * clock->stft.hop))
        clock->frames = 0;
    add_to_block(clock, at, shift);
}

void blind_clock_add(struct blind_clock *clock, uint64_t frame, const float complex *reference,
                     const float complex *other, double shift)
{
    if (!clock->search)
        return;
    double at = (double)frame * (double)clock->stft.hop;
    bool reference_sounds = keep_phases(clock, reference, clock->reference);
    bool other_sounds = keep_phases(clock, other, clock->other);
    bool is_in_doubt = clock->stage == SEARCHING || (clock->stage == LOCKED && !clock->is_anchored);
    if (is_in_doubt && (reference_sounds || other_sounds))
        search(clock, frame, at, shift);
    if (clock->stage != SEARCHING && reference_sounds && other_sounds)
        track(clock, at, shift);
    clock->last_at = at;
    clock->last_shift = shift;
}

static void lock(struct blind_clock *clock, double at)
{
    clock->stage = LOCKED;
    clock->line.shift = clock_line_shift(clock->line, at);
    clock->line.at = at;
    clock->steering = 0;
    clock->is_anchored = false;
    phase_anchor_reset(&clock->anchor);
}

/* Bends the line at sample `at`, without a jump. */
static void steer(struct blind_clock *clock, double at)
{
    double elapsed = at - clock->line.at;
    clock->anchor.error -= clock->steering * elapsed;
    /* The slope lasts for a batch, so with a long one the steering would overshoot. */
    double samples = fmax(STEERING_SECONDS * clock->rate, 2 * elapsed);
    clock->steering = limit(clock->anchor.error / samples, MOST_STEERING);
    double slope = limit(clock->tracker.line.slope + clock->steering, STEEPEST_DRIFT);
    clock->line = (struct clock_line){at, clock_line_shift(clock->line, at), slope};
}

struct blind_estimate blind_clock_estimate(struct blind_clock *clock)
{
    double next_at = clock->last_at + (double)clock->stft.hop;
    if (clock->stage == SETTLING) {
        clock->line = clock->tracker.line;
        /* The caller must see that a lock was lost, even if it was found again within the batch. */
        if (clock->tracker.is_settled && !clock->was_locked)
            lock(clock, next_at);
    } else if (clock->stage == LOCKED) {
        steer(clock, next_at);
    }
    clock->was_locked = clock->stage == LOCKED;
    return (struct blind_estimate){clock->line, clock->was_locked};
}
