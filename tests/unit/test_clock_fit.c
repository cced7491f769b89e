/* The clock line, fitted to the leads of a simulated recorder whose true clock is known. */
#include "check.h"

#include "base/random.h"
#include "stream/dsp/clock_fit.h"

#define RATE 16000.0

/* Any field may be changed between two calls of `run_for`. Errors are in samples. */
struct recorder {
    double ppm;      /* by which its crystal is fast */
    double warming;  /* ppm that it gains in a second */
    double lead;     /* the true one, of its next row */
    double rounding; /* to which each reading is rounded, or 0 */
    double jitter;   /* the most by which each reading is off, to either side */
    double wobble;   /* the same, for all readings of a slice together */
    size_t slice;    /* rows */

    double row; /* the next */
    uint64_t draws;
    struct clock_fit fit;
};

/* The range of the line's errors at the newest row, and the worst error of its slope. */
struct errors {
    double low, high, ppm;
};

static struct recorder recorder_of(double ppm, size_t slice)
{
    return (struct recorder){
        .ppm = ppm, .lead = 0.37, .slice = slice, .fit = clock_fit_create(RATE)};
}

static double draw(struct recorder *recorder)
{
    return (double)(hash_number(7, recorder->draws++) >> 11) * 0x1p-52 - 1;
}

static void add_slice(struct recorder *recorder, double fault)
{
    double first = recorder->row, rows = (double)recorder->slice, sum = 0;
    double gain = 1 / (1 + 1e-6 * recorder->ppm) - 1;
    for (size_t i = 0; i < recorder->slice; i++) {
        double place = recorder->row + recorder->lead;
        place += recorder->jitter > 0 ? recorder->jitter * draw(recorder) : 0;
        if (recorder->rounding > 0)
            place = recorder->rounding * round(place / recorder->rounding);
        sum += place - recorder->row++;
        recorder->lead += gain;
    }
    recorder->ppm += recorder->warming * rows / RATE;
    clock_fit_add(&recorder->fit, first, rows,
                  sum / rows + recorder->wobble * draw(recorder) + fault);
    assert_near(recorder->fit.line.slope, 0, 0.01);
}

static struct errors run_for(struct recorder *recorder, double seconds)
{
    struct errors errors = {INFINITY, -INFINITY, 0};
    for (double end = recorder->row + seconds * RATE; recorder->row < end;) {
        add_slice(recorder, 0);
        struct clock_line line = recorder->fit.line;
        double error = clock_line_shift(line, recorder->row + recorder->lead) + recorder->lead;
        assert_true(isfinite(error));
        errors = (struct errors){fmin(errors.low, error), fmax(errors.high, error),
                                 fmax(errors.ppm, fabs(1e6 * line.slope - recorder->ppm))};
    }
    return errors;
}

static void assert_follows(struct recorder *recorder, double seconds, double samples, double ppm)
{
    struct errors errors = run_for(recorder, seconds);
    assert_near(errors.low, 0, samples);
    assert_near(errors.high, 0, samples);
    assert_near(errors.ppm, 0, ppm);
}

/* In each ten seconds of the next thirty, the line's error changes by less than `change`. */
static void assert_smooth(struct recorder *recorder, double change, double offset, double ppm)
{
    for (int i = 0; i < 3; i++) {
        struct errors errors = run_for(recorder, 10);
        assert_near(errors.high - errors.low, 0, change);
        assert_near(errors.high, 0, offset);
        assert_near(errors.ppm, 0, ppm);
    }
}

TEST(test_exact_times_give_the_line_within_a_second)
{
    const double ppms[] = {0, 20, -100, 9000, -9000};
    for (size_t i = 0; i < COUNT_OF(ppms); i++) {
        for (size_t slice = 128; slice <= 8192; slice *= 8) {
            struct recorder recorder = recorder_of(ppms[i], slice);
            recorder.row = i % 2 ? 1e10 : 0; /* a week into the run */
            run_for(&recorder, 1);
            assert_follows(&recorder, 3, 1e-3, 0.01);
        }
    }
}

TEST(test_times_in_microseconds_are_nearly_exact)
{
    struct recorder recorder = recorder_of(-50, 128);
    recorder.rounding = 1e-6 * RATE;
    run_for(&recorder, 2);
    assert_follows(&recorder, 10, 0.01, 0.1);
}

