/* A critically damped alpha-beta filter follows the line that the stamps scatter about. A stamp far
 * from that line is either of a late chunk or after a gap, and the rows after it tell which: after
 * a late chunk they come back to the line. */
#include "math/stamp_smoother.h"

#include <math.h>

#include "base/bounds.h"
#include "math/envelope.h"

#define SPAN_SECONDS 0.5
#define LEAST_SPAN 16
#define MOST_SPAN 32768
#define AVERAGED_SECONDS 4 /* the line's time constant */
#define LEAST_JITTER 0.1   /* of a period */
#define MOST_JITTER 4      /* times the mean jitter */
#define MEDIAN_ROWS 256

/* Some of the stamps that are yet to be settled, from the next on. */
struct stamps {
    double *first;
    size_t stride, count;
};

struct stamp_smoother stamp_smoother_create(double rate)
{
    return (struct stamp_smoother){
        .period = 1 / rate,
        .span = (size_t)fmin(fmax(SPAN_SECONDS * rate, LEAST_SPAN), MOST_SPAN),
        .previous = NAN,
        .previous_step = NAN,
        .step = 1 / rate};
}

/* A gap only lengthens a step, and a wrong rate changes all steps alike. So jitter shows as a step
 * that is short, and unlike the one before. */
static bool shows_jitter(double period, double step, double previous_step)
{
    return step < (1 - LEAST_JITTER) * period && fabs(step - previous_step) > LEAST_JITTER * period;
}

/* How many stamps come before the first that shows jitter. */
static size_t pass_exact(struct stamp_smoother *smoother, struct stamps stamps)
{
    for (size_t row = 0; row < stamps.count; row++) {
        double stamp = stamps.first[row * stamps.stride], step = stamp - smoother->previous;
        if (shows_jitter(smoother->period, step, smoother->previous_step)) {
            smoother->has_jitter = true;
            return row;
        }
        smoother->previous = stamp;
        smoother->previous_step = step;
    }
    return stamps.count;
}

static double error_of(const struct stamp_smoother *smoother, struct stamps stamps, size_t row)
{
    return stamps.first[row * stamps.stride] - smoother->next - (double)row * smoother->step;
}

/* The median of the stamps' errors, or of their sizes. It is 0 if no stamp is a number. */
static double median_error(const struct stamp_smoother *smoother, struct stamps stamps,
                           bool of_sizes)
{
    double errors[MEDIAN_ROWS];
    size_t found = 0;
    for (size_t row = 0; row < stamps.count; row += stamps.count / MEDIAN_ROWS + 1) {
        double error = error_of(smoother, stamps, row);
        if (isfinite(error))
            errors[found++] = of_sizes ? fabs(error) : error;
    }
    return found > 0 ? quantile_of(errors, found, 0.5) : 0;
}

/* Moves the line to the middle of these stamps, which then weigh as much as all before them. */
static void move_line(struct stamp_smoother *smoother, struct stamps stamps)
{
    smoother->next = 0; /* so that a wild time before leaves no rounding error */
    smoother->next = median_error(smoother, stamps, false);
    if (smoother->rows == 0)
        smoother->jitter = median_error(smoother, stamps, true);
    smoother->rows = (double)stamps.count;
}

static double tolerance_of(const struct stamp_smoother *smoother)
{
    return smoother->period / 2 + MOST_JITTER * smoother->jitter;
}

/* Whether any of the stamps is no further from the line than jitter commonly is, on the side of the
 * first. */
static bool comes_back(const struct stamp_smoother *smoother, struct stamps stamps)
{
    double side = copysign(1, error_of(smoother, stamps, 0));
    for (size_t row = 1; row < stamps.count; row++)
        if (side * error_of(smoother, stamps, row) <= smoother->period / 2 + smoother->jitter)
            return true;
    return false;
}

/* Gives the next row's time, and draws the line a little toward its stamp. */
static double follow(struct stamp_smoother *smoother, double error)
{
    double tolerance = tolerance_of(smoother), least_gain = smoother->period / AVERAGED_SECONDS;
    double gain = fmin(fmax(1 / ++smoother->rows, least_gain), 1), time = smoother->next;
    error = isnan(error) ? 0 : fmax(fmin(error, tolerance), -tolerance);
    smoother->jitter += (fabs(error) - smoother->jitter) * gain;
    smoother->step += error * pow(fmin(least_gain, 1), 2) / 4;
    smoother->next += error * gain + smoother->step;
    return time;
}

size_t stamp_smoother_settle(struct stamp_smoother *smoother, double *stamps, size_t stride,
                             size_t count, bool last)
{
    size_t done = 0;
    if (!smoother->has_begun && count < smoother->span && !last)
        return 0;
    if (!smoother->has_jitter)
        done = pass_exact(smoother, (struct stamps){stamps, stride, count});
    if (smoother->has_jitter && !smoother->has_begun)
        done = 0; /* the run's start depends on the first rows, so they are smoothed too */
    smoother->has_begun = true;
    for (; done < count; done++) {
        struct stamps rest = {stamps + done * stride, stride,
                              min_size(count - done, smoother->span)};
        bool is_off = fabs(error_of(smoother, rest, 0)) > tolerance_of(smoother);
        if (smoother->rows == 0 || (is_off && !comes_back(smoother, rest))) {
            if (rest.count < smoother->span && !last)
                break;
            move_line(smoother, rest);
        }
        *rest.first = follow(smoother, error_of(smoother, rest, 0));
    }
    return done;
}
