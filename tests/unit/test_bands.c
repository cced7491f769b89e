/* The arithmetic of filters in bands, against LAPACK, closed forms and the definitions. */
#include <lapacke.h>

#include "base/random.h"
#include "check.h"
#include "problem/bands/compression.h"
#include "problem/bands/estimator.h"
#include "problem/bands/learner.h"
#include "stream/dsp/overlap_add.h"
#include "wire/spectrum_codec.h"

#define BANDS ((size_t)33)
#define SIGNALS ((size_t)5)
#define ALL signal_range(0, SIGNALS)

static struct random chance = {.seed = 1};

static double complex gaussian(void)
{
    double re = random_normal(&chance);
    return (re + I * random_normal(&chance)) / sqrt(2);
}

/* How a source reaches a signal in a band. Source 0 is the talker. */
static double complex path_of(size_t source, size_t signal, size_t band)
{
    return cexp(I * (double)((1 + 3 * source) * (signal + 1) * (band + 2) % 17 + signal * signal));
}

/* Two noises of power 1, a little noise on each signal, and a talker of this power. */
static struct band_frame frame_of(uint64_t number, signal_set present, double talker)
{
    struct band_frame frame = {.number = number, .present = present};
    float complex *values = arena_take(&arena, SIGNALS * BANDS, sizeof *values);
    for (size_t band = 0; band < BANDS; band++) {
        double complex sources[] = {sqrt(talker) * gaussian(), gaussian(), gaussian()};
        for (size_t i = 0; i < SIGNALS; i++) {
            double complex value = 0.3 * gaussian();
            for (size_t source = 0; source < COUNT_OF(sources); source++)
                value += sources[source] * path_of(source, i, band);
            values[i * BANDS + band] = (float complex)value;
            frame.spectra[i] = values + i * BANDS;
        }
    }
    return frame;
}

static struct covariances covariances_of(size_t frames, double talker)
{
    struct covariances covariances = covariances_create(&arena, SIGNALS, BANDS);
    covariances_restart(&covariances, ALL);
    for (size_t t = 0; t < 2 * frames; t++) {
        struct band_frame frame = frame_of(t, ALL, t % 2 ? talker : 0);
        covariances_add(&covariances, 1, &frame, &(uint8_t){t % 2 ? FRAME_SPEECH : FRAME_NOISE}, 1);
    }
    return covariances;
}

static struct components solved(const struct covariances *covariances, signal_set signals)
{
    struct components components = components_create(&arena, SIGNALS, BANDS, 3);
    for (int solves = 0; solves < 100; solves++)
        components_solve(&components, &arena, covariances, signals);
    return components;
}

TEST(test_a_spectrum_is_the_windowed_fourier_sum)
{
    struct stft stft = stft_create(&arena, 64);
    float samples[64];
    float complex spectrum[BANDS];
    for (size_t t = 0; t < 64; t++)
        samples[t] = (float)random_normal(&chance);
    stft_analyse(&stft, samples, 1, spectrum);
    for (size_t band = 0; band < BANDS; band++) {
        double complex sum = 0;
        for (size_t t = 0; t < 64; t++)
            sum += samples[t] * sin(M_PI * ((double)t + 0.5) / 64) *
                   cexp(-2 * M_PI * I * (double)(t * band) / 64);
        assert_near(cabs(spectrum[band] - sum), 0, 1e-5);
    }
}

TEST(test_overlap_add_gives_the_signal_back_from_frames_that_are_not_evenly_spaced)
{
    static const int64_t starts[] = {-32, 0, 32, 65, 96, 143, 150, 150, 182, 214};
    struct stft stft = stft_create(&arena, 64);
    struct overlap_add adder = overlap_add_create(&arena, &stft);
    float signal[320] = {0}, output[320];
    float complex spectrum[BANDS];
    size_t count = 0;
    for (size_t t = 32; t < COUNT_OF(signal); t++)
        signal[t] = (float)random_normal(&chance);
    for (size_t f = 0; f < COUNT_OF(starts); f++) {
        stft_analyse(&stft, signal + 32 + starts[f], 1, spectrum);
        count += overlap_add_frame(&adder, &stft, stft_synthesise(&stft, spectrum), starts[f],
                                   output + count);
    }
    assert_int_equal(count, 32 + 214 + 32);
    for (size_t t = 0; t < count; t++)
        assert_near(output[t], signal[t], 1e-5);
}

