/* The aligner on simulated sensors. Each row carries the number of the instant at which it was
 * taken, so a row is in its place if that is the number of the run's row. */
#include "check.h"

#include "base/random.h"
#include "stream/dsp/aligner.h"

#define RATE 250
#define EPOCH 1.7e9
#define SEEDS ((size_t)40)
#define MOST_UNREAD 8192

/* Any field may be changed between two calls of `run_for`. */
struct sensor {
    double speed;        /* of its crystal */
    double offset;       /* added to its readings, in seconds or counts */
    double wrap;         /* the period of its index, or 0 */
    double per_second;   /* units of its time */
    unsigned burst[2];   /* the least and most rows that are sent together */
    bool on_arrival;     /* rows are stamped when they are sent */
    double jitter;       /* the most seconds by which a burst is held up */
    double noise;        /* the most seconds by which a time is off, to either side */
    double rounding;     /* seconds to which a time is rounded, or 0 */
    bool losing, frozen; /* its samples are lost; its clock stands still */
    bool holding;        /* its samples wait, and are stamped only when they are sent */
    unsigned wild_rows;  /* to come, whose reading is `wild` */
    double wild;
};

struct world {
    struct sensor sensor;
    struct aligner aligner;
    bool suspended; /* the daemon reads nothing */
    bool joins;     /* the run began at EPOCH, or index 0, without this node */
    bool no_ring;   /* the other nodes stand still */

    uint64_t seed, draws;
    double now, samples, burst, last_reading;
    double unread[MOST_UNREAD][2];
    size_t unread_count;
    bool begun;
    double first_instant; /* of the run */
    struct error error;

    double placed, misplaced, missing, skipped; /* rows of the run */
    double worst_error;                         /* in samples */
    double worst_delay;                         /* seconds from a sample to its being placed */
};

static double draw(struct world *world)
{
    return (double)(hash_number(world->seed, world->draws++) >> 11) * 0x1p-53;
}

static struct world *new_world(enum clock_kind kind, uint64_t seed, bool live, double period)
{
    static struct world world;
    arena_reset(&arena);
    world = (struct world){.sensor = {.speed = 1, .wrap = period, .per_second = 1, .burst = {1, 1}},
                           .seed = hash_number(seed, 1),
                           .burst = 1};
    struct aligner_settings settings = {
        .kind = kind, .name = "in", .rate = RATE, .period = period, .live = live, .timed = live};
    world.aligner = aligner_create(&arena, settings, 2);
    return &world;
}

static bool has_time(const struct world *world)
{
    return world->aligner.settings.kind == CLOCK_TIME;
}

static double reading_of(struct world *world, double number, double taken, double sent)
{
    struct sensor *sensor = &world->sensor;
    double time = (sensor->on_arrival ? sent : taken) + sensor->noise * (2 * draw(world) - 1);
    time = sensor->rounding > 0 ? sensor->rounding * round(time / sensor->rounding) : time;
    double index = number + sensor->offset;
    if (!sensor->frozen)
        world->last_reading = has_time(world) ? (EPOCH + sensor->offset + time) * sensor->per_second
                              : sensor->wrap > 0 ? fmod(index, sensor->wrap)
                                                 : index;
    if (sensor->wild_rows == 0)
        return world->last_reading;
    sensor->wild_rows--;
    return sensor->wild;
}

static void sample(struct world *world)
{
    const struct sensor *sensor = &world->sensor;
    double rate = RATE * sensor->speed;
    while (!sensor->holding && (world->samples + world->burst - 1) / rate <= world->now) {
        double sent = (world->samples + world->burst - 1) / rate + sensor->jitter * draw(world);
        sent = sent < world->now - 0.05 ? world->now : sent;
        for (unsigned i = 0; i < (unsigned)world->burst && !sensor->losing; i++) {
            double number = world->samples + i, *row = world->unread[world->unread_count++];
            assert_true(world->unread_count <= MOST_UNREAD);
            row[0] = has_time(world) ? number / sensor->speed : number;
            row[1] = reading_of(world, number, number / rate, sent);
        }
        world->samples += world->burst;
        world->burst =
            sensor->burst[0] + floor(draw(world) * (sensor->burst[1] - sensor->burst[0] + 1));
    }
}

