/* A least-squares line through the leads, in which old points fade. Exact times get a short memory,
 * so that the line follows a crystal that warms up, and noisy ones a long memory, so that it is
 * smooth. The noise is measured between neighbouring points, where a line that lags does not show.
 *
 * A point far from the one before is held back. If the next agrees with it, the lead has jumped, as
 * it does across a long gap. The line then takes its height from the new points alone, but its
 * slope from all, since the crystal is still the same. */
#include "stream/dsp/clock_fit.h"

#include <math.h>

#define SHORTEST_MEMORY 2.0 /* seconds */
#define LONGEST_MEMORY 60.0
/* The noise, in samples, from which on the memory is the longest. An index that steps once in
 * 50,000 samples has about twice this, between slices of 128. */
#define ROUGH_NOISE 0.02

#define STEEPEST_SLOPE 0.01
/* What crystals are commonly off by. A slope from few and noisy points is drawn toward 0 by it. */
#define USUAL_SLOPE 2e-4

/* In samples. An index steps by a whole one however calm it has been, and that is drift. */
#define LEAST_JUMP 1.5
#define LEAST_JUMP_IN_GAP 0.02
/* Standard deviations of one point, by which two may differ besides. */
#define DEVIATIONS 6

struct clock_fit clock_fit_create(double rate)
{
    return (struct clock_fit){.rate = rate, .suspect.row = NAN, .end = -INFINITY};
}

/* How far the lead has moved from one point to the other, beyond what the slope explains. */
static double change_between(const struct clock_fit *fit, struct clock_point from,
                             struct clock_point to)
{
    return to.lead - from.lead - fit->gain * (to.row - from.row);
}

/* The largest change that is no jump. Until two points have given a slope, any may be right. */
static double tolerance(const struct clock_fit *fit, double least, double rows_apart)
{
    return least + DEVIATIONS * sqrt(fit->noise) +
           (fit->spread > 0 ? 0 : STEEPEST_SLOPE * rows_apart);
}

static void measure_noise(struct clock_fit *fit, double change, double rows)
{
    fit->noise_weight = fit->noise_weight * exp(-rows / (LONGEST_MEMORY * fit->rate)) + rows;
    fit->noise += rows / fit->noise_weight * (change * change / 2 - fit->noise);
}

/* For a point that is far from the latest: whether it agrees with one that was held back. Two that
 * do not agree show more noise than was thought, which widens the tolerance until points pass. */
static bool confirms_jump(struct clock_fit *fit, struct clock_point point, double rows)
{
    if (isnan(fit->suspect.row))
        return false;
    double change = fabs(change_between(fit, fit->suspect, point));
    double most = tolerance(fit, LEAST_JUMP, point.row - fit->suspect.row);
    if (change > most)
        measure_noise(fit, fmin(change, 2 * most), rows);
    return change <= most;
}

/* Returns whether the point is to be taken. At a jump, the line's height is forgotten. */
static bool vet(struct clock_fit *fit, struct clock_point point, double rows, bool follows_gap)
{
    double change = change_between(fit, fit->latest, point);
    double least = follows_gap ? LEAST_JUMP_IN_GAP : LEAST_JUMP;
    if (fabs(change) <= tolerance(fit, least, point.row - fit->latest.row)) {
        if (fit->spread > 0)
            measure_noise(fit, change, rows);
        return true;
    }
    if (!follows_gap && !confirms_jump(fit, point, rows))
        return false;
    fit->weight = 0;
    return true;
}

/* Welford's update, which keeps its digits however far the rows have counted. */
static void take(struct clock_fit *fit, struct clock_point point, double rows)
{
    double memory = fmax(LONGEST_MEMORY * fmin(sqrt(fit->noise) / ROUGH_NOISE, 1), SHORTEST_MEMORY);
    double kept = exp(-rows / (memory * fit->rate));
    double across = point.row - fit->mean.row, up = point.lead - fit->mean.lead;
    fit->weight = kept * fit->weight + rows;
    double share = rows / fit->weight;
    fit->mean.row += share * across;
    fit->mean.lead += share * up;
    fit->spread = kept * fit->spread + rows * (1 - share) * across * across;
    fit->covariance = kept * fit->covariance + rows * (1 - share) * across * up;
    fit->latest = point;
}

/* Own row n is sample n + lead of the run, so a gain g for each row is a slope of -g / (1 + g) for
 * each sample of the run. */
static void draw_line(struct clock_fit *fit, double rows)
{
    double prior = rows * fit->noise / (USUAL_SLOPE * USUAL_SLOPE);
    double gain = fit->spread > 0 ? fit->covariance / (fit->spread + prior) : 0;
    fit->gain = fmin(fmax(gain, -2 * STEEPEST_SLOPE), 2 * STEEPEST_SLOPE);
    double slope = fmin(fmax(-fit->gain / (1 + fit->gain), -STEEPEST_SLOPE), STEEPEST_SLOPE);
    double lead = fit->mean.lead + fit->gain * (fit->latest.row - fit->mean.row);
    fit->line = (struct clock_line){.at = fit->latest.row + lead, .shift = -lead, .slope = slope};
}

void clock_fit_add(struct clock_fit *fit, double first, double rows, double lead)
{
    if (!isfinite(lead) || !(rows > 0) || first < fit->end)
        return;
    struct clock_point point = {first + (rows - 1) / 2, lead};
    bool is_taken = fit->weight == 0 || vet(fit, point, rows, first > fit->end);
    fit->end = first + rows;
    fit->suspect = (struct clock_point){is_taken ? NAN : point.row, lead};
    if (!is_taken)
        return;
    take(fit, point, rows);
    draw_line(fit, rows);
}