TEST(test_components_are_the_largest_eigenvalues_that_lapack_finds)
{
    const size_t list[] = {0, 2, 3, 4}, size = COUNT_OF(list);
    struct covariances covariances = covariances_of(30, 4);
    struct components components = solved(&covariances, ALL & ~signal_range(1, 1));
    for (size_t band = 0; band < BANDS; band++) {
        double complex pencil[COVARIANCES][16];
        double values[4];
        for (size_t i = 0; i < size * size; i++)
            for (enum covariance which = 0; which < COVARIANCES; which++)
                pencil[which][i] =
                    covariances_at(&covariances, which, band, list[i / size], list[i % size]);
        for (size_t i = 0; i < size * size; i += size + 1) {
            double loading =
                components_loading(creal(pencil[IN_SPEECH][i]), creal(pencil[IN_NOISE][i]));
            pencil[IN_SPEECH][i] += loading;
            pencil[IN_NOISE][i] += loading;
        }
        assert_int_equal(LAPACKE_zhegv(LAPACK_ROW_MAJOR, 1, 'N', 'L', 4, pencil[IN_SPEECH], 4,
                                       pencil[IN_NOISE], 4, values),
                         0);
        for (size_t c = 0; c < 3; c++)
            assert_near(components_value(&components, c, band) / values[3 - c], 1, 1e-6);
    }
}

/* Of the outputs of two filters on the first signals, in both classes together. */
static double complex correlation(const struct covariances *covariances, size_t band,
                                  const double complex *a, const double complex *b, size_t size)
{
    double complex sum = 0;
    for (size_t i = 0; i < size * size; i++)
        for (enum covariance which = 0; which < COVARIANCES; which++)
            sum += conj(a[i / size]) *
                   covariances_at(covariances, which, band, i / size, i % size) * b[i % size];
    return sum;
}

/* With the true covariances, the Wiener filter is Ry^-1 times the talker's correlation with the
 * microphone. */
TEST(test_with_many_frames_the_estimator_is_the_wiener_filter)
{
    struct covariances covariances = covariances_of(4000, 2);
    struct components components = solved(&covariances, ALL);
    struct matrix weights = matrix_zeros(&arena, SIGNALS, 2 * BANDS);
    estimator_weights(&components, &covariances, 1, weights);
    for (size_t band = 0; band < BANDS; band++) {
        double complex speech[SIGNALS * SIGNALS] = {0}, wiener[SIGNALS];
        for (size_t i = 0; i < SIGNALS; i++) {
            wiener[i] = 2 * path_of(0, i, band) * conj(path_of(0, 1, band));
            speech[i * SIGNALS + i] = 0.09;
            for (size_t j = 0; j < SIGNALS; j++)
                for (size_t source = 0; source < 3; source++)
                    speech[i * SIGNALS + j] += (source == 0 ? 2 : 1) * path_of(source, i, band) *
                                               conj(path_of(source, j, band));
        }
        assert_int_equal(
            LAPACKE_zposv(LAPACK_ROW_MAJOR, 'L', SIGNALS, 1, speech, SIGNALS, wiener, 1), 0);
        double complex difference[SIGNALS]; /* the two outputs must differ by little in speech */
        for (size_t i = 0; i < SIGNALS; i++)
            difference[i] = weight_at(weights, i, band) - wiener[i];
        assert_near(cabs(correlation(&covariances, band, difference, difference, SIGNALS)), 0,
                    0.03);
    }
}

TEST(test_compression_comes_to_span_its_parts_of_the_components_and_keeps_its_power_on_the_way)
{
    struct covariances covariances = covariances_of(50, 4);
    struct components components = solved(&covariances, ALL);
    struct matrix filters = matrix_zeros(&arena, 6, 2 * BANDS);
    compression_start(filters, 3, signal_range(0, 3));
    for (int turn = 0; turn < 150; turn++) {
        struct matrix before = matrix_clone(&arena, filters);
        compression_follow(filters, 3, &arena, &components, &covariances);
        for (size_t band = 0; band < BANDS; band++) {
            double complex old[3], now[3], second[3], goal[3], volume = 0;
            for (size_t i = 0; i < 3; i++) {
                old[i] = weight_at(before, i, band);
                now[i] = weight_at(filters, i, band);
                second[i] = weight_at(filters, 3 + i, band);
                goal[i] = components_at(&components, components.vectors, (size_t)turn % 2, band, i);
            }
            assert_near(creal(correlation(&covariances, band, now, now, 3) /
                              correlation(&covariances, band, old, old, 3)),
                        1, 0.02);
            assert_near(carg(correlation(&covariances, band, now, old, 3)), 0, 0.001);
            for (size_t i = 0; i < 3; i++) /* the determinant of the three */
                volume += goal[i] * (now[(i + 1) % 3] * second[(i + 2) % 3] -
                                     now[(i + 2) % 3] * second[(i + 1) % 3]);
            if (turn >= 148)
                assert_near(cabs(volume), 0, 1e-5);
        }
    }
}