TEST(test_index_and_times_in_milliseconds_give_a_smooth_line)
{
    const double ppms[] = {20, -50, 100}, roundings[] = {1, 1e-3 * RATE};
    for (size_t i = 0; i < 2 * COUNT_OF(ppms); i++) {
        for (size_t slice = 128; slice <= 8192; slice *= 64) {
            struct recorder recorder = recorder_of(ppms[i / 2], slice);
            recorder.rounding = roundings[i % 2];
            run_for(&recorder, 30);
            assert_smooth(&recorder, 0.1, 0.1, 0.5);
        }
    }
}

TEST(test_jitter_of_a_millisecond_gives_a_smooth_line)
{
    struct recorder rows = recorder_of(100, 128), slices = recorder_of(100, 128);
    rows.jitter = slices.wobble = 1e-3 * RATE;
    run_for(&rows, 20);
    assert_smooth(&rows, 0.1, 0.1, 0.5);
    run_for(&slices, 180);
    assert_smooth(&slices, 0.2, 0.3, 0.5);
}

TEST(test_crystal_that_warms_up_is_followed)
{
    struct recorder exact = recorder_of(30, 1024), counted = recorder_of(30, 1024);
    exact.warming = counted.warming = 1.0 / 60;
    counted.rounding = 1;
    run_for(&exact, 1);
    assert_follows(&exact, 60, 0.01, 0.1);
    run_for(&counted, 120);
    assert_smooth(&counted, 0.1, 1, 2);
}

TEST(test_wild_point_does_not_move_the_line)
{
    const double faults[] = {3, -500, 1e12, INFINITY, NAN};
    for (size_t i = 0; i < COUNT_OF(faults); i++) {
        struct recorder recorder = recorder_of(100, 128);
        run_for(&recorder, 1);
        add_slice(&recorder, faults[i]);
        assert_follows(&recorder, 1, 1e-3, 0.01);
    }
}

TEST(test_wild_point_among_the_first_is_got_over)
{
    for (int good = 0; good < 4; good++) {
        for (int size = 2; size <= 2000; size *= 10) {
            struct recorder recorder = recorder_of(100, 128);
            for (int i = 0; i < good; i++)
                add_slice(&recorder, 0);
            add_slice(&recorder, size);
            run_for(&recorder, 5);
            assert_follows(&recorder, 1, 0.02, 0.5);
        }
    }
}

TEST(test_jump_of_the_lead_moves_the_line_and_keeps_its_slope)
{
    struct recorder recorder = recorder_of(100, 128);
    run_for(&recorder, 2);
    recorder.lead += 7.3;
    add_slice(&recorder, 0);
    assert_follows(&recorder, 1, 1e-3, 0.01);
    /* A gap is filled by the clock, so the lead has not grown in it. */
    recorder.row += RATE / 2;
    assert_follows(&recorder, 1, 1e-3, 0.01);
}

TEST(test_rows_that_come_again_are_ignored)
{
    struct recorder recorder = recorder_of(100, 128);
    run_for(&recorder, 1);
    clock_fit_add(&recorder.fit, 0, 128, 1);
    assert_follows(&recorder, 1, 1e-3, 0.01);
}

TEST(test_slope_is_bounded_whatever_the_clock_says)
{
    struct recorder recorder = recorder_of(200000, 128);
    run_for(&recorder, 2);
    assert_near(recorder.fit.line.slope, 0.01, 0);
}

RUN_TESTS(cmocka_unit_test(test_exact_times_give_the_line_within_a_second),
          cmocka_unit_test(test_times_in_microseconds_are_nearly_exact),
          cmocka_unit_test(test_index_and_times_in_milliseconds_give_a_smooth_line),
          cmocka_unit_test(test_jitter_of_a_millisecond_gives_a_smooth_line),
          cmocka_unit_test(test_crystal_that_warms_up_is_followed),
          cmocka_unit_test(test_wild_point_does_not_move_the_line),
          cmocka_unit_test(test_wild_point_among_the_first_is_got_over),
          cmocka_unit_test(test_jump_of_the_lead_moves_the_line_and_keeps_its_slope),
          cmocka_unit_test(test_rows_that_come_again_are_ignored),
          cmocka_unit_test(test_slope_is_bounded_whatever_the_clock_says))
