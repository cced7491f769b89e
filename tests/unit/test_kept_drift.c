/* Reading with `keeps_drift`. Each row carries its own number, so a slip shows, and the true place
 * of that row in the run is known. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "check.h"

#include "base/random.h"
#include "stream/dsp/aligner.h"
#include "stream/dsp/clock_fit.h"
#include "stream/formats/raw.h"
#include "stream/input/batcher.h"

#define RATE 4000.0
#define ROWS 40000
#define SLICE ((size_t)32)
#define EPOCH 1.7e9
#define LABEL_ROWS 500 /* of the run, for which each class lasts */

struct recording {
    enum clock_kind clock;
    double ppm;        /* by which the crystal is fast */
    double start;      /* the place of its first row in the run, in samples */
    double rounding;   /* samples to which a time is rounded, or 0 */
    double jitter;     /* the most samples by which a time is late */
    int burst;         /* rows that have the time of their last, or 0 */
    int lost_at, lost; /* the first row that is lost, and how many are */
};

struct result {
    size_t missing, dropped; /* rows */
    size_t without_lead;     /* batches */
    size_t mislabelled;      /* rows more than two samples from a change of class */
    double worst_lead;       /* the largest error of a batch's, in samples */
    double last_lead;
    struct clock_fit fit;
    struct error notice;
};

static double place_of(const struct recording *recording, double row)
{
    return recording->start + row / (1 + 1e-6 * recording->ppm);
}

static int class_at(double place)
{
    return (int)floor(fabs(place) / LABEL_ROWS) % 2;
}

static double reading_of(const struct recording *recording, int row)
{
    int stamped = recording->burst ? row - row % recording->burst + recording->burst - 1 : row;
    double place = place_of(recording, stamped) +
                   recording->jitter * (double)(hash_number(3, (uint64_t)stamped) >> 11) * 0x1p-53;
    if (recording->rounding > 0)
        place = recording->rounding * round(place / recording->rounding);
    return recording->clock == CLOCK_TIME ? EPOCH + place / RATE : round(place);
}

/* Saves it in memory as rows of: the reading, the row's number and the class. */
static struct stream_spec save(const struct recording *recording, FILE **file)
{
    char *path = arena_take(&arena, 32, 1);
    *file = fdopen(memfd_create("in", 0), "w");
    assert_non_null(*file);
    snprintf(path, 32, "/proc/self/fd/%d", fileno(*file));
    for (int row = 0; row < ROWS; row++)
        if (row < recording->lost_at || row >= recording->lost_at + recording->lost)
            fwrite((double[]){reading_of(recording, row), row, class_at(place_of(recording, row))},
                   sizeof(double), 3, *file);
    fflush(*file);
    return (struct stream_spec){.path = path,
                                .format = &format_f64,
                                .width = 3,
                                .clock = recording->clock,
                                .clock_column = {.text = "1"}};
}

static void check_batch(const struct recording *recording, const struct batch *batch,
                        double *expected, struct result *result)
{
    double first = (double)(batch->index * SLICE), sum = 0, count = 0;
    for (size_t t = 0; t < batch->rows; t++) {
        if (batch->gaps && (batch->gaps[t] & GAP_BIT_MISSING(ROLE_INPUT))) {
            result->missing++;
            ++*expected;
            continue;
        }
        double number = samples_get(batch->streams[ROLE_INPUT], t, 0);
        double place = place_of(recording, number);
        result->dropped += number > *expected;
        *expected = number + 1;
        sum += place - (first + (double)t);
        count++;
        /* A batch numbers the classes 1 and 2, and a label that has slipped in has neither. */
        double class = samples_get(batch->streams[ROLE_LABELS], t, 0);
        result->mislabelled +=
            class_at(place - 2) == class_at(place + 2) && class == (class_at(place) == 1 ? 2 : 1);
    }
    result->without_lead += batch->rows > 0 && isnan(batch->clock_lead);
    result->worst_lead = fmax(result->worst_lead, fabs(batch->clock_lead - sum / count));
    result->last_lead = batch->rows > 0 ? batch->clock_lead : result->last_lead;
    clock_fit_add(&result->fit, first, (double)batch->rows, batch->clock_lead);
}

