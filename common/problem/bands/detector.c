/* Finds speech by its level above a noise floor, and noise by the pauses between sentences.
 *
 * The level is that of 100 to 1,000 Hz, where a voice is strong and clatter is weak. It is taken
 * from the microphone until there is a filter, and then from the principal component, in which the
 * talker stands much further above the noise. The floor is the least that the smoothed level has
 * been in the last few seconds. A frame far above the floor is speech. A frame is noise only as
 * part of a pause, which is a long stretch near the floor: the dips between words still hold the
 * talker, and a filter that learns them as noise cancels speech.
 *
 * The classes make the filter whose component is listened to. A noise that is once taken for speech
 * is therefore passed, grows louder, and is taken for speech again. The way out is that speech is
 * never steady: a flat stretch well below the recent peak becomes the floor at once. */
#include "problem/bands/detector.h"

#include <math.h>

#include "base/bounds.h"

#define LOWEST_HZ 100.0
#define HIGHEST_HZ 1000.0
#define BAND_GROUPS 6 /* equal parts of that range, for the microphone's level */
/* A group counts as no weaker than this part of the whole range, so that its level is finite. */
#define LEAST_GROUP_SHARE 1e-6
/* A band of the principal component has half the full weight at this ratio of speech to noise. */
#define HALF_WEIGHT_SNR 30.0
#define LEAST_WEIGHT 1e-9

#define LEVEL_SECONDS 0.064 /* short frames are averaged, to vary no more than long ones */
#define SMOOTHING_SECONDS 0.3
#define HISTORY_SECONDS 4.0 /* of the floor and the peak: about as long as a sentence */

/* A stretch of this length and range, this far below the peak, is a new floor. */
#define FLAT_SECONDS 0.6
#define FLAT_LEAST_FRAMES 10 /* long frames blur syllables, so that a few of them can be flat */
#define FLAT_RANGE_DB 6.0
#define FLAT_BELOW_PEAK_DB 10.0

/* The first filter usually comes in mid-sentence, so the floor of the principal component starts
 * from a guess. Learned noise is at 0 dB, and new noise is louder, as few frames were fitted. */
#define FIRST_FLOOR_DB 6.0

/* Speech must rise by this part of the ratio that has been learned for it, in decibels. Otherwise
 * the small bursts of a long silence would replace the talker in the statistics. */
#define LEARNED_SNR_SHARE 0.35

/* With the microphone's peak this far above its floor, a filter would distort more than it cleans.
 */
#define CLEAN_DB 30.0

#define KEPT_FRAMES 4096 /* bounds the memory, and the work for a frame, whatever the rate */

/* Frames this soon before speech may hold its onset, so they are taken out of a pause. */
#define ONSET_SECONDS 0.13

/* A pause in the principal component counts only if the microphone is this near its own floor, on
 * average. A filter that has come to cancel the talker would otherwise go on doing so. */
#define MICROPHONE_AGREES_DB 5.0

/* The decibels are above the floor. */
struct thresholds {
    double speech_db;     /* a louder frame is speech */
    double pause_db;      /* every frame of a pause is quieter */
    double pause_seconds; /* the shortest pause */
};

/* Noise hides weak syllables from the microphone, so only a long pause can be trusted there. */
static const struct thresholds microphone_thresholds = {
    .speech_db = 4.5, .pause_db = 4, .pause_seconds = 0.9};
static const struct thresholds principal_thresholds = {
    .speech_db = 10, .pause_db = 5.5, .pause_seconds = 0.5};

/* The latest values of a quantity that has one for each frame. */
struct series {
    double values[KEPT_FRAMES];
    size_t count; /* values since it was last emptied, of which the oldest may be overwritten */
};

struct summary {
    double least, mean, most;
};

/* Follows the level of one signal. */
struct meter {
    struct series powers;
    struct series levels;      /* dB */
    struct series smoothed;    /* dB */
    double level, floor, peak; /* dB, as of the latest frame */
};

struct detector {
    size_t first_band, end_band;
    double hop_seconds;
    double usual[BAND_GROUPS]; /* fading mean of the logarithm of each group's power */
    struct meter microphone, principal;
    bool has_paused;              /* until there has been a pause, no frame is called speech */
    size_t added;                 /* frames so far */
    uint8_t classes[KEPT_FRAMES]; /* by the frame's number, modulo the length */
};