/* The run begins on the grid of true instants, as it would beside a perfect sensor. */
static void begin(struct world *world)
{
    struct aligner *aligner = &world->aligner;
    world->first_instant = world->joins ? 0 : 50;
    aligner_set_origin(aligner,
                       has_time(world) ? EPOCH + world->first_instant / RATE : world->first_instant,
                       0, 0.6);
    if (world->joins)
        aligner_join(aligner);
    world->begun = true;
}

static void place_rows(struct world *world)
{
    struct aligner *aligner = &world->aligner;
    for (size_t filled = 1; filled == 1;) {
        double value, gap = aligner_unwanted_gap(aligner, 0);
        aligner_skip(aligner, gap);
        world->skipped += gap;
        double instant = aligner->placed + world->first_instant;
        filled = 0;
        aligner_place(aligner, false, matrix_over(&value, 1, 1), &filled, &world->error);
        if (filled == 0)
            break;
        /* No row, not even a missing one, may run ahead of the other nodes. */
        assert_true(instant / RATE < 1.01 * world->now + 0.6);
        world->missing += isnan(value) != 0;
        if (isnan(value))
            continue;
        world->placed++;
        world->misplaced += fabs(value - instant) >= 0.999;
        world->worst_error = fmax(world->worst_error, fabs(value - instant));
        world->worst_delay = fmax(world->worst_delay, world->now - value / RATE);
    }
}

static void read_rows(struct world *world)
{
    struct aligner *aligner = &world->aligner;
    do {
        struct matrix room = aligner_room(aligner);
        size_t rows = min_size(room.rows, world->unread_count);
        memcpy(room.data, world->unread, rows * sizeof *world->unread);
        world->unread_count -= rows;
        memmove(world->unread, world->unread + rows, world->unread_count * sizeof *world->unread);
        aligner_add(aligner, rows, 1000 + world->now);
        if (!world->begun)
            aligner_find_start(aligner, false, &world->error);
        if (!world->begun && aligner->has_start)
            begin(world);
        if (world->begun && (!world->no_ring || aligner->guard.is_joining))
            aligner_note_ring(aligner, fmax(floor(world->now * 10) * 25 - world->first_instant, 0),
                              1000 + world->now);
        if (world->begun)
            place_rows(world);
    } while (world->unread_count > 0 && world->error.status == STATUS_OK);
}

/* The daemon wakes at odd moments. */
static void run_for(struct world *world, double seconds)
{
    for (double end = world->now + seconds; world->now < end && !world->error.status;) {
        world->now += 0.002 + 0.02 * draw(world);
        sample(world);
        if (!world->suspended)
            read_rows(world);
    }
}

static void run_with(struct world *world, bool *fault, double seconds)
{
    *fault = true;
    run_for(world, seconds);
    *fault = false;
}

static void forget_counts(struct world *world)
{
    world->placed = world->misplaced = world->missing = world->skipped = 0;
    world->worst_error = world->worst_delay = 0;
}

/* No row has been misplaced, and rows keep coming. */
#define assert_in_step(world)                                                                      \
    do {                                                                                           \
        run_for(world, 4);                                                                         \
        double before_ = (world)->placed;                                                          \
        run_for(world, 2);                                                                         \
        assert_string_equal((world)->error.text, "");                                              \
        assert_near((world)->misplaced, 0, 0);                                                     \
        assert_near((world)->placed - before_, 2 * RATE, 0.8 * RATE);                              \
        assert_false(aligner_explain_absence(&(world)->aligner, &(struct error){0}));              \
    } while (0)

