#include "stream/dsp/screen.h"

#include <math.h>

#include "base/bounds.h"
#include "math/simd.h"

/* The peak is about four standard deviations, so a jump that passes is under some thirty of them.
 */
#define JUMP_OVER_PEAK 8
#define MOST_LENIENCE 16
#define SECONDS_TO_FORGET_PEAK 60
#define FEWEST_SAMPLES_FOR_PEAK 100
/* An outlier that varies for half the memory is a new level, but after no less or more than these.
 */
#define LEAST_SECONDS_TO_NEW_LEVEL 1
#define MOST_SECONDS_TO_NEW_LEVEL 5
#define SECONDS_TO_RAIL 0.1
#define FEWEST_RAILED_SAMPLES 12
#define SECONDS_TO_DIE 0.5
#define SECONDS_FLAT_TO_DIE 1
#define SECONDS_TO_RETURN 0.25
/* A channel with less of the memory than this would be fitted to the sketch's noise. */
#define LEAST_WEIGHT 0.05
/* Anything larger is garbage, and could overflow a float once it is filtered. */
#define LARGEST_VALUE 1e30
/* Samples that are judged together where nothing is amiss. That spares most of the time, but misses
 * shorter flat runs, which count only at low rates. */
#define STRETCH 32
#define LEAST_RATE_FOR_STRETCHES 1000

struct screen screen_create(struct arena *arena, struct screen_settings settings, size_t channels)
{
    struct screen screen = {.settings = settings,
                            .channels = channels,
                            .health = arena_take(arena, channels, sizeof *screen.health),
                            .forgetting = fmin(1 / (SECONDS_TO_FORGET_PEAK * settings.rate), 1)};
    for (size_t c = 0; c < channels; c++)
        screen.health[c] =
            (struct channel_health){.good = NAN, .previous = NAN, .lenience = 1, .weight = 1};
    return screen;
}

/* At a low rate, a few samples are no evidence however long they last. */
static bool have_lasted(const struct screen *screen, uint64_t rows, double seconds)
{
    return (double)rows >= seconds * screen->settings.rate && (double)rows >= 25 * seconds;
}

/* Returns whether the value is an outlier. `change` is from the sample before. */
static bool judge(const struct screen *screen, struct channel_health *health, double value,
                  double change)
{
    struct screen_settings settings = screen->settings;
    double limit = JUMP_OVER_PEAK * health->lenience * health->peak,
           away = fabs(value - health->good);
    bool is_known =
        health->seen >= FEWEST_SAMPLES_FOR_PEAK && health->peak > 0 && health->moving > 0.5;
    if (health->jump == 0 && is_known && health->bad_rows == 0 && away > limit &&
        settings.memory > 0) {
        health->jump = away;
        health->lenience = fmin(1.5 * health->lenience, MOST_LENIENCE);
        return true;
    }
    if (health->jump == 0)
        return false;
    double patience =
        fmin(fmax(settings.memory / 2, LEAST_SECONDS_TO_NEW_LEVEL), MOST_SECONDS_TO_NEW_LEVEL);
    bool varies = change > 0 && health->moving > 0.5;
    if (varies && have_lasted(screen, health->bad_rows, patience))
        health->seen = 0; /* the peak must be measured anew */
    else if (away > fmax(JUMP_OVER_PEAK * health->peak, health->jump / 4) ||
             (health->bad_rows > 2 && change > JUMP_OVER_PEAK * health->peak))
        return true;
    health->jump = 0;
    return false;
}

/* Returns whether the value can be learned from. A channel that seldom changes, such as one of
 * events, is not stuck for being flat, unless all channels are. */
static bool take_value(struct screen *screen, struct channel_health *health, double value)
{
    double keep = 1 - screen->forgetting;
    if (!(fabs(value) < LARGEST_VALUE))
        return false;
    double change = isfinite(health->previous) ? fabs(value - health->previous) : 0;
    health->previous = value;
    /* A flat stretch counts only once it has ended, or it would soon pass for the channel's habit.
     */
    if (change > 0 || health->seen == 0) {
        bool was_stuck = health->flat_rows >= FEWEST_RAILED_SAMPLES && health->moving > 0.9;
        health->moving =
            health->moving *
                (was_stuck || health->flat_rows == 0 ? 1 : pow(0.98, (double)health->flat_rows)) *
                0.98 +
            0.02;
    }
    health->flat_rows = change > 0 ? 0 : health->flat_rows + 1;
    if (judge(screen, health, value, change))
        return false;
    if (health->bad_rows == 0)
        health->peak = fmax(keep * health->peak, change);
    health->lenience = 1 + keep * (health->lenience - 1);
    health->good = value;
    health->seen++;
    bool is_lively = health->moving > 0.9;
    if (screen->settings.may_leave_out)
        return !have_lasted(screen, is_lively ? health->flat_rows : screen->flat_rows,
                            SECONDS_FLAT_TO_DIE);
    /* A reference that sticks at a value has railed, but one at zero may merely be silent. */
    return !is_lively || value == 0 || screen->settings.memory == 0 ||
           health->flat_rows < FEWEST_RAILED_SAMPLES ||
           !have_lasted(screen, health->flat_rows, SECONDS_TO_RAIL);
}