/* The labels are in the recording itself, unless `labels` is another. */
static struct result read_with(struct recording recording, const struct recording *labels,
                               struct batcher_options options)
{
    static struct selector number = {.text = "2"}, class = {.text = "3"},
                           classes[] = {{.text = "1"}, {.text = "0"}};
    FILE *files[2] = {0};
    struct stream_spec specs[ROLE_COUNT] = {[ROLE_INPUT] = save(&recording, &files[0])};
    specs[ROLE_LABELS] = labels ? save(labels, &files[1]) : specs[ROLE_INPUT];
    specs[ROLE_INPUT].channels = &number;
    specs[ROLE_LABELS].channels = &class;
    specs[ROLE_INPUT].channel_count = specs[ROLE_LABELS].channel_count = 1;
    specs[ROLE_LABELS].classes = classes;
    options.node = "a";
    options.batch = SLICE;
    options.rate = RATE;

    struct batcher *batcher;
    const struct input_shape *shape;
    struct result result = {.fit = clock_fit_create(RATE)};
    assert_int_equal(batcher_open(specs, options, &batcher, &result.notice), STATUS_OK);
    batcher_await_shape(batcher, &shape, &result.notice);
    assert_string_equal(result.notice.text, "");
    batcher_begin(batcher, (struct timing){.rate = RATE,
                                           .clock = recording.clock,
                                           .start = recording.clock == CLOCK_TIME ? EPOCH : 0});
    struct batch batch = {0};
    for (double expected = INFINITY; !batcher_ended(batcher);) {
        batcher_await_batch(batcher, &batch);
        assert_string_equal(batch.fault.text, "");
        check_batch(&recording, &batch, &expected, &result);
    }
    assert_true(batch.index > ROWS / SLICE / 2);
    batcher_take_notice(batcher, &result.notice);
    batch_free(&batch);
    batcher_close(batcher);
    for (size_t i = 0; i < COUNT_OF(files) && files[i]; i++)
        fclose(files[i]);
    return result;
}

/* Only its lost rows are missing, in a recording and in a live run. Gives the live result. */
static struct result assert_kept(struct recording recording, const struct recording *labels,
                                 double tolerance)
{
    struct result result;
    for (int live = 0; live < 2; live++) {
        result = read_with(recording, labels,
                           (struct batcher_options){.keeps_drift = true, .live = live});
        assert_int_equal(result.missing, recording.lost);
        assert_int_equal(result.dropped, 0);
        assert_int_equal(result.mislabelled, 0);
        assert_near(result.worst_lead, 0, tolerance);
        assert_string_equal(result.notice.text, "");
    }
    return result;
}

TEST(test_exact_times_slip_no_row_and_give_the_lead_with_its_fraction)
{
    for (int ppm = -500; ppm <= 500; ppm += 1000) {
        struct result result = assert_kept(
            (struct recording){.clock = CLOCK_TIME, .ppm = ppm, .start = -10.3}, NULL, 0.002);
        assert_near(1e6 * result.fit.line.slope, ppm, 0.1);
    }
}

TEST(test_index_that_skips_or_repeats_one_count_slips_no_row)
{
    assert_kept((struct recording){.clock = CLOCK_INDEX, .ppm = 500}, NULL, 0.5);
    assert_kept((struct recording){.clock = CLOCK_INDEX, .ppm = -500}, NULL, 0.5);
}

TEST(test_rounded_times_and_jitter_slip_no_row)
{
    assert_kept((struct recording){.clock = CLOCK_TIME, .ppm = 300, .start = -5, .rounding = 4},
                NULL, 0.6);
    assert_kept((struct recording){.clock = CLOCK_TIME, .ppm = -300, .start = -5, .jitter = 4},
                NULL, 3);
}

TEST(test_bursts_give_the_lead_of_their_envelope)
{
    struct result result = assert_kept(
        (struct recording){.clock = CLOCK_TIME, .ppm = -100, .start = -5, .jitter = 4, .burst = 40},
        NULL, 3);
    assert_near(1e6 * result.fit.line.slope, -100, 25);
}

TEST(test_real_gaps_are_filled_and_have_no_lead)
{
    struct recording recording = {
        .clock = CLOCK_TIME, .ppm = 500, .lost_at = 300 * SLICE, .lost = 2 * SLICE};
    assert_int_equal(assert_kept(recording, NULL, 0.002).without_lead, 2);
    recording.lost = 1;
    assert_kept(recording, NULL, 0.002);
    assert_kept((struct recording){.clock = CLOCK_INDEX, .ppm = 500, .lost_at = 9500, .lost = 3},
                NULL, 0.5);
}