/* No row has been misplaced, none comes, not even a missing one, and the reason has these words. */
#define assert_out(world, words)                                                                   \
    do {                                                                                           \
        struct error reason_;                                                                      \
        run_for(world, 5);                                                                         \
        double before_ = (world)->aligner.placed;                                                  \
        run_for(world, 40);                                                                        \
        assert_string_equal((world)->error.text, "");                                              \
        assert_near((world)->misplaced, 0, 0);                                                     \
        assert_near((world)->aligner.placed, before_, 0);                                          \
        assert_true(aligner_explain_absence(&(world)->aligner, &reason_));                         \
        assert_says(reason_.text, words);                                                          \
    } while (0)

/* A live source that has run for some seconds. Its manner of stamping depends on the seed. */
static struct world *running(enum clock_kind kind, uint64_t seed, double period)
{
    struct world *world = new_world(kind, seed, true, period);
    world->sensor.noise = seed % 4 == 1 ? 0.2 / RATE : 0;
    world->sensor.burst[0] = seed % 4 == 2 ? 12 : 1;
    world->sensor.burst[1] = seed % 4 >= 2 ? 12 : 1;
    world->sensor.on_arrival = seed % 4 >= 2;
    world->sensor.jitter = seed % 4 == 3 ? 0.002 : 0;
    run_for(world, 3 + draw(world));
    return world;
}

static const double steps[] = {3600, -3600, 2.0013, -2.0013, 0.7, -0.7, -EPOCH, 3e8};

TEST(test_step_of_a_time_moves_and_loses_no_row)
{
    for (size_t i = 0; i < SEEDS * COUNT_OF(steps); i++) {
        struct world *world = running(CLOCK_TIME, i / COUNT_OF(steps), 0);
        world->sensor.offset = steps[i % COUNT_OF(steps)];
        assert_in_step(world);
        assert_near(world->aligner.guard.offset, world->sensor.offset, 0.5 / RATE);
        world->sensor.offset = 0;
        assert_in_step(world);
        assert_near(world->aligner.guard.offset, 0, 0);
        assert_int_equal(world->aligner.guard.steps, 2);
        assert_near(world->missing + world->skipped, 0, 0);
    }
}

TEST(test_step_delays_rows_by_less_than_the_ring_waits)
{
    struct world *world = running(CLOCK_TIME, 0, 0);
    world->sensor.offset = -3600;
    assert_in_step(world);
    assert_true(world->worst_delay < 0.2);
}

TEST(test_gap_is_no_step_and_a_long_one_gives_no_missing_rows)
{
    static const double gaps[] = {0.06, 0.4, 2, 90};
    for (size_t i = 0; i < SEEDS * COUNT_OF(gaps) * 2; i++) {
        double gap = gaps[i / 2 % COUNT_OF(gaps)];
        struct world *world = running(i % 2 ? CLOCK_TIME : CLOCK_INDEX, i / 8, 0);
        run_with(world, &world->sensor.losing, gap);
        assert_in_step(world);
        assert_int_equal(world->aligner.guard.steps, 0);
        assert_near(world->missing + world->skipped, gap * RATE, 18);
        assert_true(gap < 1 || world->missing <= 1);
    }
}

TEST(test_backlog_of_a_suspended_daemon_hides_neither_a_step_nor_a_gap)
{
    for (size_t i = 0; i < SEEDS * (COUNT_OF(steps) + 1); i++) {
        size_t fault = i / SEEDS;
        struct world *world = running(CLOCK_TIME, i, 0);
        world->suspended = true;
        run_for(world, 8 * draw(world));
        if (fault < COUNT_OF(steps))
            world->sensor.offset = steps[fault];
        else
            run_with(world, &world->sensor.losing, 2);
        run_with(world, &world->suspended, 1 + 8 * draw(world));
        assert_in_step(world);
        assert_int_equal(world->aligner.guard.steps, fault < COUNT_OF(steps));
    }
}

TEST(test_step_in_a_gap_keeps_the_node_out_until_its_clock_is_right)
{
    for (size_t i = 0; i < SEEDS; i++) {
        struct world *world = running(CLOCK_TIME, i / 4, 0);
        world->sensor.offset = steps[i % 4];
        run_with(world, &world->sensor.losing, i / 4 % 2 ? 0.2 + draw(world) : 3 + draw(world));
        assert_out(world, "lost its place");
        world->sensor.offset = 0;
        assert_in_step(world);
    }
}

