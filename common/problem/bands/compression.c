/* This is the update of DANSE (Bertrand and Moonen, IEEE Trans. Signal Processing, 2010): a node
 * sends its own part of what is best for the whole network. Other nodes have averaged its signals
 * over seconds, and are told of no change. So a filter moves only part of the way, and its signal
 * keeps the phase and power that it had. Later signals are kept uncorrelated with earlier ones, or
 * rounding them for the wire would bury what they add. */
#include "problem/bands/compression.h"

#include <math.h>

#include "base/bounds.h"

#define STEP 0.3
/* Of each channel's power, added to it so that no filter grows without bound on a weak channel. */
#define LOADING 1e-4
/* The power of a filter's length by which it is drawn back toward 1, or it would wander for ever.
 */
#define LENGTH_PULL 0.005

/* The node's own channels in one band. */
struct space {
    size_t size;
    double complex *covariance;
    double complex *done,
        *done_images; /* the new filters so far, at unit power, and R times each */
    size_t done_count;
};

void compression_start(struct matrix filters, size_t channels, signal_set usable)
{
    size_t list[MAX_BAND_SIGNALS], count = signal_list(usable, list);
    size_t signals = filters.rows / max_size(channels, 1);
    for (size_t d = 0; d < signals && count > 0; d++)
        weights_select(matrix_rows(filters, d * channels, channels), list[d * count / signals]);
}

/* a^H b, without C's checks for infinities. */
static double complex inner(const double complex *a, const double complex *b, size_t size)
{
    double re = 0, im = 0;
    for (size_t i = 0; i < size; i++) {
        re += creal(a[i]) * creal(b[i]) + cimag(a[i]) * cimag(b[i]);
        im += creal(a[i]) * cimag(b[i]) - cimag(a[i]) * creal(b[i]);
    }
    return __builtin_complex(re, im);
}

static void load_space(struct space *space, const struct covariances *covariances, size_t band,
                       signal_set usable)
{
    for (size_t i = 0; i < space->size; i++)
        for (size_t j = 0; j <= i; j++) {
            double complex sum = 0;
            for (enum covariance which = 0; which < COVARIANCES; which++)
                if (signal_is_in(usable, i) && signal_is_in(usable, j))
                    sum += covariances_at(covariances, which, band, i, j);
            space->covariance[j * space->size + i] = sum;
            space->covariance[i * space->size + j] = conj(sum) * (i == j ? 1 + LOADING : 1);
        }
    space->done_count = 0;
}

/* Makes a filter's signal uncorrelated with those that are done, and of unit power. Sets `image` to
 * R times the filter. Returns the RMS that the signal had left, or 0 if nothing was. */
static double standardise(const struct space *space, double complex *filter, double complex *image)
{
    size_t size = space->size;
    for (size_t d = 0; d < space->done_count; d++) {
        double complex overlap = inner(space->done_images + d * size, filter, size);
        for (size_t i = 0; i < size; i++)
            filter[i] -= overlap * space->done[d * size + i];
    }
    for (size_t i = 0; i < size; i++)
        image[i] = inner(space->covariance + i * size, filter, size);
    double rms = sqrt(creal(inner(filter, image, size))), scale = rms > 0 ? 1 / rms : 0;
    for (size_t i = 0; i < size; i++) {
        filter[i] *= scale;
        image[i] *= scale;
    }
    return rms > 0 ? rms : 0;
}

static void follow_in_band(struct space *space, struct matrix weights, size_t band,
                           double complex *goal)
{
    size_t size = space->size;
    double complex *filter = space->done + space->done_count * size;
    double complex *image = space->done_images + space->done_count * size;
    for (size_t i = 0; i < size; i++)
        filter[i] = weight_at(weights, i, band);
    standardise(space, goal, image);
    double rms = standardise(space, filter, image);
    double complex overlap = inner(goal, image, size);
    double agreement = sqrt(creal(inner(&overlap, &overlap, 1)));
    double complex turn = agreement > 0 ? overlap / agreement : 1;
    for (size_t i = 0; i < size; i++)
        filter[i] = STEP * turn * goal[i] + (1 - STEP) * filter[i];
    if (standardise(space, filter, image) == 0)
        return;
    double length = sqrt(creal(inner(filter, filter, size)));
    double scale = rms > 0 ? rms * pow(rms * length, -LENGTH_PULL) : 1 / length;
    for (size_t i = 0; i < size; i++)
        weight_set(weights, i, band, scale * filter[i]);
    space->done_count++;
}

void compression_follow(struct matrix filters, size_t channels, struct arena *scratch,
                        const struct components *components, const struct covariances *covariances)
{
    signal_set usable = components->solved_for & signal_range(0, channels);
    size_t signals = min_size(min_size(filters.rows / channels, components->count),
                              (size_t)__builtin_popcountll(usable));
    struct space space = {channels,
                          arena_take(scratch, channels * channels, sizeof(double complex)),
                          arena_take(scratch, signals * channels, sizeof(double complex)),
                          arena_take(scratch, signals * channels, sizeof(double complex)), 0};
    double complex goal[MAX_BAND_SIGNALS];
    for (size_t band = 0; band < components->bands; band++) {
        load_space(&space, covariances, band, usable);
        for (size_t d = 0; d < signals; d++) {
            for (size_t i = 0; i < channels; i++)
                goal[i] = components_at(components, components->vectors, d, band, i);
            follow_in_band(&space, matrix_rows(filters, d * channels, channels), band, goal);
        }
    }
}