TEST(test_drift_from_before_the_run_is_not_carried_into_it)
{
    struct recording recording = {.clock = CLOCK_TIME, .ppm = -500, .start = -10000};
    assert_near(assert_kept(recording, NULL, 0.002).last_lead, 500e-6 * (ROWS - 10000), 0.6);
}

TEST(test_labels_with_a_clock_of_their_own_stay_with_the_input)
{
    assert_kept((struct recording){.clock = CLOCK_TIME, .ppm = 500},
                &(struct recording){.clock = CLOCK_TIME, .ppm = -300}, 0.002);
    assert_kept((struct recording){.clock = CLOCK_INDEX, .ppm = -500},
                &(struct recording){.clock = CLOCK_INDEX, .ppm = 300}, 0.5);
}

TEST(test_without_the_option_rows_slip_and_there_is_no_lead)
{
    struct result result = read_with((struct recording){.clock = CLOCK_TIME, .ppm = 500}, NULL,
                                     (struct batcher_options){.live = true});
    assert_int_equal(result.dropped, 20);
    assert_true(isnan(result.last_lead));
    assert_says(result.notice.text, "drifts");
}

/* At 1,000 ppm, three hours withhold eleven seconds, as thirty hours do at 100 ppm. The ring asks
 * for rows by their numbers as they are delivered. */
static void run_live_for_hours(enum clock_kind clock, double ppm)
{
    const double rate = 10, speed = 1 + 1e-6 * ppm;
    struct aligner_settings settings = {.kind = clock,
                                        .name = "in",
                                        .rate = rate,
                                        .time_unit = 1,
                                        .live = true,
                                        .timed = true,
                                        .drift = DRIFT_KEPT};
    struct aligner aligner = aligner_create(&arena, settings, 2);
    struct error error;
    double given = 0, row[2];
    for (int number = 0; number < 3 * 3600 * rate; number++) {
        double now = number / speed / rate;
        struct matrix room = aligner_room(&aligner);
        AT(room, 0, 0) = number;
        AT(room, 0, 1) = clock == CLOCK_TIME ? EPOCH + now : round(number / speed);
        aligner_add(&aligner, 1, now);
        if (!aligner.has_start) {
            assert_int_equal(aligner_find_start(&aligner, false, &error), STATUS_OK);
            if (aligner.has_start)
                aligner_set_origin(&aligner, aligner.start, 0, 0.6);
            continue;
        }
        aligner_note_ring(&aligner, number, now);
        for (size_t filled = 1; filled == 1;) {
            filled = 0;
            aligner_place(&aligner, false, matrix_over(row, 1, 2), &filled, &error);
            assert_true(filled == 0 || row[0] == given);
            assert_true(filled == 0 || fabs(given + row[1] - given / speed) < 0.51);
            given += (double)filled;
        }
        assert_false(aligner_explain_absence(&aligner, &error));
    }
    assert_near(given, 3 * 3600 * rate, 2);
    assert_int_equal(aligner.guard.steps, 0);
}

TEST(test_drift_of_many_seconds_is_no_step_and_leaves_no_node_behind)
{
    for (int ppm = -1000; ppm <= 1000; ppm += 2000) {
        run_live_for_hours(CLOCK_TIME, ppm);
        run_live_for_hours(CLOCK_INDEX, ppm);
    }
}

RUN_TESTS(cmocka_unit_test(test_exact_times_slip_no_row_and_give_the_lead_with_its_fraction),
          cmocka_unit_test(test_index_that_skips_or_repeats_one_count_slips_no_row),
          cmocka_unit_test(test_rounded_times_and_jitter_slip_no_row),
          cmocka_unit_test(test_bursts_give_the_lead_of_their_envelope),
          cmocka_unit_test(test_real_gaps_are_filled_and_have_no_lead),
          cmocka_unit_test(test_drift_from_before_the_run_is_not_carried_into_it),
          cmocka_unit_test(test_labels_with_a_clock_of_their_own_stay_with_the_input),
          cmocka_unit_test(test_without_the_option_rows_slip_and_there_is_no_lead),
          cmocka_unit_test(test_drift_of_many_seconds_is_no_step_and_leaves_no_node_behind))