/* The times go straight on, so this cannot be told from a source that has paused. */
TEST(test_step_back_that_a_gap_cancels_leaves_the_node_behind_and_named)
{
    struct world *world = running(CLOCK_TIME, 0, 0);
    struct error reason;
    world->sensor.offset = -2;
    run_with(world, &world->sensor.losing, 2);
    run_for(world, 4);
    assert_true(aligner_explain_absence(&world->aligner, &reason));
    assert_says(reason.text, "behind the other nodes'");
    forget_counts(world);
    world->sensor.offset = 0;
    assert_in_step(world);
}

TEST(test_step_with_a_new_writer_is_not_taken_to_have_lost_nothing)
{
    struct world *world = running(CLOCK_TIME, 0, 0);
    world->sensor.offset = 3600;
    world->samples += 2;
    aligner_note_new_writer(&world->aligner, 1000 + world->now + 0.01);
    assert_out(world, "lost its place");
}

TEST(test_rows_that_are_sent_again_are_dropped)
{
    for (size_t i = 0; i < SEEDS; i++) {
        struct world *world = running(i % 2 ? CLOCK_TIME : CLOCK_INDEX, i / 2 % 2 + 4 * i, 0);
        run_with(world, &world->sensor.holding, draw(world) * (double)(i % 3));
        world->samples -= 100 + floor(400 * draw(world));
        assert_in_step(world);
    }
}

TEST(test_wild_readings_move_no_row)
{
    static const double values[] = {NAN, INFINITY, 0, -5, 1e300, 3e9, 12345.5, EPOCH + 1, 800};
    for (size_t i = 0; i < SEEDS * COUNT_OF(values) * 2; i++) {
        struct world *world = running(i % 2 ? CLOCK_TIME : CLOCK_INDEX, i / 18, 0);
        world->sensor.wild = values[i / 2 % COUNT_OF(values)];
        world->sensor.wild_rows = i / 18 % 5 == 4 && has_time(world) ? 7 : 1;
        assert_in_step(world);
        assert_near(world->missing + world->skipped, 0, 0);
    }
}

TEST(test_wild_first_readings_do_not_set_the_start)
{
    static const double values[] = {NAN, 1e300, 3e9, -7000};
    for (size_t i = 0; i < 2 * COUNT_OF(values); i++) {
        struct world *world = new_world(i % 2 ? CLOCK_TIME : CLOCK_INDEX, i, true, 0);
        world->sensor.wild = values[i / 2];
        world->sensor.wild_rows = 1;
        assert_in_step(world);
    }
}

TEST(test_clock_that_stops_keeps_the_node_out_until_it_goes_on)
{
    for (size_t i = 0; i < 8; i++) {
        struct world *world = running(i % 2 ? CLOCK_TIME : CLOCK_INDEX, i / 4, 0);
        world->sensor.frozen = i / 2 % 2;
        world->sensor.wild = NAN;
        world->sensor.wild_rows = world->sensor.frozen ? 0 : 1000000;
        assert_out(world, "missing or stands still");
        world->sensor.frozen = false;
        world->sensor.wild_rows = 0;
        assert_in_step(world);
    }
}

TEST(test_index_that_restarts_passes_for_no_wrap)
{
    static const double periods[] = {0, 256, 65536};
    for (size_t i = 0; i < 6 * SEEDS; i++) {
        struct world *world = running(CLOCK_INDEX, i % 2 + 4 * i, periods[i % 3]);
        run_for(world, (1000 + 20 * draw(world)) / RATE - world->now - 0.03); /* near 1024 */
        if (i % 6 >= 3)
            run_with(world, &world->sensor.losing, 0.5 + 3 * draw(world));
        if (fmod(world->samples, 256) == 0 || world->samples == 1000 ||
            (i % 6 == 1 && fmod(world->samples, 256) > 240))
            continue; /* nothing could tell that from a wrap */
        world->sensor.offset = -world->samples;
        assert_out(world, "index has restarted");
        run_with(world, &world->sensor.losing, 1);
        assert_out(world, "index has restarted");
        assert_int_equal(world->aligner.guard.steps, 1);
    }
}