static void series_add(struct series *series, double value)
{
    series->values[series->count++ % KEPT_FRAMES] = value;
}

static void series_restart(struct series *series, double value)
{
    series->count = 0;
    series_add(series, value);
}

/* Sums up the latest `count` values, or all if there are fewer. There must be one. */
static struct summary series_latest(const struct series *series, size_t count)
{
    struct summary summary = {.least = INFINITY, .most = -INFINITY};
    count = min_size(count, series->count);
    for (size_t i = series->count - count; i < series->count; i++) {
        double value = series->values[i % KEPT_FRAMES];
        summary.least = value < summary.least ? value : summary.least;
        summary.most = value > summary.most ? value : summary.most;
        summary.mean += value;
    }
    summary.mean /= (double)count;
    return summary;
}

static double decibels(double power)
{
    return 10 * log10(power);
}

static size_t frames_in(const struct detector *detector, double seconds)
{
    return (size_t)fmin(fmax(round(seconds / detector->hop_seconds), 1), KEPT_FRAMES);
}

struct detector *detector_create(struct arena *arena, const struct stft *stft, double rate)
{
    struct detector *detector = arena_take(arena, 1, sizeof *detector);
    double bands_per_hz = (double)stft->size / rate, last_band = (double)stft->hop;
    /* The range has at least one band, and never that of 0 Hz, whatever the rate. */
    detector->first_band = (size_t)fmax(fmin(LOWEST_HZ * bands_per_hz, last_band / 4), 1);
    detector->end_band = (size_t)fmax(fmin(HIGHEST_HZ * bands_per_hz, last_band), 2);
    detector->hop_seconds = (double)stft->hop / rate;
    return detector;
}

static double power_between(const float complex *spectrum, size_t first_band, size_t end_band)
{
    double power = 0;
    for (size_t band = first_band; band < end_band; band++)
        power += complex_power(spectrum[band]);
    return power;
}

/* A mean over groups of bands, each weighted by the inverse of its usual power, so that a loud hum
 * in one cannot hide the talker. It is 0 for a frame that is silent or not finite. */
static double microphone_power(struct detector *detector, const float complex *spectrum)
{
    size_t first = detector->first_band, bands = detector->end_band - first;
    double least = LEAST_GROUP_SHARE * power_between(spectrum, first, first + bands);
    if (!isnormal(least))
        return 0;
    double frames = (double)(detector->microphone.powers.count + 1);
    double step = fmax(1 / frames, fmin(detector->hop_seconds / HISTORY_SECONDS, 1));
    double weights = 0, sum = 0;
    size_t groups = min_size(BAND_GROUPS, bands);
    for (size_t group = 0; group < groups; group++) {
        double power = least + power_between(spectrum, first + bands * group / groups,
                                             first + bands * (group + 1) / groups);
        detector->usual[group] += step * (log(power) - detector->usual[group]);
        double weight = exp(-detector->usual[group]);
        weights += weight;
        sum += weight * power;
    }
    return sum / weights;
}

/* Means over the bands of the principal component, weighted toward those that hold the talker. */
struct principal_means {
    double power;
    double learned_db; /* the level that speech has had */
};

static struct principal_means weigh_principal(const struct detector *detector,
                                              const struct detector_frame *frame)
{
    double weights = 0, power = 0, learned_db = 0;
    for (size_t band = detector->first_band; band < detector->end_band; band++) {
        double snr = fmax(frame->snr[band], 0);
        double weight = snr / (snr + HALF_WEIGHT_SNR) + LEAST_WEIGHT;
        weights += weight;
        power += weight * complex_power(frame->principal[band]);
        learned_db += weight * decibels(1 + snr);
    }
    return (struct principal_means){power / weights, learned_db / weights};
}

/* Until there is a smoothed level the floor is the peak, so that nothing stands out. */
static void meter_add(const struct detector *detector, struct meter *meter, double power)
{
    size_t smoothing = frames_in(detector, SMOOTHING_SECONDS);
    size_t history = frames_in(detector, HISTORY_SECONDS);
    series_add(&meter->powers, power);
    meter->level = decibels(series_latest(&meter->powers, frames_in(detector, LEVEL_SECONDS)).mean);
    series_add(&meter->levels, meter->level);
    if (meter->levels.count >= smoothing)
        series_add(&meter->smoothed, series_latest(&meter->levels, smoothing).mean);
    meter->peak = series_latest(&meter->levels, history).most;
    meter->floor =
        meter->smoothed.count ? series_latest(&meter->smoothed, history).least : meter->peak;
}