/* Batches of four frames, two of each class. Returns the number after the last. */
static uint64_t teach(struct learner *learner, uint64_t first, size_t batches, signal_set present)
{
    static const uint8_t classes[] = {FRAME_NOISE, FRAME_NOISE, FRAME_SPEECH, FRAME_SPEECH};
    for (; batches-- > 0; first += 4) {
        for (size_t t = 0; t < 4; t++) {
            struct band_frame frame = frame_of(first + t, present, t >= 2);
            learner_hold(learner, &frame);
            learner_hold(learner, &frame); /* as after a new epoch, which must not count twice */
        }
        assert_true(learner_learn(learner, first, classes, 4));
    }
    return first;
}

TEST(test_a_signal_that_stays_away_is_dropped_and_comes_back_by_a_trial)
{
    const signal_set fewer = signal_range(0, SIGNALS - 1);
    struct learner learner =
        learner_create(&arena, (struct learner_settings){SIGNALS, BANDS, 5, 1e12, 10});
    uint64_t next = teach(&learner, 0, 10, ALL);
    next = teach(&learner, next, 2, fewer);
    assert_true(learner.current.members == ALL);
    assert_near(learner.current.counts[IN_NOISE], 20, 1e-6);
    next = teach(&learner, next, 3, fewer);
    assert_true(learner.current.members == fewer);
    assert_near(learner.current.counts[IN_NOISE], 26, 1e-6);
    next = teach(&learner, next, 2, ALL);
    assert_false(learner_trial_is_ripe(&learner));
    teach(&learner, next, 6, ALL);
    assert_true(learner_trial_is_ripe(&learner));
    learner_adopt_trial(&learner);
    assert_true(learner.current.members == ALL);
    assert_near(learner.current.counts[IN_SPEECH], 16, 1e-6);
}

TEST(test_coded_spectra_have_the_margin_and_the_size_that_are_promised_at_any_level)
{
    enum {
        FRAMES = 8,
        WIDE_BANDS = 513,
        COUNT = FRAMES * WIDE_BANDS
    };
    static float complex values[COUNT], decoded[COUNT];
    for (int margin = 10; margin <= 50; margin += 8) {
        struct buffer code = {0};
        double error = 0;
        for (size_t i = 0; i < COUNT; i++) {
            size_t frame = i / WIDE_BANDS;
            values[i] = (float complex)(gaussian() * pow(10, 4 * (double)frame - 15));
        }
        spectra_encode(&arena, (struct spectra){values, FRAMES, WIDE_BANDS}, margin, &code);
        assert_true(spectra_decode(&arena, buffer_span(&code),
                                   (struct spectra){decoded, FRAMES, WIDE_BANDS}));
        for (size_t i = 0; i < COUNT; i++) {
            size_t frame = i / WIDE_BANDS;
            error +=
                complex_power(decoded[i] - values[i]) / pow(100, 4 * (double)frame - 15) / COUNT;
        }
        assert_near(-10 * log10(error), margin, 0.4);
        assert_near(4 * (double)code.size / COUNT, spectra_bits(margin), 0.25);
        /* Damaged bytes are refused, or give finite spectra. */
        for (size_t round = 0; round < 100; round++) {
            code.data[random_below(&chance, round % 2 ? 200 : code.size)] ^=
                (uint8_t)(1U << round % 8);
            if (spectra_decode(&arena, buffer_span(&code),
                               (struct spectra){decoded, FRAMES, WIDE_BANDS}))
                for (size_t i = 0; i < COUNT; i++)
                    assert_true(isfinite(complex_power(decoded[i])));
        }
        buffer_free(&code);
    }
}

RUN_TESTS(
    cmocka_unit_test(test_a_spectrum_is_the_windowed_fourier_sum),
    cmocka_unit_test(test_overlap_add_gives_the_signal_back_from_frames_that_are_not_evenly_spaced),
    cmocka_unit_test(test_components_are_the_largest_eigenvalues_that_lapack_finds),
    cmocka_unit_test(test_with_many_frames_the_estimator_is_the_wiener_filter),
    cmocka_unit_test(
        test_compression_comes_to_span_its_parts_of_the_components_and_keeps_its_power_on_the_way),
    cmocka_unit_test(test_a_signal_that_stays_away_is_dropped_and_comes_back_by_a_trial),
    cmocka_unit_test(
        test_coded_spectra_have_the_margin_and_the_size_that_are_promised_at_any_level))