TEST(test_wraps_are_found_and_counted_across_a_gap)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct world *world = new_world(CLOCK_INDEX, seed, true, seed % 2 ? 256 : 0);
        world->sensor.wrap = 256;
        run_for(world, 3);
        run_with(world, &world->suspended, 6 * draw(world));
        run_for(world, 1);
        run_with(world, &world->sensor.losing, 5 * draw(world));
        world->samples += fmod(world->samples, 256) <= 1 ? 2 : 0; /* or it may be a restart */
        assert_in_step(world);
    }
}

TEST(test_node_joins_only_if_its_clock_fits_the_ring)
{
    static const double offsets[] = {0, 3600, -3600, 2, -2};
    for (size_t i = 0; i < SEEDS * COUNT_OF(offsets); i++) {
        struct world *world = new_world(i % 2 ? CLOCK_TIME : CLOCK_INDEX, i, true, 0);
        double offset = offsets[i / SEEDS];
        world->joins = true;
        world->now = 5000;
        world->samples = floor(RATE * (world->now - 4 * draw(world))); /* it finds a backlog */
        world->sensor.offset = has_time(world) ? offset : offset * RATE;
        if (offset != 0)
            assert_out(world, offset > 0 ? "ahead of the run's" : "behind the run's");
        world->sensor.offset = 0;
        assert_in_step(world);
    }
}

TEST(test_node_joins_a_ring_that_has_no_other_data)
{
    struct world *world = new_world(CLOCK_TIME, 0, true, 0);
    world->joins = world->no_ring = true;
    world->now = 100;
    world->samples = RATE * world->now;
    assert_in_step(world);
}

TEST(test_clock_that_was_behind_from_the_start_comes_in_when_it_is_set)
{
    struct world *world = new_world(CLOCK_TIME, 0, true, 0);
    world->sensor.offset = -3600;
    assert_out(world, "behind the other nodes'");
    world->sensor.offset = 0;
    assert_in_step(world);
}

TEST(test_bursts_stamped_on_arrival_are_in_step_to_a_sample)
{
    static const unsigned bursts[][2] = {{12, 12}, {1, 24}, {4, 4}, {50, 50}, {8, 16}};
    for (size_t i = 0; i < SEEDS * COUNT_OF(bursts) * 2; i++) {
        struct world *world = new_world(CLOCK_TIME, i, i % 2, 0);
        memcpy(world->sensor.burst, bursts[i / 2 % COUNT_OF(bursts)], sizeof *bursts);
        world->sensor.on_arrival = true;
        /* Long bursts are too few to find the envelope through much jitter. */
        world->sensor.jitter = (world->sensor.burst[0] < 50 ? 0.004 : 0.001) * (double)(i / 10 % 4);
        run_for(world, 8); /* with jitter, the first second may not have touched the envelope */
        assert_true(world->worst_error <= (world->sensor.jitter > 0 ? 2 : 0));
        forget_counts(world);
        run_for(world, 20);
        assert_true(world->misplaced <= (world->sensor.jitter > 0 ? 0.05 * world->placed : 0));
        assert_true(world->worst_error <= 1 && world->placed > 19 * RATE);
    }
}

TEST(test_times_that_err_to_both_sides_are_fitted_through_their_middle)
{
    for (size_t i = 0; i < SEEDS; i++) {
        struct world *world = new_world(CLOCK_TIME, i, i % 2, 0);
        world->sensor.noise = (i / 2 % 2 ? 0.9 : 2) / RATE;
        world->sensor.rounding = i % 8 >= 6 ? 0.01 : 0;
        world->sensor.noise *= world->sensor.rounding == 0;
        assert_in_step(world);
    }
}