/* Lets the floor follow a noise that has grown, without waiting for the history to pass. */
static void raise_floor_if_flat(const struct detector *detector, struct meter *meter)
{
    size_t count = max_size(frames_in(detector, FLAT_SECONDS), FLAT_LEAST_FRAMES);
    struct summary stretch = series_latest(&meter->levels, count);
    if (meter->levels.count >= count && stretch.most - stretch.least < FLAT_RANGE_DB &&
        stretch.mean < meter->peak - FLAT_BELOW_PEAK_DB) {
        series_restart(&meter->smoothed, stretch.mean);
        meter->floor = stretch.mean;
    }
}

/* The latest frame has the age 1. */
static uint8_t *class_at(struct detector *detector, size_t age)
{
    return &detector->classes[(detector->added - age) % KEPT_FRAMES];
}

static bool is_pause(const struct detector *detector, const struct meter *meter, size_t count,
                     double pause_db)
{
    const struct meter *microphone = &detector->microphone;
    return meter->levels.count >= count &&
           series_latest(&meter->levels, count).most < meter->floor + pause_db &&
           series_latest(&microphone->levels, count).mean <
               microphone->floor + MICROPHONE_AGREES_DB;
}

static void mark_speech(struct detector *detector)
{
    *class_at(detector, 1) = FRAME_SPEECH;
    size_t oldest = min_size(1 + frames_in(detector, ONSET_SECONDS), detector->added);
    for (size_t age = 2; age <= oldest; age++)
        if (*class_at(detector, age) == FRAME_NOISE)
            *class_at(detector, age) = FRAME_UNSURE;
}

/* Classes the latest frame, and those before it if it completes a pause. */
static void judge(struct detector *detector, const struct meter *meter,
                  struct thresholds thresholds)
{
    size_t pause = max_size(frames_in(detector, thresholds.pause_seconds), 2);
    if (is_pause(detector, meter, pause, thresholds.pause_db)) {
        /* The oldest frame is left out, as it may hold the reverberation of the last word. */
        for (size_t age = 1; age < pause; age++)
            *class_at(detector, age) = FRAME_NOISE;
        detector->has_paused = true;
    } else if (detector->has_paused && meter->level > meter->floor + thresholds.speech_db) {
        mark_speech(detector);
    }
}

/* Also empties the principal component's meter, since the next filter will be a new one. */
static void judge_microphone(struct detector *detector)
{
    struct meter *principal = &detector->principal;
    principal->powers.count = principal->levels.count = principal->smoothed.count = 0;
    if (detector->microphone.peak < detector->microphone.floor + CLEAN_DB)
        judge(detector, &detector->microphone, microphone_thresholds);
}

static void judge_principal(struct detector *detector, const struct detector_frame *frame)
{
    struct meter *meter = &detector->principal;
    struct principal_means means = weigh_principal(detector, frame);
    if (!isnormal(means.power)) {
        meter->levels.count = 0;
        return;
    }
    if (meter->smoothed.count == 0)
        series_add(&meter->smoothed, FIRST_FLOOR_DB);
    meter_add(detector, meter, means.power);
    raise_floor_if_flat(detector, meter);

    struct thresholds thresholds = principal_thresholds;
    thresholds.speech_db = fmax(thresholds.speech_db, LEARNED_SNR_SHARE * means.learned_db);
    judge(detector, meter, thresholds);
}

void detector_add(struct detector *detector, const struct detector_frame *frame)
{
    detector->added++;
    *class_at(detector, 1) = FRAME_UNSURE;
    double power = microphone_power(detector, frame->microphone);
    if (power == 0) {
        /* Digital silence says nothing of the room's noise: it ends a pause, and sets no floor. */
        detector->microphone.levels.count = detector->principal.levels.count = 0;
        return;
    }
    meter_add(detector, &detector->microphone, power);
    if (frame->principal)
        judge_principal(detector, frame);
    else
        judge_microphone(detector);
}

void detector_classify(struct detector *detector, size_t count, uint8_t *classes)
{
    size_t known = min_size(detector->added, KEPT_FRAMES);
    for (size_t age = 1; age <= count; age++)
        classes[count - age] = age <= known ? *class_at(detector, age) : FRAME_UNSURE;
}
