/* The blind clock on two simulated microphones. The sound is a seeded noise that is a function of
 * continuous time, so the node's samples are known for any offset and drift. */
#include "check.h"

#include "base/random.h"
#include "stream/dsp/blind_clock.h"

#define RATE 8000.0
#define SIZE 1024
#define BATCH 8
#define PERIOD 65536 /* samples after which the sound repeats, which is far beyond the reach */
#define ECHOES 12

/* The fields down to `lost_batches` may be changed between two calls of `run_for`. */
struct world {
    struct clock_line truth;
    double sound, noise;   /* the amplitudes of what both hear, and of each one's own noise */
    double hum;            /* the amplitude of a buzz that both pick up */
    double travel;         /* samples by which the sound comes later to the node */
    uint64_t place;        /* seeds the echoes that the node hears. There are none for 0 */
    unsigned lost_batches; /* of every four, those whose frames and line go missing */

    struct stft stft;
    struct blind_clock *clock;
    struct random random;
    struct clock_line applied;
    struct blind_estimate estimate;
    uint64_t frame;
    unsigned locks;     /* times that the lock was gained */
    double worst_slope; /* the largest error while locked, in the last call of `run_for` */
};

static float source[PERIOD];

static struct world create(double offset_seconds, double ppm)
{
    struct world world = {.truth = {0, offset_seconds * RATE, ppm * 1e-6},
                          .sound = 1,
                          .noise = 1,
                          .stft = stft_create(&arena, SIZE)};
    for (size_t t = 0; t < PERIOD; t++)
        source[t] = (float)random_normal(&world.random);
    const struct stft *lasting = arena_copy(&arena, &world.stft, 1, sizeof world.stft);
    world.clock = blind_clock_create(&arena, lasting, RATE);
    return world;
}

/* The spectrum of a frame that begins at this sample of the sound. */
static void hear(struct world *world, double start, uint64_t place, float complex *spectrum)
{
    float samples[SIZE];
    size_t first = (size_t)lround(start);
    for (size_t t = 0; t < SIZE; t++) {
        double noise = sqrt(12) * (random_uniform(&world->random) - 0.5);
        samples[t] = (float)(world->sound * source[(first + t) % PERIOD] + world->noise * noise +
                             world->hum * ((first + t) % 128 == 0));
    }
    for (unsigned echo = 0; place && echo < ECHOES; echo++) {
        size_t delay = 10 + (size_t)(hash_number(place, echo) % 150);
        for (size_t t = 0; t < SIZE; t++)
            samples[t] += (float)(0.4 * world->sound) * source[(first + t - delay) % PERIOD];
    }
    stft_analyse(&world->stft, samples, 1, spectrum);
    stft_shift(&world->stft, spectrum, start - round(start));
}

static double now(const struct world *world)
{
    return (double)world->frame * SIZE / 2;
}

/* Samples by which the node's frames are taken too late. */
static double misalignment(const struct world *world)
{
    return clock_line_shift(world->applied, now(world)) -
           clock_line_shift(world->truth, now(world));
}

static void add_frame(struct world *world)
{
    float complex reference[SIZE / 2 + 1], other[SIZE / 2 + 1];
    hear(world, now(world), 0, reference);
    hear(world, now(world) + misalignment(world) - world->travel, world->place, other);
    blind_clock_add(world->clock, world->frame, reference, other,
                    clock_line_shift(world->applied, now(world)));
}

static void end_batch(struct world *world)
{
    struct blind_estimate last = world->estimate, next = blind_clock_estimate(world->clock);
    if (last.is_locked && next.is_locked)
        assert_near(clock_line_shift(next.line, now(world)),
                    clock_line_shift(last.line, now(world)), 1e-6);
    if (next.is_locked)
        world->worst_slope = fmax(world->worst_slope, fabs(next.line.slope - world->truth.slope));
    world->locks += next.is_locked && !last.is_locked;
    world->estimate = next;
    world->applied = next.line;
}

static void run_for(struct world *world, double seconds)
{
    world->worst_slope = 0;
    for (double end = now(world) + seconds * RATE; now(world) < end;) {
        bool is_lost = world->frame / BATCH % 4 < world->lost_batches;
        for (unsigned i = 0; i < BATCH; i++, world->frame++)
            if (!is_lost)
                add_frame(world);
        if (!is_lost)
            end_batch(world);
    }
}

static void assert_aligned(const struct world *world, unsigned locks)
{
    assert_true(world->estimate.is_locked);
    assert_int_equal(world->locks, locks);
    assert_near(misalignment(world), 0, 2e-3 * RATE);
}

static void change_slope(struct world *world, double ppm)
{
    world->truth = (struct clock_line){now(world), clock_line_shift(world->truth, now(world)),
                                       world->truth.slope + ppm * 1e-6};
}

TEST(finds_offsets_and_drifts_at_any_level)
{
    const double cases[][3] = {
        {0, 0, 1}, {0.3, 20, 1e-12}, {BLIND_CLOCK_REACH, 300, 1e12}, {-BLIND_CLOCK_REACH, -300, 1}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct world world = create(cases[i][0], cases[i][1]);
        world.sound = world.noise = cases[i][2];
        run_for(&world, 6);
        assert_aligned(&world, 1);
        run_for(&world, 20);
        run_for(&world, 5);
        assert_near(world.worst_slope, 0, 0.5e-6);
    }
}