TEST(test_link_that_stalls_before_the_stamping_loses_no_row)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        struct world *world = running(CLOCK_TIME, 4 * seed + 2, 0);
        run_with(world, &world->sensor.holding, 2 * draw(world));
        assert_in_step(world);
        assert_near(world->missing + world->skipped, 0, 0);
    }
}

TEST(test_drifting_crystal_holds_no_row_back_and_is_measured)
{
    static const double speeds[] = {1.0005, 0.9995, 250.4 / 250, 249.6 / 250};
    for (size_t i = 0; i < SEEDS * COUNT_OF(speeds); i++) {
        struct world *world = new_world(CLOCK_TIME, i, true, 0);
        bool bursts = i / 4 % 2;
        world->sensor.speed = speeds[i % 4];
        world->sensor.burst[0] = world->sensor.burst[1] = bursts ? 12 : 1;
        world->sensor.on_arrival = bursts;
        world->sensor.jitter = i / 8 % 2 ? 0.001 : 0;
        run_for(world, 5);
        forget_counts(world);
        run_for(world, 60);
        assert_near(world->misplaced, 0, 0);
        assert_true(world->worst_delay < 0.25);
        assert_near(world->aligner.time.meter.measured, RATE * speeds[i % 4], 0.01);
        assert_says(world->aligner.notice.text, "its clock drifts");
    }
}

TEST(test_rate_is_measured_from_arrivals_through_delays_and_a_loss)
{
    static const double rates[] = {250, 250.4, 249.875, 200};
    for (size_t i = 0; i < SEEDS * COUNT_OF(rates); i++) {
        struct world *world = new_world(CLOCK_INDEX, i, true, 0);
        struct rate_meter meter = rate_meter_create(RATE);
        for (unsigned n = 0; n < 90 * RATE; n += 5) {
            double lost = n > 40 * RATE ? 3 : 0, delay = 0.05 * pow(draw(world), 2);
            rate_meter_note(&meter, n, n / rates[i % 4] + lost + delay);
            assert_true(rates[i % 4] != RATE || !rate_meter_is_off(&meter));
        }
        assert_near(meter.measured, rates[i % 4], 0.02);
        assert_true(rate_meter_is_off(&meter) == (rates[i % 4] != RATE));
    }
}

TEST(test_unit_of_a_time_is_detected)
{
    for (size_t i = 0; i < 32; i++) {
        struct world *world = new_world(CLOCK_TIME, i, i / 4 % 2, 0);
        world->sensor.per_second = pow(1000, (double)(i % 4));
        world->sensor.on_arrival = i / 8 % 2;
        world->sensor.burst[0] = world->sensor.burst[1] = i / 8 % 2 ? 40 : 1;
        world->sensor.offset = i / 16 ? 1700 - EPOCH : 0; /* in us, that looks like a date in s */
        run_for(world, 3);
        assert_near(world->aligner.per_second, world->sensor.per_second, 0);
        assert_near(world->aligner.start, EPOCH + world->sensor.offset, 0.1 / RATE);
    }
}

TEST(test_unit_that_could_be_two_is_not_guessed)
{
    struct world *world = new_world(CLOCK_TIME, 0, false, 0);
    world->sensor.per_second = 30;
    run_for(world, 2);
    assert_says(world->error.text, "in s or in ms; set the stream's time_unit");
}

/* Arrival times say nothing here, since the whole recording is there at once. */
TEST(test_recording_that_is_poured_into_a_live_pipe_keeps_its_gaps)
{
    for (size_t i = 0; i < 2; i++) {
        struct world *world = new_world(i ? CLOCK_TIME : CLOCK_INDEX, 0, true, 0);
        world->suspended = true;
        run_for(world, 8);
        run_with(world, &world->sensor.losing, 3);
        run_with(world, &world->suspended, 8);
        read_rows(world);
        assert_near(world->misplaced, 0, 0);
        assert_near(world->placed, 16 * RATE - 50, 12);
    }
}

