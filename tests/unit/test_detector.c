/* The speech detector, on made-up spectra whose true classes are known. */
#include "check.h"

#include "base/random.h"
#include "problem/bands/detector.h"

#define SENTENCE_SECONDS 2.0
#define SYLLABLE_SECONDS 0.25
#define HIGHEST_MADE_HZ 1200.0 /* higher bands stay empty, to save time */

/* A talker in white noise of power 1. Each sentence comes after a pause. */
struct scene {
    size_t size;
    double rate, seconds;
    double pause_seconds;
    double speech_power;  /* at the peak of a syllable, in each band */
    double gain;          /* of the microphone */
    double hum;           /* amplitude in the band of 150 Hz */
    double muted_seconds; /* of digital silence at the start */
    bool has_filter;      /* the principal component has 20 dB more of the speech */
    double leak;          /* power of a noise that is in that component from `leak_from` seconds */
    double leak_from;
    size_t batch;
};

/* Frames by their `enum frame_class`. */
struct tally {
    size_t in_sentences[3], in_pauses[3];
};

static struct scene usual_scene(void)
{
    return (struct scene){.size = 2048,
                          .rate = 16000,
                          .seconds = 16,
                          .pause_seconds = 2,
                          .speech_power = 20,
                          .gain = 1,
                          .batch = 8};
}

static double time_of(const struct scene *scene, size_t frame)
{
    return (double)frame * (double)scene->size / 2 / scene->rate;
}

static bool in_sentence(const struct scene *scene, double time)
{
    return fmod(time, scene->pause_seconds + SENTENCE_SECONDS) >= scene->pause_seconds;
}

static float complex draw(struct random *random, double power)
{
    double angle = 2 * M_PI * random_uniform(random);
    return (float complex)(sqrt(-power * log(random_uniform(random))) * cexp(I * angle));
}

static void make_frame(const struct scene *scene, double time, struct random *random,
                       float complex *microphone, float complex *principal)
{
    double syllable = pow(sin(M_PI * time / SYLLABLE_SECONDS), 2);
    double speech = in_sentence(scene, time) ? scene->speech_power * syllable : 0;
    double leak = time >= scene->leak_from ? scene->leak : 0;
    double gain = time >= scene->muted_seconds ? scene->gain : 0;
    double bands_per_hz = (double)scene->size / scene->rate;
    size_t bands = min_size((size_t)(HIGHEST_MADE_HZ * bands_per_hz) + 2, scene->size / 2 + 1);
    for (size_t band = 0; band < bands; band++) {
        double hum = band == (size_t)(150 * bands_per_hz) ? scene->hum : 0;
        microphone[band] = (float)gain * (draw(random, 1 + speech) + (float)hum);
        if (scene->has_filter)
            principal[band] = draw(random, 1 + leak + 100 * speech);
    }
}

static struct tally listen_to(struct scene scene)
{
    struct stft stft = stft_create(&arena, scene.size);
    struct detector *detector = detector_create(&arena, &stft, scene.rate);
    float complex *microphone = arena_take(&arena, stft.bands, sizeof *microphone);
    float complex *principal = arena_take(&arena, stft.bands, sizeof *principal);
    float *snr = arena_take(&arena, stft.bands, sizeof *snr);
    uint8_t *classes = arena_take(&arena, scene.batch, 1);
    for (size_t band = 0; band < stft.bands; band++)
        snr[band] = (float)(50 * scene.speech_power);
    struct detector_frame frame = {microphone, microphone, scene.has_filter ? principal : NULL,
                                   scene.has_filter ? snr : NULL};
    struct random random = {.seed = 1};
    struct tally tally = {0};
    for (size_t first = 0; time_of(&scene, first) < scene.seconds; first += scene.batch) {
        for (size_t i = 0; i < scene.batch; i++) {
            make_frame(&scene, time_of(&scene, first + i), &random, microphone, principal);
            detector_add(detector, &frame);
        }
        detector_classify(detector, scene.batch, classes);
        for (size_t i = 0; i < scene.batch; i++) {
            assert_true(classes[i] <= FRAME_NOISE);
            bool talking = in_sentence(&scene, time_of(&scene, first + i));
            (talking ? tally.in_sentences : tally.in_pauses)[classes[i]]++;
        }
    }
    return tally;
}

static double share(const size_t *counts, enum frame_class class)
{
    return (double)counts[class] / (double)(counts[0] + counts[1] + counts[2]);
}

static void assert_mostly_right(struct tally tally)
{
    assert_true(share(tally.in_sentences, FRAME_SPEECH) > 0.5);
    assert_true(share(tally.in_pauses, FRAME_NOISE) > 0.5);
    assert_near(share(tally.in_sentences, FRAME_NOISE), 0, 0.05);
    assert_near(share(tally.in_pauses, FRAME_SPEECH), 0, 0.05);
}

