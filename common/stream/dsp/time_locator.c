/* A time has jitter, so rows are taken to be evenly spaced, and their times are only compared with
 * that. A time that is off is believed once the rows after it stay off too. Then whole samples are
 * inserted or dropped.
 *
 * Looking ahead holds rows back, which a live run cannot afford each time that a drifting clock has
 * gained half a sample. There, and for bursts, the drift is followed from past rows as a level, and
 * only a departure from that level is looked into. The same is done where drift is to be kept,
 * since only a level tells drift from a gap of one sample. */
#include "stream/dsp/time_locator.h"

#include <math.h>

#include "base/bounds.h"

/* An error of the times, in samples, that is reported before a sample has to slip. */
#define DRIFT_NOTICED 0.3
/* Less than this is within the error of measuring it. */
#define LEAST_DRIFT_PPM 20
/* A steeper envelope comes from a fault among its points, and not from a crystal. */
#define STEEPEST_DRIFT 0.01
#define STRETCHES_KEPT 16
/* Seconds. A burst's time that is this early is no drift, and no row is placed by it unseen. */
#define FAR_TOO_EARLY 0.1

static const struct time_slip unknown = {0};

struct time_locator time_locator_create(double rate, bool live, bool keeps_drift)
{
    return (struct time_locator){.line.rate = rate,
                                 .live = live,
                                 .keeps_drift = keeps_drift,
                                 .meter = rate_meter_create(rate),
                                 .envelope.most = STRETCHES_KEPT};
}

static bool has_level(const struct time_locator *locator)
{
    return locator->live || locator->keeps_drift || locator->line.scatter == SCATTER_BURSTS;
}

/* Starts the envelope afresh from the present level. Its slope is still the best guess. */
static void restart_envelope(struct time_locator *locator)
{
    double rows = locator->line.rows;
    locator->envelope.count = 0;
    envelope_add(&locator->envelope,
                 (struct point){rows - 1, locator->level + locator->drift_slips});
    locator->lowest.y = INFINITY;
    locator->stretch_ends = locator->too_early = locator->previous = NAN;
}

double time_locator_begin(struct time_locator *locator, double origin)
{
    struct time_line *line = &locator->line;
    double ahead = (line->start - origin) * line->rate, shift = round(ahead);
    /* All nodes measure drift from the run's own grid, so that like clocks slip at the same row. */
    if (has_level(locator)) {
        line->start = origin;
        line->slipped = shift;
        locator->level = ahead - shift;
    }
    restart_envelope(locator);
    return shift;
}

/* How far a row's time is from the level; NaN if it has none. */
static double departure(const struct time_locator *locator, const struct row_queue *queue,
                        size_t row)
{
    double error = time_line_error(&locator->line, queue, row) - locator->level;
    return isfinite(error) ? error : NAN;
}

static double departure_of_next(const struct time_locator *locator, const struct row_queue *queue)
{
    double late = departure(locator, queue, queue->next);
    return isnan(late) ? 0 : late;
}

/* Whether the first rows are all off by the same amount. Rows that were merely held up on their way
 * to being stamped would be catching up. */
static bool stays_off(const struct time_locator *locator, const struct row_queue *queue)
{
    double first = departure(locator, queue, queue->next);
    bool stays = queue->vetted - queue->next >= PROBE_ROWS;
    for (size_t i = 1; i < PROBE_ROWS && stays; i++)
        stays = fabs(departure(locator, queue, queue->next + i) - first) < 0.75;
    return stays;
}

/* A time that is off is jitter if one soon after it is right again. Otherwise the stream has
 * slipped, by as much as the nearest of those times has. Without `creep`, the drift over those rows
 * can hide a gap of a sample. */
static struct time_slip find_slip(const struct time_locator *locator, const struct row_queue *queue,
                                  bool last)
{
    const struct time_line *line = &locator->line;
    double late = departure_of_next(locator, queue), sign = late < 0 ? -1 : 1, least = sign * late;
    size_t end = min_size(queue->vetted, queue->next + queue->window);
    for (size_t row = queue->next + 1; row < end && least > 0.5; row++)
        least = fmin(least, sign * (departure(locator, queue, row) -
                                    locator->creep * (double)(row - queue->next)));
    if (least <= 0.5)
        return (struct time_slip){.known = true};
    bool is_cut_short = end - queue->next < queue->window, tight = line->scatter == SCATTER_TIGHT;
    if (is_cut_short && !last && !(locator->live && tight && stays_off(locator, queue)))
        return unknown;
    /* With jitter, the nearest time lies at the edge of the jitter's range, not at its middle. */
    double edge = sign > 0 ? line->low : -line->high;
    double size = fmax(round(tight ? sign * late : least - edge), 1);
    if (sign * late < size / 2 || (is_cut_short && !tight && least <= line->high - line->low))
        size = 0; /* this row is from before the gap; or too few are left to tell */
    return (struct time_slip){.known = true, .samples = sign * size};
}

