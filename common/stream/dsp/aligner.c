/* Each row is first located, which adds any gap before it to `shift`, and then placed.
 *
 * An index is exact: a step of n means that n - 1 rows are missing, and a fall is a wrap. A time
 * has jitter, so rows are taken to be evenly spaced, and their times are only compared with that. A
 * time that is off by more than half a sample is believed once a whole window of rows, about a
 * second, stays off. Then whole samples are inserted or dropped, which also follows a clock that
 * drifts. */
#include "stream/dsp/aligner.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "base/bounds.h"

/* In rows. A longer gap is taken for a broken clock, and not filled. */
#define MAX_GAP 0x1p28
/* The first rows, on which a clock is checked. If their times agree to within a sample, the stream
 * has no jitter to speak of, and need not wait for a whole window. */
#define PROBE_ROWS 16
#define MAX_WINDOW 4096
/* An error of the times, in samples, that is reported before a sample has to slip. */
#define DRIFT_NOTICED 0.3

struct aligner aligner_create(struct arena *arena, enum clock_kind kind, const char *name,
                              size_t columns, double rate, double period)
{
    size_t window = kind == CLOCK_TIME ? (size_t)fmin(fmax(rate, 2 * PROBE_ROWS), MAX_WINDOW) : 1;
    return (struct aligner){.kind = kind,
                            .name = name,
                            .rate = rate,
                            .period = period,
                            .queue = matrix_zeros(arena, 2 * window + 256, columns),
                            .window = window};
}

struct matrix aligner_room(struct aligner *aligner)
{
    aligner->count -= aligner->next;
    matrix_copy(aligner->queue, matrix_rows(aligner->queue, aligner->next, aligner->count));
    aligner->next = 0;
    return matrix_rows(aligner->queue, aligner->count, aligner->queue.rows - aligner->count);
}

void aligner_add(struct aligner *aligner, size_t rows)
{
    assert(aligner->count + rows <= aligner->queue.rows);
    aligner->count += rows;
}

bool aligner_is_full(const struct aligner *aligner)
{
    return aligner->count == aligner->queue.rows;
}

static double clock_at(const struct aligner *aligner, size_t row)
{
    return AT(aligner->queue, row, aligner->queue.cols - 1);
}