static void assert_all_unsure(struct tally tally)
{
    assert_int_equal(tally.in_sentences[FRAME_SPEECH] + tally.in_pauses[FRAME_SPEECH], 0);
    assert_int_equal(tally.in_sentences[FRAME_NOISE] + tally.in_pauses[FRAME_NOISE], 0);
}

TEST(sentences_and_pauses_are_found_at_each_usual_frame_size_and_rate)
{
    const size_t formats[][2] = {{512, 16000}, {2048, 16000}, {4096, 16000}, {8192, 48000}};
    for (size_t i = 0; i < 2 * COUNT_OF(formats); i++) {
        struct scene scene = usual_scene();
        const size_t *format = formats[i / 2];
        scene.size = format[0];
        scene.rate = (double)format[1];
        scene.has_filter = i % 2;
        assert_mostly_right(listen_to(scene));
    }
}

TEST(a_batch_may_have_one_frame_or_hundreds)
{
    struct scene scene = usual_scene();
    scene.batch = 1;
    assert_mostly_right(listen_to(scene));
    scene.batch = 300;
    assert_mostly_right(listen_to(scene));
}

TEST(the_unit_of_the_samples_does_not_matter)
{
    struct scene scene = usual_scene();
    scene.gain = 1e-6;
    struct tally small = listen_to(scene);
    scene.gain = 1e7;
    struct tally large = listen_to(scene);
    assert_memory_equal(&small, &large, sizeof small);
}

TEST(a_loud_hum_does_not_hide_the_talker)
{
    struct scene scene = usual_scene();
    scene.hum = 300;
    assert_mostly_right(listen_to(scene));
}

TEST(the_principal_component_shows_a_talker_who_is_below_the_noise)
{
    struct scene scene = usual_scene();
    scene.speech_power = 0.5;
    scene.has_filter = true;
    assert_mostly_right(listen_to(scene));
}

TEST(a_steady_noise_that_the_filter_passes_is_soon_learned_as_noise)
{
    struct scene scene = usual_scene();
    scene.has_filter = true;
    scene.batch = 250;
    scene.leak = 30;
    scene.leak_from = 7;
    struct tally tally = listen_to(scene);
    assert_true(share(tally.in_pauses, FRAME_NOISE) > 0.8);
}

TEST(nothing_is_learned_from_speech_without_pauses)
{
    struct scene scene = usual_scene();
    scene.pause_seconds = 0;
    assert_all_unsure(listen_to(scene));
}

TEST(no_filter_is_started_for_clean_speech)
{
    struct scene scene = usual_scene();
    scene.speech_power = 1e6;
    assert_int_equal(listen_to(scene).in_sentences[FRAME_SPEECH], 0);
}

TEST(noise_alone_is_never_speech)
{
    struct scene scene = usual_scene();
    scene.pause_seconds = 100;
    assert_int_equal(listen_to(scene).in_pauses[FRAME_SPEECH], 0);
}

TEST(digital_silence_and_samples_that_are_not_numbers_are_not_learned_from)
{
    struct scene scene = usual_scene();
    scene.gain = 0;
    assert_all_unsure(listen_to(scene));
    scene.gain = NAN;
    assert_all_unsure(listen_to(scene));
}

TEST(a_muted_start_does_not_set_the_floor)
{
    struct scene scene = usual_scene();
    scene.seconds = 4;
    scene.batch = 63;
    scene.muted_seconds = 0.3;
    assert_mostly_right(listen_to(scene));
}

TEST(any_frame_size_and_rate_give_valid_classes)
{
    const double rates[] = {1e-3, 160, 1e9};
    const size_t sizes[] = {SHORTEST_FRAME, LONGEST_FRAME};
    for (size_t i = 0; i < 12; i++) {
        struct scene scene = usual_scene();
        scene.rate = rates[i % 3];
        scene.size = sizes[i / 3 % 2];
        scene.has_filter = i >= 6;
        scene.seconds = time_of(&scene, 8);
        listen_to(scene);
    }
}

RUN_TESTS(cmocka_unit_test(sentences_and_pauses_are_found_at_each_usual_frame_size_and_rate),
          cmocka_unit_test(a_batch_may_have_one_frame_or_hundreds),
          cmocka_unit_test(the_unit_of_the_samples_does_not_matter),
          cmocka_unit_test(a_loud_hum_does_not_hide_the_talker),
          cmocka_unit_test(the_principal_component_shows_a_talker_who_is_below_the_noise),
          cmocka_unit_test(a_steady_noise_that_the_filter_passes_is_soon_learned_as_noise),
          cmocka_unit_test(nothing_is_learned_from_speech_without_pauses),
          cmocka_unit_test(no_filter_is_started_for_clean_speech),
          cmocka_unit_test(noise_alone_is_never_speech),
          cmocka_unit_test(digital_silence_and_samples_that_are_not_numbers_are_not_learned_from),
          cmocka_unit_test(a_muted_start_does_not_set_the_floor),
          cmocka_unit_test(any_frame_size_and_rate_give_valid_classes))