static void count_row(const struct screen *screen, struct channel_health *health, bool is_good)
{
    double length = screen->settings.memory * screen->settings.rate;
    bool is_flat = !is_good && health->jump == 0 &&
                   have_lasted(screen, health->flat_rows, SECONDS_FLAT_TO_DIE);
    health->bad_rows = is_good ? 0 : health->bad_rows + 1;
    health->good_rows = is_good ? health->good_rows + 1 : 0;
    health->was_flat = is_good ? health->was_flat : is_flat;
    if (health->is_dead) /* what follows silence may be speech, whose onset must not be lost */
        health->is_dead = !(is_good && health->was_flat) &&
                          !have_lasted(screen, health->good_rows, SECONDS_TO_RETURN);
    else if (screen->settings.may_leave_out)
        health->is_dead = is_flat || have_lasted(screen, health->bad_rows, SECONDS_TO_DIE);
    if (length > 1)
        health->weight += ((double)!health->is_dead - health->weight) / length;
}

/* Judges each sample of the channels that are not `is_plain`. `any_plain` says that some are, and
 * so that not all channels are flat. */
static void screen_samples(struct screen *screen, struct samples rows, bool any_plain,
                           struct screening *found)
{
    for (size_t t = 0; t < rows.rows; t++) {
        bool is_flat = !any_plain, lacks[2] = {0}; /* a value, by whether its channel is dead */
        for (size_t c = 0; c < rows.cols && is_flat; c++)
            is_flat = samples_get(rows, t, c) == screen->health[c].previous;
        screen->flat_rows = is_flat ? screen->flat_rows + 1 : 0;
        for (size_t c = 0; c < rows.cols; c++) {
            struct channel_health *health = &screen->health[c];
            if (health->is_plain)
                continue;
            double value = samples_get(rows, t, c);
            bool is_good = take_value(screen, health, value);
            count_row(screen, health, is_good);
            health->was_dead |= health->is_dead;
            if (health->is_dead && !is_good)
                samples_set(rows, t, c, isfinite(health->good) ? health->good : 0);
            else if (!is_good)
                samples_set(rows, t, c, NAN);
            lacks[health->is_dead] |= !isfinite(value);
            if (!health->is_dead && !is_good && isfinite(value))
                found->outlying_channel = c;
        }
        found->has_missing |= lacks[false];
        found->dead_rows += lacks[true] && !lacks[false];
    }
}

/* Takes a stretch of one channel in a single pass, if nothing in it could be a fault. */
SPECIALISED bool take_if_plain(const struct screen *screen, struct samples rows,
                               enum precision precision, size_t channel)
{
    struct channel_health *health = &screen->health[channel];
    double previous = health->previous, change = 0, largest = 0, total = 0,
           count = (double)rows.rows;
    size_t moves = 0;
    if (health->is_dead || health->bad_rows > 0 || health->flat_rows >= STRETCH)
        return false;
    for (size_t t = 0; t < rows.rows; t++) {
        double value = load_one(precision, samples_row(rows, t), channel);
        change = fabs(value - previous);
        largest = change > largest ? change : largest;
        total += change;
        moves += change > 0;
        previous = value;
    }
    bool may_have_stuck = moves == 0 || (change == 0 && health->moving > 0.9);
    if (may_have_stuck || !(total < LARGEST_VALUE) || largest > JUMP_OVER_PEAK * health->peak)
        return false;
    double keep = 1 - count * screen->forgetting;
    health->good = health->previous = previous;
    health->peak = largest > keep * health->peak ? largest : keep * health->peak;
    health->lenience = 1 + keep * (health->lenience - 1);
    health->moving += ((double)moves / count - health->moving) * count / (count + STRETCH);
    health->weight +=
        (1 - health->weight) * count / (count + screen->settings.memory * screen->settings.rate);
    health->seen += rows.rows;
    health->flat_rows = 0;
    return true;
}

struct screening screen_rows(struct screen *screen, struct samples rows)
{
    struct screening found = {.outlying_channel = SIZE_MAX};
    bool is_fast = screen->settings.rate >= LEAST_RATE_FOR_STRETCHES;
    for (size_t c = 0; c < rows.cols; c++)
        screen->health[c].was_dead = false;
    for (size_t first = 0; first < rows.rows; first += STRETCH) {
        struct samples stretch = samples_rows(rows, first, min_size(STRETCH, rows.rows - first));
        size_t plain = 0;
        for (size_t c = 0; c < rows.cols && is_fast; c++)
            plain += screen->health[c].is_plain =
                rows.precision == PRECISION_F64 ? take_if_plain(screen, stretch, PRECISION_F64, c)
                                                : take_if_plain(screen, stretch, PRECISION_F32, c);
        if (plain < rows.cols)
            screen_samples(screen, stretch, plain > 0, &found);
        else
            screen->flat_rows = 0;
    }
    return found;
}

bool screen_leaves_out(const struct screen *screen, size_t channel)
{
    return screen->health[channel].was_dead || screen->health[channel].weight < LEAST_WEIGHT;
}