/* How far above the level the last row of a burst may commonly be. */
static double reach_of(const struct time_locator *locator)
{
    return (locator->has_slope ? 0.5 : 1) + locator->line.burst_jitter;
}

/* The samples over which some burst is sure to come near the envelope. */
static double span_of(const struct time_locator *locator, const struct row_queue *queue)
{
    const struct time_line *line = &locator->line;
    double enough = fmax((line->high + 1) * (4 + 8 * line->burst_jitter), 2 * PROBE_ROWS);
    return fmax(locator->live ? fmin(enough, (double)queue->window) : (double)queue->window,
                2 * line->high);
}

/* A row is in its place if it or a later one is near the envelope. The search goes by the times,
 * not by rows, since a link that has stalled brings one long burst. If it fails, the later half of
 * the rows shows where the envelope now is, and rows that are below that come before the gap. Sets
 * `rest` to what remains of the envelope's move after the slip. */
static struct time_slip find_slip_in_bursts(const struct time_locator *locator,
                                            const struct row_queue *queue, bool last, double *rest)
{
    const struct time_line *line = &locator->line;
    double own = departure(locator, queue, queue->next), span = span_of(locator, queue);
    double least[2] = {INFINITY, INFINITY}, passed = 0;
    bool early = own < -fmax(FAR_TOO_EARLY * line->rate, reach_of(locator));
    size_t row = queue->next, end = min_size(queue->vetted, queue->next + queue->lookahead);
    if (isnan(own))
        return (struct time_slip){.known = true};
    for (; row < end && passed < span; row++) {
        double late = departure(locator, queue, row);
        if (early ? late >= 0 && row < queue->next + 3 : late <= reach_of(locator))
            return (struct time_slip){.known = true};
        passed = fmax(passed, late - own + (double)(row - queue->next));
        least[passed >= span / 2] = fmin(least[passed >= span / 2], late);
    }
    if (passed < span && row < queue->next + queue->lookahead)
        return last ? (struct time_slip){.known = true} : unknown;
    double moved = fmin(least[0], least[1]), later = isfinite(least[1]) ? least[1] : moved;
    if (!early && moved < later - reach_of(locator))
        moved = moved > reach_of(locator) + line->burst_jitter + 1 ? moved : 0;
    *rest = moved - round(moved);
    return (struct time_slip){.known = true, .samples = round(moved)};
}

/* A stretch that reaches far below the envelope may hold a wild time, so it takes two in a row. */
static void end_stretch(struct time_locator *locator)
{
    const struct time_line *line = &locator->line;
    struct point lowest = locator->lowest;
    locator->lowest.y = INFINITY;
    if (lowest.y - locator->drift_slips < locator->level - reach_of(locator)) {
        double before = locator->too_early;
        locator->too_early = lowest.y;
        if (!isnan(before)) {
            locator->level = fmax(before, lowest.y) - locator->drift_slips;
            locator->slope = 0;
            locator->has_slope = false;
            restart_envelope(locator);
        }
        return;
    }
    locator->too_early = NAN;
    if (lowest.y - locator->drift_slips < locator->level + 2 * reach_of(locator) + 1)
        envelope_add(&locator->envelope, lowest);
    /* A slope from few bursts is mostly their jitter. */
    double fewest = fmin(3 + floor(4 * line->burst_jitter), STRETCHES_KEPT / 2.0);
    if ((double)locator->envelope.count < fewest ||
        line->rows - locator->envelope.points[0].x < STRETCHES_KEPT * line->high)
        return;
    double slope = envelope_slope(&locator->envelope);
    locator->has_slope = fabs(slope) <= STEEPEST_DRIFT;
    locator->slope = locator->has_slope ? slope : 0;
}

/* The first second may have had only a few bursts to measure their jitter by. A burst has ended
 * where the error stops falling. */
static void follow_jitter(struct time_locator *locator, double late)
{
    double *jitter = &locator->line.burst_jitter, end = locator->previous;
    if (late > end - 0.5 && end > -reach_of(locator))
        *jitter += (1.5 * fmin(fmax(end, 0), *jitter + 1) - *jitter) / (double)PROBE_ROWS;
    locator->previous = late;
}