TEST(locks_though_batches_are_lost)
{
    struct world world = create(-0.2, 100);
    world.lost_batches = 1;
    run_for(&world, 30);
    run_for(&world, 5);
    assert_aligned(&world, 1);
    assert_near(world.worst_slope, 0, 0.5e-6);
}

TEST(never_locks_on_silence_or_unrelated_noise)
{
    struct world world = create(0, 0);
    world.sound = world.noise = 0;
    run_for(&world, 5);
    world.noise = 1;
    run_for(&world, 60);
    assert_int_equal(world.locks, 0);
}

TEST(never_locks_on_hum)
{
    struct world world = create(0.1, 0);
    world.sound = 0;
    world.hum = 10;
    run_for(&world, 30);
    assert_int_equal(world.locks, 0);
}

TEST(stays_locked_through_silence_and_pauses)
{
    struct world world = create(0.1, -50);
    run_for(&world, 15);
    world.sound = world.noise = 0;
    run_for(&world, 20);
    world.noise = 1;
    run_for(&world, 20);
    world.sound = 1;
    run_for(&world, 10);
    assert_aligned(&world, 1);
    assert_near(world.worst_slope, 0, 1e-6);
}

TEST(locks_again_after_samples_are_dropped)
{
    const double dropped_seconds[] = {0.02, 0.06, 0.5};
    struct world world = create(0.1, 100);
    run_for(&world, 10);
    for (unsigned i = 0; i < sizeof dropped_seconds / sizeof *dropped_seconds; i++) {
        world.truth.shift -= dropped_seconds[i] * RATE;
        run_for(&world, 8);
        assert_aligned(&world, 2 + i);
    }
}

TEST(a_talker_who_moves_leaves_the_lock_and_the_slope_alone)
{
    struct world world = create(0.1, 20);
    world.place = 1;
    run_for(&world, 30);
    for (int step = 0; step < 8; step++) {
        world.travel += 0.4;
        run_for(&world, 0.5);
        assert_near(world.worst_slope, 0, 1e-6);
    }
    world.place = 2;
    world.travel = 0.018 * RATE;
    run_for(&world, 20);
    assert_true(world.estimate.is_locked);
    assert_int_equal(world.locks, 1);
    assert_near(world.worst_slope, 0, 1e-6);
}

TEST(holds_the_phase_while_the_temperature_changes_the_slope)
{
    struct world world = create(0.1, 20);
    run_for(&world, 100);
    double at_first = misalignment(&world);
    for (int step = 0; step < 30; step++) {
        change_slope(&world, 0.05);
        run_for(&world, 4);
        assert_near(world.worst_slope, 0, 1e-6);
    }
    run_for(&world, 150);
    assert_near(misalignment(&world), at_first, 0.1);
}

TEST(recovers_from_a_slope_that_is_far_out)
{
    struct world world = create(0.1, 20);
    run_for(&world, 20);
    change_slope(&world, 60);
    run_for(&world, 60);
    run_for(&world, 5);
    assert_near(world.worst_slope, 0, 2e-6);
}

TEST(a_reset_searches_around_the_line_that_is_applied)
{
    struct world world = create(3.4, 0);
    world.applied = (struct clock_line){.shift = 3 * RATE};
    blind_clock_reset(world.clock, world.applied);
    run_for(&world, 6);
    assert_aligned(&world, 1);
}

TEST(takes_any_frame_at_any_rate)
{
    const double rates[] = {1e-3, 250, 1000, 16000, 44100, 192000, 1e12};
    static float complex spectrum[LONGEST_FRAME / 2 + 1];
    for (size_t size = SHORTEST_FRAME; size <= LONGEST_FRAME; size *= 8)
        for (size_t i = 0; i < sizeof rates / sizeof *rates; i++) {
            struct arena own = {0};
            struct stft stft = stft_create(&own, size);
            struct blind_clock *clock = blind_clock_create(&own, &stft, rates[i]);
            struct random random = {0};
            for (uint64_t frame = 0; frame < 16 + 40000 / size; frame++) {
                for (size_t band = 0; band < stft.bands; band++)
                    spectrum[band] = band == frame ? NAN : (float)random_uniform(&random) - 0.5F;
                blind_clock_add(clock, frame, spectrum, spectrum, 0);
                assert_near(blind_clock_estimate(clock).line.slope, 0, 1000e-6);
            }
            arena_free(&own);
        }
}

RUN_TESTS(cmocka_unit_test(finds_offsets_and_drifts_at_any_level),
          cmocka_unit_test(locks_though_batches_are_lost),
          cmocka_unit_test(never_locks_on_silence_or_unrelated_noise),
          cmocka_unit_test(never_locks_on_hum),
          cmocka_unit_test(stays_locked_through_silence_and_pauses),
          cmocka_unit_test(locks_again_after_samples_are_dropped),
          cmocka_unit_test(a_talker_who_moves_leaves_the_lock_and_the_slope_alone),
          cmocka_unit_test(holds_the_phase_while_the_temperature_changes_the_slope),
          cmocka_unit_test(recovers_from_a_slope_that_is_far_out),
          cmocka_unit_test(a_reset_searches_around_the_line_that_is_applied),
          cmocka_unit_test(takes_any_frame_at_any_rate))
