/* Stamps as LSL outlets make them. The true time of each row is known. */
#include <math.h>

#include "check.h"

#include "base/bounds.h"
#include "base/random.h"
#include "math/stamp_smoother.h"

#define RATE 250.0
#define ROWS ((size_t)15000)
#define CHUNK ((size_t)12)
#define EPOCH 1.7e9

static double truth[ROWS], times[ROWS];

/* `lost` samples are missing before the middle row. Each chunk is stamped up to `jitter` seconds
 * early or late. */
static void stamp(double ppm, double lost, double jitter)
{
    struct random random = {.seed = 1};
    double error = 0;
    for (size_t row = 0; row < ROWS; row++) {
        if (row % CHUNK == 0)
            error = jitter * (2 * random_uniform(&random) - 1);
        truth[row] = EPOCH + ((double)row + (row >= ROWS / 2 ? lost : 0)) / RATE * (1 + ppm / 1e6);
        times[row] = truth[row] + error;
    }
}

/* Hands the stamps over a chunk at a time. Returns the largest error from row `first` on, in
 * samples. */
static double smooth(size_t first)
{
    struct stamp_smoother smoother = stamp_smoother_create(RATE);
    size_t done = 0;
    for (size_t end = CHUNK; end <= ROWS; end += CHUNK) {
        done += stamp_smoother_settle(&smoother, times + done, 1, end - done, end == ROWS);
        assert_true(end - done < smoother.span);
    }
    assert_int_equal(done, ROWS);
    double largest = 0;
    for (size_t row = first; row < ROWS; row++) {
        assert_true(isfinite(times[row]));
        largest = fmax(largest, fabs(times[row] - truth[row]) * RATE);
    }
    return largest;
}

TEST(test_exact_stamps_pass_unchanged_with_a_lost_sample_or_a_wrong_rate)
{
    stamp(100, 1, 0);
    assert_true(smooth(0) == 0);
    stamp(-5e5, 0, 0);
    assert_true(smooth(0) == 0);
}

TEST(test_jitter_of_chunks_is_removed_and_drift_is_kept)
{
    stamp(300, 0, 1.5 / RATE);
    assert_true(smooth(1000) < 0.5);
}

TEST(test_gap_among_jitter_begins_at_its_own_row)
{
    stamp(0, 12, 1 / RATE);
    assert_true(smooth(1000) < 0.5);
}

TEST(test_late_chunks_and_wild_stamps_are_no_gap)
{
    stamp(0, 0, 1 / RATE);
    for (size_t row = 0; row < 4 * CHUNK; row++)
        times[6000 + row] += 0.1;
    times[7000] = NAN;
    times[8000] = 1e300;
    times[9000] = -INFINITY;
    assert_true(smooth(1000) < 0.35);
}

RUN_TESTS(cmocka_unit_test(test_exact_stamps_pass_unchanged_with_a_lost_sample_or_a_wrong_rate),
          cmocka_unit_test(test_jitter_of_chunks_is_removed_and_drift_is_kept),
          cmocka_unit_test(test_gap_among_jitter_begins_at_its_own_row),
          cmocka_unit_test(test_late_chunks_and_wild_stamps_are_no_gap))