static void follow_envelope(struct time_locator *locator, const struct row_queue *queue)
{
    const struct time_line *line = &locator->line;
    double y = time_line_error(line, queue, queue->next) + locator->drift_slips;
    follow_jitter(locator, departure(locator, queue, queue->next));
    if (isfinite(y) && y < locator->lowest.y)
        locator->lowest = (struct point){line->rows, y};
    if (line->rows >= locator->stretch_ends)
        end_stretch(locator);
    if (!(line->rows < locator->stretch_ends))
        locator->stretch_ends =
            line->rows + fmax(fmax(line->rate, (double)queue->window) / 2,
                              line->high * fmin(2 + 3 * line->burst_jitter, 12));
    locator->level =
        envelope_at(&locator->envelope, locator->slope, line->rows) - locator->drift_slips;
}

static bool is_within_scatter(const struct time_line *line, double late)
{
    return fabs(late) <= 0.5 + line->high - line->low;
}

static void follow_mean(struct time_locator *locator, const struct row_queue *queue)
{
    const struct time_line *line = &locator->line;
    double late = departure_of_next(locator, queue);
    if (!is_within_scatter(line, late))
        return;
    double move = late / (double)(line->scatter == SCATTER_TIGHT ? PROBE_ROWS : queue->window / 2);
    locator->level += move;
    if (locator->keeps_drift)
        locator->creep += (move - locator->creep) / (double)queue->window;
}

/* The samples that must slip to bring the level back. The margin keeps a level that wavers about
 * half a sample from slipping to and fro. */
static double slip_for_drift(struct time_locator *locator)
{
    const struct time_line *line = &locator->line;
    double noise = line->scatter == SCATTER_BURSTS ? line->burst_jitter : line->high - line->low;
    double slip = fabs(locator->level) > 0.52 + fmin(noise / 4, 0.25) ? round(locator->level) : 0;
    locator->level -= slip;
    locator->drift_slips += slip;
    return slip;
}

/* Without a level: the drift, once the times' mean error over a window is more than their jitter
 * explains; or else 0. */
static double watch_drift(struct time_locator *locator, size_t window, double late)
{
    const struct time_line *line = &locator->line;
    locator->drift_sum += late;
    if (++locator->drift_rows < (double)window)
        return 0;
    double drift = locator->drift_sum / locator->drift_rows;
    locator->drift_sum = locator->drift_rows = 0;
    return fabs(drift) > DRIFT_NOTICED + (line->high - line->low) / 4 ? 1e6 * drift / line->rows
                                                                      : 0;
}

static void follow_drift(struct time_locator *locator, const struct row_queue *queue,
                         struct time_slip *slip)
{
    struct time_line *line = &locator->line;
    rate_meter_note(&locator->meter, line->rows + line->slipped - locator->drift_slips,
                    row_queue_clock(queue, queue->next) - line->start);
    if (line->scatter == SCATTER_BURSTS)
        follow_envelope(locator, queue);
    else
        follow_mean(locator, queue);
    double samples = slip_for_drift(locator), ppm = rate_meter_ppm(&locator->meter);
    line->slipped += samples;
    slip->samples += samples;
    slip->drift += samples;
    if (samples * ppm < 0 && fabs(ppm) > LEAST_DRIFT_PPM)
        slip->drift_ppm = -ppm;
}

/* The level lags behind a drifting clock, so the row's own time is used unless it is wild, or is
 * only the time of its burst. */
static double fraction_of_next(const struct time_locator *locator, const struct row_queue *queue)
{
    double late = departure_of_next(locator, queue);
    bool is_own =
        locator->line.scatter != SCATTER_BURSTS && is_within_scatter(&locator->line, late);
    return locator->level + (is_own ? late : 0);
}

struct time_slip time_locate(struct time_locator *locator, const struct row_queue *queue, bool last)
{
    struct time_line *line = &locator->line;
    bool bursts = line->scatter == SCATTER_BURSTS;
    double rest = 0, late = departure_of_next(locator, queue);
    struct time_slip slip =
        bursts ? find_slip_in_bursts(locator, queue, last, &rest) : find_slip(locator, queue, last);
    if (!slip.known)
        return slip;
    line->slipped += slip.samples;
    /* Among times that scatter by more than a sample, a level that lags shows as a slip of one. */
    if (line->scatter != SCATTER_TIGHT && fabs(slip.samples) == 1)
        slip.drift = slip.samples;
    if (slip.samples != 0 && bursts) {
        locator->level += rest;
        restart_envelope(locator);
    }
    if (has_level(locator))
        follow_drift(locator, queue, &slip);
    else
        slip.drift_ppm = watch_drift(locator, queue->window, late - slip.samples);
    slip.fraction = fraction_of_next(locator, queue);
    line->rows++;
    return slip;
}
