/* This is the update of DANSE (Bertrand and Moonen, IEEE Trans. Signal Processing, 2010): a node
 * sends its own part of what is best for the whole network. Other nodes have averaged its signals
 * over seconds, and are told of no change, so each change spoils what they have learned a little.
 * But only the span of the filters matters to them. So each filter moves part of the way to the
 * nearest point in the span of the node's parts, and its signal keeps the power that it had. */
#include "problem/bands/compression.h"

#include <math.h>

#include "base/bounds.h"

#define STEP 0.15
/* The share of its correlation with earlier signals that a signal loses in each step. Rounding two
 * signals that are nearly the same would bury what the second adds. */
#define DECORRELATION 0.015
/* Of each channel's power, added to it so that no filter grows without bound on a weak channel. */
#define LOADING 1e-4
/* The power of a filter's length by which it is drawn back toward 1, or it would wander for ever.
 */
#define LENGTH_PULL 0.005

/* The node's own channels in one band. */
struct space {
    size_t size;
    double complex *covariance; /* R, conjugated */
};

/* Filters whose signals have unit power, with R times each. */
struct basis {
    double complex *filters, *images;
    size_t count;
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
}

/* Adds to a filter so much of its projection onto each filter of the basis. */
static void add_projection(const struct space *space, const struct basis *basis, double share,
                           const double complex *of, double complex *to)
{
    size_t size = space->size;
    for (size_t d = 0; d < basis->count; d++) {
        double complex overlap = share * inner(basis->images + d * size, of, size);
        for (size_t i = 0; i < size; i++)
            to[i] += overlap * basis->filters[d * size + i];
    }
}

/* Returns the RMS of a filter's signal, and sets `image` to R times the filter. */
static double measure(const struct space *space, const double complex *filter,
                      double complex *image)
{
    for (size_t i = 0; i < space->size; i++)
        image[i] = inner(space->covariance + i * space->size, filter, space->size);
    return sqrt(fmax(creal(inner(filter, image, space->size)), 0));
}

/* Returns false, and adds nothing, for a filter whose signal is zero. */
static bool extend(const struct space *space, struct basis *basis, const double complex *filter)
{
    size_t first = basis->count * space->size;
    double rms = measure(space, filter, basis->images + first);
    for (size_t i = 0; i < space->size && rms > 0; i++) {
        basis->filters[first + i] = filter[i] * (1 / rms);
        basis->images[first + i] *= 1 / rms;
    }
    basis->count += rms > 0;
    return rms > 0;
}

/* Moves one filter toward the span of `goals`, and adds it to those that are `done`. */
static void move_filter(const struct space *space, const struct basis *goals, struct basis *done,
                        struct matrix weights, size_t band)
{
    size_t size = space->size;
    double complex old[MAX_BAND_SIGNALS], new[MAX_BAND_SIGNALS], image[MAX_BAND_SIGNALS];
    for (size_t i = 0; i < size; i++) {
        old[i] = weight_at(weights, i, band);
        new[i] = (1 - STEP) * old[i];
    }
    double rms = measure(space, old, image);
    add_projection(space, goals, STEP, old, new);
    add_projection(space, done, -DECORRELATION, new, new);
    const double complex *moved = done->filters + done->count * size;
    if (!extend(space, done, new))
        return;
    double scale = rms * pow(rms * rms * creal(inner(moved, moved, size)), -LENGTH_PULL / 2);
    for (size_t i = 0; i < size; i++)
        weight_set(weights, i, band, scale * moved[i]);
}

static struct basis basis_create(struct arena *arena, size_t entries)
{
    return (struct basis){arena_take(arena, entries, sizeof(double complex)),
                          arena_take(arena, entries, sizeof(double complex)), 0};
}

void compression_follow(struct matrix filters, size_t channels, struct arena *scratch,
                        const struct components *components, const struct covariances *covariances)
{
    signal_set usable = components->solved_for & signal_range(0, channels);
    size_t signals = min_size(filters.rows / channels, components->count);
    if (signals >= (size_t)__builtin_popcountll(usable)) /* any filters span all that there is */
        return;
    struct space space = {channels,
                          arena_take(scratch, channels * channels, sizeof(double complex))};
    struct basis goals = basis_create(scratch, signals * channels);
    struct basis done = basis_create(scratch, signals * channels);
    for (size_t band = 0; band < components->bands; band++) {
        load_space(&space, covariances, band, usable);
        goals.count = done.count = 0;
        for (size_t d = 0; d < signals; d++) {
            double complex goal[MAX_BAND_SIGNALS];
            for (size_t i = 0; i < channels; i++)
                goal[i] = components_at(components, components->vectors, d, band, i);
            add_projection(&space, &goals, -1, goal, goal);
            extend(&space, &goals, goal);
        }
        for (size_t d = 0; d < signals; d++)
            move_filter(&space, &goals, &done, matrix_rows(filters, d * channels, channels), band);
    }
}