TEST(test_gap_among_the_first_rows_is_no_jitter)
{
    for (size_t i = 0; i < 2; i++) {
        struct world *world = new_world(CLOCK_TIME, 0, i, 0);
        run_for(world, 0.02);
        run_with(world, &world->sensor.losing, 0.1);
        run_for(world, 3);
        run_with(world, &world->sensor.losing, 0.1);
        assert_in_step(world);
    }
}

TEST(test_faults_at_random_fail_no_run_and_drag_no_ring)
{
    for (uint64_t seed = 0; seed < 10 * SEEDS; seed++) {
        struct world *world = running(seed / 4 % 2 ? CLOCK_TIME : CLOCK_INDEX, seed, 0);
        struct sensor *sensor = &world->sensor;
        bool *faults[] = {&sensor->losing, &sensor->frozen, &world->suspended};
        for (int round = 0; round < 12; round++) {
            size_t fault = (size_t)(6 * draw(world));
            if (fault < COUNT_OF(faults))
                run_with(world, faults[fault], 4 * draw(world));
            if (fault == 3)
                sensor->offset = round % 2 ? 0 : floor(1e6 * (draw(world) - 0.5));
            sensor->wild = floor(1e10 * draw(world));
            sensor->wild_rows = fault == 4 ? (unsigned)(5 * draw(world)) : 0;
            run_for(world, 2 * draw(world));
        }
        assert_string_equal(world->error.text, "");
        sensor->offset = 0;
        run_for(world, 4);
        forget_counts(world);
        assert_in_step(world);
    }
}

RUN_TESTS(cmocka_unit_test(test_step_of_a_time_moves_and_loses_no_row),
          cmocka_unit_test(test_step_delays_rows_by_less_than_the_ring_waits),
          cmocka_unit_test(test_gap_is_no_step_and_a_long_one_gives_no_missing_rows),
          cmocka_unit_test(test_backlog_of_a_suspended_daemon_hides_neither_a_step_nor_a_gap),
          cmocka_unit_test(test_step_in_a_gap_keeps_the_node_out_until_its_clock_is_right),
          cmocka_unit_test(test_step_back_that_a_gap_cancels_leaves_the_node_behind_and_named),
          cmocka_unit_test(test_step_with_a_new_writer_is_not_taken_to_have_lost_nothing),
          cmocka_unit_test(test_rows_that_are_sent_again_are_dropped),
          cmocka_unit_test(test_wild_readings_move_no_row),
          cmocka_unit_test(test_wild_first_readings_do_not_set_the_start),
          cmocka_unit_test(test_clock_that_stops_keeps_the_node_out_until_it_goes_on),
          cmocka_unit_test(test_index_that_restarts_passes_for_no_wrap),
          cmocka_unit_test(test_wraps_are_found_and_counted_across_a_gap),
          cmocka_unit_test(test_node_joins_only_if_its_clock_fits_the_ring),
          cmocka_unit_test(test_node_joins_a_ring_that_has_no_other_data),
          cmocka_unit_test(test_clock_that_was_behind_from_the_start_comes_in_when_it_is_set),
          cmocka_unit_test(test_bursts_stamped_on_arrival_are_in_step_to_a_sample),
          cmocka_unit_test(test_times_that_err_to_both_sides_are_fitted_through_their_middle),
          cmocka_unit_test(test_link_that_stalls_before_the_stamping_loses_no_row),
          cmocka_unit_test(test_drifting_crystal_holds_no_row_back_and_is_measured),
          cmocka_unit_test(test_rate_is_measured_from_arrivals_through_delays_and_a_loss),
          cmocka_unit_test(test_unit_of_a_time_is_detected),
          cmocka_unit_test(test_unit_that_could_be_two_is_not_guessed),
          cmocka_unit_test(test_recording_that_is_poured_into_a_live_pipe_keeps_its_gaps),
          cmocka_unit_test(test_gap_among_the_first_rows_is_no_jitter),
          cmocka_unit_test(test_faults_at_random_fail_no_run_and_drag_no_ring))