/* How many samples later a row's time is than its place says. A row without one is on time. */
static double lateness(const struct aligner *aligner, size_t row)
{
    double late = (clock_at(aligner, row) - aligner->start) * aligner->rate -
                  (aligner->taken + (double)(row - aligner->next)) - aligner->slipped;
    return isfinite(late) ? late : 0;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

/* Sets the start by the median of the first `count` times, and the jitter by their range. */
static void measure_jitter(struct aligner *aligner, size_t count)
{
    double late[MAX_WINDOW];
    assert(count > 0 && count <= MAX_WINDOW);
    aligner->start = clock_at(aligner, 0);
    for (size_t i = 0; i < count; i++)
        late[i] = lateness(aligner, i);
    qsort(late, count, sizeof *late, ascending);
    aligner->start += late[count / 2] / aligner->rate;
    aligner->jitter_low = late[0] - late[count / 2];
    aligner->jitter_high = late[count - 1] - late[count / 2];
}

/* Fails if the times advance at another rate than the stream's: steadily so, or so fast that they
 * must be in another unit. Times that come in bursts pass, since their median step is not their
 * mean. */
static enum status check_time_step(const struct aligner *aligner, size_t count, struct error *error)
{
    double steps[MAX_WINDOW],
        span = (clock_at(aligner, count - 1) - clock_at(aligner, 0)) / (double)(count - 1);
    for (size_t i = 1; i < count; i++)
        steps[i - 1] = lateness(aligner, i) - lateness(aligner, i - 1) + 1;
    qsort(steps, count - 1, sizeof *steps, ascending);
    double usual = steps[(count - 1) / 2], mean = span * aligner->rate;
    if (!((fabs(usual - 1) > 0.25 && fabs(usual - mean) < 0.2 * mean) ||
          (mean > 100 && fabs(usual - 1) > 0.5)))
        return STATUS_OK;
    return bad_input(error,
                     "%s: its time grows by %g from row to row, but a sample at %g Hz lasts %g s; "
                     "`time` must be in seconds, and run.rate right",
                     aligner->name, span, aligner->rate, 1 / aligner->rate);
}

enum status aligner_find_start(struct aligner *aligner, bool last, struct error *error)
{
    size_t count = min_size(aligner->count, aligner->window);
    if (count == 0 || aligner->has_start)
        return count == 0 && last ? bad_input(error, "%s holds no samples", aligner->name)
                                  : STATUS_OK;
    if (!(fabs(clock_at(aligner, 0)) < 0x1p53))
        return bad_input(error, "%s: its first row has no %s", aligner->name,
                         clock_names[aligner->kind]);
    aligner->start = aligner->latest_index = clock_at(aligner, 0);
    if (aligner->kind == CLOCK_TIME && count < PROBE_ROWS && !last)
        return STATUS_OK;
    if (aligner->kind == CLOCK_TIME)
        measure_jitter(aligner, min_size(count, PROBE_ROWS));
    if (aligner->jitter_high - aligner->jitter_low >= 1) {
        if (count < aligner->window && !last)
            return STATUS_OK;
        TRY(check_time_step(aligner, count, error));
        measure_jitter(aligner, count);
    }
    aligner->has_start = true;
    return STATUS_OK;
}

void aligner_set_origin(struct aligner *aligner, double origin, double period)
{
    assert(aligner->has_start);
    if (period > 0)
        aligner->period = period;
    /* With an index that wraps, the start is taken to be the one nearest to the origin. */
    double ahead = aligner->start - origin;
    if (aligner->period > 0)
        ahead = remainder(ahead, aligner->period);
    aligner->shift = round(aligner->kind == CLOCK_TIME ? ahead * aligner->rate : ahead);
    aligner->early_rows = fmax(-aligner->shift, 0);
}

void aligner_pass(struct aligner *aligner, double row)
{
    aligner->unwanted = row;
}

static double unwanted_rows(const struct aligner *aligner)
{
    return fmax(aligner->unwanted - aligner->placed, 0);
}

double aligner_unwanted_gap(const struct aligner *aligner, size_t spared)
{
    double gap = aligner->next_located ? aligner->taken + aligner->shift - aligner->placed : 0;
    return fmin(fmax(gap - (double)spared, 0), unwanted_rows(aligner));
}

void aligner_skip(struct aligner *aligner, double rows)
{
    aligner->placed += rows;
}

/* A node that joins late has a gap as long as the run so far, however long that is. */
static double longest_gap(const struct aligner *aligner)
{
    return MAX_GAP + unwanted_rows(aligner);
}

#define WARN_ONCE(aligner, ...)                                                                    \
    ((aligner)->notice.text[0] == '\0' ? error_set(&(aligner)->notice, STATUS_OK, __VA_ARGS__)     \
                                       : (void)0)

/* The period that explains a counter's fall: a power of ten or of two, or else 0. The fall may be a
 * little short of a power of two, where rows are missing at the wrap. */
static double period_of(double fall)
{
    double binary = exp2(ceil(log2(fall + 1))), decimal = pow(10, round(log10(fall + 1)));
    if (decimal == fall + 1 && decimal >= 100)
        return decimal;
    return binary >= 16 && binary - fall <= binary / 8 ? binary : 0;
}

/* Adds the samples that are missing before the next row to the shift. A row without an index is
 * taken to follow the one before. */
static enum status locate_by_index(struct aligner *aligner, struct error *error)
{
    double value = clock_at(aligner, aligner->next), step = value - aligner->latest_index;
    if (aligner->taken == 0 || !isfinite(value)) {
        aligner->latest_index += aligner->taken > 0;
        return STATUS_OK;
    }
    if (step < 0 && aligner->period == 0) {
        aligner->period = period_of(-step);
        if (aligner->period > 0 && aligner->early_rows > aligner->period / 2)
            WARN_ONCE(aligner,
                      "%s: its index wraps at %g, so it may not have begun %g samples before the "
                      "others; if it began after them, set the stream's wrap",
                      aligner->name, aligner->period, aligner->early_rows);
    }
    step += step < 0 ? aligner->period : 0;
    if (step < 0 || step != floor(step) || step > longest_gap(aligner))
        return bad_input(
            error,
            "%s: after %.0f rows its index goes from %.15g to %.15g; it must count samples, and "
            "if it wraps, set the stream's wrap to its period",
            aligner->name, aligner->taken, aligner->latest_index, value);
    if (step == 0)
        WARN_ONCE(aligner, "%s: after %.0f rows its index %.15g comes twice; such rows are dropped",
                  aligner->name, aligner->taken, value);
    aligner->shift += step - 1;
    aligner->latest_index = value;
    return STATUS_OK;
}

enum status aligner_check_index(const struct aligner *aligner, bool *enough, struct error *error)
{
    struct aligner copy = *aligner; /* so that the rows are still there to be placed */
    *enough = copy.count >= PROBE_ROWS;
    copy.latest_index = copy.count > 0 ? clock_at(&copy, 0) : 0;
    for (; copy.next < min_size(copy.count, PROBE_ROWS); copy.next++) {
        TRY(locate_by_index(&copy, error));
        copy.taken++;
    }
    return STATUS_OK;
}

/* Warns when the times' mean error over a window is more than their jitter explains. */
static void watch_drift(struct aligner *aligner, double late)
{
    aligner->drift_sum += late;
    if (++aligner->drift_rows < (double)aligner->window)
        return;
    double drift = aligner->drift_sum / aligner->drift_rows;
    if (fabs(drift) > DRIFT_NOTICED + (aligner->jitter_high - aligner->jitter_low) / 4)
        WARN_ONCE(
            aligner,
            "%s: its clock drifts by about %.0f ppm against %g Hz; a sample is %s whenever that "
            "is needed to keep in step",
            aligner->name, 1e6 * fabs(drift) / aligner->taken, aligner->rate,
            drift > 0 ? "counted as missing" : "dropped");
    aligner->drift_sum = aligner->drift_rows = 0;
}

/* A time that is off is jitter if one soon after it is right again. Otherwise the stream has
 * slipped, by as much as the nearest of those times has. Leaves `next_located` false if more rows
 * must come. */
static enum status locate_by_time(struct aligner *aligner, bool last, struct error *error)
{
    double late = lateness(aligner, aligner->next), sign = late < 0 ? -1 : 1, least = INFINITY;
    size_t end = min_size(aligner->count, aligner->next + aligner->window);
    for (size_t row = aligner->next; row < end && least > 0.5; row++)
        least = fmin(least, isfinite(clock_at(aligner, row)) ? sign * lateness(aligner, row)
                            : row == aligner->next           ? 0
                                                             : least);
    bool is_cut_short = end - aligner->next < aligner->window,
         tight = aligner->jitter_high - aligner->jitter_low < 1;
    aligner->next_located = least <= 0.5 || !is_cut_short || last;
    if (!aligner->next_located)
        return STATUS_OK;
    /* With jitter, the nearest time lies at the edge of the jitter's range, not at its middle. */
    double edge = sign > 0 ? aligner->jitter_low : -aligner->jitter_high;
    double size = least <= 0.5 ? 0 : fmax(round(tight ? sign * late : least - edge), 1);
    if (sign * late < size / 2 ||
        (is_cut_short && !tight && least <= aligner->jitter_high - aligner->jitter_low))
        size = 0; /* this row is from before the gap; or too few are left to tell */
    if (size > longest_gap(aligner))
        return bad_input(error,
                         "%s: after %.0f rows its time jumps by %g s; split the recording there",
                         aligner->name, aligner->taken, late / aligner->rate);
    if (sign < 0 && size > 1)
        WARN_ONCE(
            aligner,
            "%s: after %.0f rows its time falls back by %g s; rows are dropped to keep in step",
            aligner->name, aligner->taken, size / aligner->rate);
    aligner->slipped += sign * size;
    aligner->shift += sign * size;
    watch_drift(aligner, late - sign * size);
    return STATUS_OK;
}

static enum status locate(struct aligner *aligner, bool last, struct error *error)
{
    if (aligner->kind == CLOCK_TIME)
        return locate_by_time(aligner, last, error);
    TRY(locate_by_index(aligner, error));
    aligner->next_located = true;
    return STATUS_OK;
}

enum status aligner_place(struct aligner *aligner, bool last, struct matrix to, size_t *filled,
                          struct error *error)
{
    assert(aligner->has_start && to.cols + 1 == aligner->queue.cols);
    while (*filled < to.rows && aligner->next < aligner->count) {
        if (!aligner->next_located && locate(aligner, last, error) != STATUS_OK) {
            aligner->count = aligner->next;
            return error->status;
        }
        if (!aligner->next_located)
            break;
        /* The row belongs after the run's next one (a gap), there, or before it (dropped). */
        double place = aligner->taken + aligner->shift;
        for (size_t c = 0; c < to.cols && place >= aligner->placed; c++)
            AT(to, *filled, c) =
                place > aligner->placed ? NAN : AT(aligner->queue, aligner->next, c);
        if (place <= aligner->placed) {
            aligner->next++;
            aligner->taken++;
            aligner->next_located = false;
        }
        if (place >= aligner->placed) {
            aligner->placed++;
            ++*filled;
        }
    }
    return STATUS_OK;
}
