/* Tests of stream/: the decoders, the chain of stages, the table of sources, and the batcher. */
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "check.h"
#include "stream/dsp/conditioner.h"
#include "stream/file_sink.h"
#include "stream/formats/format.h"
#include "stream/input/batcher.h"
#include "stream/source/source_table.h"

struct decoded {
    struct decoder decoder;
    struct matrix rows;
    struct error error;
};

/* Hands over the bytes in pieces of up to `piece`, as a pipe would. */
static struct decoded decode(struct stream_spec spec, struct span all, size_t piece)
{
    static const size_t picks[] = {0, 1};
    struct decoded result = {
        .decoder = {.spec = &spec, .name = "in", .arena = &arena, .picks = picks, .pick_count = 2},
        .rows = matrix_zeros(&arena, 16, 2)};
    size_t taken = 0, filled = 0;
    for (size_t arrived = 0; result.error.status == STATUS_OK; arrived += piece) {
        bool last = arrived >= all.size;
        size_t size = min_size(arrived, all.size) - taken;
        struct span bytes = {arena_copy(&arena, all.data + taken, size, 1), size};
        if (!result.decoder.has_layout)
            spec.format->read_header(&result.decoder, &bytes, last, &result.error);
        if (result.decoder.has_layout)
            spec.format->read_rows(&result.decoder, &bytes, last, samples_of(result.rows), &filled,
                                   &result.error);
        taken += size - bytes.size;
        if (last)
            break;
    }
    result.rows.rows = filled;
    result.decoder.spec = NULL;
    return result;
}

static void assert_decodes(struct stream_spec spec, struct span bytes)
{
    static const double expected[] = {0.5, -0.25, 0.125, 0};
    for (size_t piece = 1; piece <= bytes.size; piece++) {
        struct decoded result = decode(spec, bytes, piece);
        assert_string_equal(result.error.text, "");
        assert_int_equal(result.rows.rows, 2);
        assert_memory_equal(result.rows.data, expected, sizeof expected);
    }
}

TEST(test_csv_reads_the_same_however_it_is_saved_and_cut)
{
    static const char *const texts[] = {
        "a,b\n0.5,-0.25\n0.125,0\n",
        "0.5,-0.25\n0.125,0",
        "\ufeffa,b\r\n.5,-2.5e-1\r\n\r\n+0.125,0.\r\n",
        "\"a,1\", \"b\"\r \"0.5\" , -0.25\r0.125,\t0\r",
        "a,b,note\n0.5,-0.25,\"x, y\"\n0.125,0,\n",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        assert_decodes((struct stream_spec){.format = &format_csv}, span_of(texts[i]));
}

TEST(test_raw_reads_the_same_however_it_is_cut)
{
    static const int16_t shorts[] = {16384, -8192, 9, 4096, 0, 9};
    static const float floats[] = {0.5F, -0.25F, 0.125F, 0};
    assert_decodes((struct stream_spec){.format = &format_s16, .width = 3},
                   (struct span){(const uint8_t *)shorts, sizeof shorts});
    assert_decodes((struct stream_spec){.format = &format_f32, .width = 2},
                   (struct span){(const uint8_t *)floats, sizeof floats});
}

TEST(test_first_row_that_could_be_names_or_a_sample_is_not_guessed)
{
    static const char *const texts[] = {"0,1,2\n4,5,6\n", "1,x,3\n4,5,6\n"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        struct decoded result =
            decode((struct stream_spec){.format = &format_csv}, span_of(texts[i]), 64);
        assert_says(result.error.text, "header to true or false");
    }
}

TEST(test_highpass_has_the_butterworth_gain_and_ignores_an_offset)
{
    const double corner = 0.05, frequencies[] = {0.01, 0.05, 0.2};
    for (size_t f = 0; f < COUNT_OF(frequencies); f++) {
        struct chain chain =
            chain_create(&arena, &(struct stage_settings){.rate = 1, .prefilters.highpass = corner},
                         ROLE_INPUT, 3);
        double row[3];
        for (int t = 0; t < 2000; t++) {
            row[0] = cos(2 * M_PI * frequencies[f] * t);
            row[1] = sin(2 * M_PI * frequencies[f] * t);
            row[2] = 60000;
            chain_execute(&chain, samples_of(matrix_over(row, 1, 3)), true,
                          (struct chain_room){.in_place = true});
            assert_near(row[2], 0, 0);
        }
        double ratio = tan(M_PI * corner) / tan(M_PI * frequencies[f]);
        assert_near(hypot(row[0], row[1]), 1 / sqrt(1 + pow(ratio, 4)), 1e-9);
    }
}

static const struct stage_settings both_stages = {.rate = 100, .prefilters.highpass = 5, .taps = 3};

/* Runs rows of one channel through a chain that may not write to them, and copies the result. */
static struct samples run_chain(struct chain *chain, const double *values, size_t rows)
{
    struct buffer changed = {0}, widened = {0};
    double *input = arena_copy(&arena, values, rows, sizeof *values);
    struct samples result =
        chain_execute(chain, samples_of(matrix_over(input, rows, 1)), true,
                      (struct chain_room){.changed = &changed, .widened = &widened});
    assert_memory_equal(input, values, rows * sizeof *values);
    result = samples_clone(&arena, result, PRECISION_F64);
    buffer_free(&changed);
    buffer_free(&widened);
    return result;
}

TEST(test_chain_without_stages_copies_nothing)
{
    double values[] = {1, 2};
    struct chain chain = chain_create(&arena, &(struct stage_settings){.taps = 1}, ROLE_INPUT, 1);
    struct samples result =
        chain_execute(&chain, samples_of(matrix_over(values, 2, 1)), true, (struct chain_room){0});
    assert_false(chain.plan.enabled);
    assert_ptr_equal(result.data, values);
}

TEST(test_reference_is_high_passed_but_has_no_taps)
{
    struct stage_plan input = chain_plan(&both_stages, ROLE_INPUT);
    struct stage_plan reference = chain_plan(&both_stages, ROLE_REFERENCE);
    assert_true(input.expansion == 3 && input.delay == 2 && input.adds_digits);
    assert_true(reference.expansion == 1 && reference.delay == 0 && reference.adds_digits);
}

TEST(test_taps_delay_each_channel_across_batches)
{
    static const double expected[] = {3, 2, 1, 4, 3, 2};
    struct chain chain = chain_create(&arena, &(struct stage_settings){.taps = 3}, ROLE_INPUT, 1);
    assert_memory_equal(run_chain(&chain, (double[]){1, 2}, 2).data, ((double[]){1, 0, 0, 2, 1, 0}),
                        sizeof expected);
    assert_memory_equal(run_chain(&chain, (double[]){3, 4}, 2).data, expected, sizeof expected);
}

TEST(test_chain_gives_the_same_bits_after_a_reset_however_the_rows_are_cut)
{
    static const double values[] = {7, -1, 4, 4, 0.5, 9};
    struct chain chain = chain_create(&arena, &both_stages, ROLE_INPUT, 1);
    struct samples whole = run_chain(&chain, values, COUNT_OF(values));
    chain_reset(&chain);
    for (size_t t = 0; t < COUNT_OF(values); t++)
        assert_memory_equal(run_chain(&chain, values + t, 1).data, samples_row(whole, t),
                            3 * sizeof(double));
}

TEST(test_missing_start_is_marked_through_the_taps_and_causes_no_transient)
{
    double gap[] = {NAN, NAN, NAN}, steady[] = {500, 500, 500};
    struct conditioner conditioner = conditioner_create(&arena, &both_stages, ROLE_INPUT, 1);
    struct batch batch = {.rows = 3, .streams[ROLE_INPUT] = samples_of(matrix_over(gap, 3, 1))};
    conditioner_apply(&conditioner, &batch, true, (struct joints){0});
    batch.gaps = NULL;
    batch.streams[ROLE_INPUT] = samples_of(matrix_over(steady, 3, 1));
    conditioner_apply(&conditioner, &batch, true, (struct joints){0});
    for (size_t t = 0; t < 3; t++)
        assert_int_equal(batch.gaps[t],
                         GAP_BIT_SETTLING(ROLE_INPUT) | (t < 2 ? GAP_BIT_MISSING(ROLE_INPUT) : 0));
    assert_int_equal(conditioner.missing_rows, 3);
    for (size_t t = 0; t < 3; t++)
        assert_near(samples_get(batch.streams[ROLE_INPUT], t, 0), 0, 0);
    batch_free(&batch);
}

/* Takes in data until the source has ended, which it must soon. */
static void receive_all(struct source *source)
{
    struct error error;
    for (int i = 0; i < 5 && !source->ended; i++)
        assert_int_equal(source->type->receive(source, &error), STATUS_OK);
    assert_int_equal(source->type->descriptor(source, true), -1);
}

static struct source *open_source(const struct stream_spec *spec, bool live)
{
    struct source *source = NULL;
    struct error error;
    assert_int_equal(source_type_of(spec)->open(&arena, spec, live, &source, &error), STATUS_OK);
    return source;
}

TEST(test_stream_without_a_path_has_no_source)
{
    assert_null(source_type_of(&(struct stream_spec){0}));
}

TEST(test_source_gives_scaled_samples_and_then_an_unscaled_clock)
{
    static const int16_t stored[] = {40, 16384, 41, -8192};
    static const size_t picks[] = {1, 0};
    static const double expected[] = {0.5, 40, -0.25, 41};
    char path[32];
    int fd = memfd_create("in", 0);
    assert_int_equal(write(fd, stored, sizeof stored), sizeof stored);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    struct stream_spec spec = {.path = path, .format = &format_s16, .width = 2};
    struct source *source = open_source(&spec, false);
    const struct source_type *type = source->type;
    struct matrix rows = matrix_zeros(&arena, 3, 2);
    enum precision precision;
    struct error error;
    size_t filled = 0;
    receive_all(source);
    assert_int_equal(type->read_layout(source, &error), STATUS_OK);
    assert_true(source->is_file && source->layout->width == 2);
    assert_int_equal(
        type->select(source,
                     (struct source_selection){.picks = picks, .count = 2, .has_clock = true},
                     &precision, &error),
        STATUS_OK);
    assert_int_equal(precision, PRECISION_F64);
    assert_int_equal(type->read_rows(source, samples_of(rows), &filled, &error), STATUS_OK);
    assert_int_equal(filled, 2);
    assert_memory_equal(rows.data, expected, sizeof expected);
    assert_int_equal(type->progress(source).consumed, sizeof stored);
    type->close(source);
    close(fd);
}

/* One writer of a FIFO comes, sends the text, and goes. */
static void send_text(struct source *source, const char *text)
{
    int fd = open(source->name, O_WRONLY | O_CLOEXEC);
    dprintf(fd, "%s", text);
    close(fd);
    receive_all(source);
}

TEST(test_live_source_takes_a_new_writer_only_with_the_same_channels)
{
    static const size_t picks[] = {1};
    static const double expected[] = {2, 4, 6, 8, 10, 12};
    char folder[] = "/tmp/dasf-test-XXXXXX", path[64];
    assert_non_null(mkdtemp(folder));
    snprintf(path, sizeof path, "%s/in", folder);
    assert_int_equal(mkfifo(path, 0600), 0);
    struct stream_spec spec = {.path = path};
    struct source *source = open_source(&spec, true);
    const struct source_type *type = source->type;
    struct samples rows = samples_of(matrix_zeros(&arena, 9, 1));
    enum precision precision;
    struct error error;
    size_t filled = 0;

    send_text(source, "a,b\n1,2\n3,4\n5,6\n99,9"); /* it dies in the middle of a row */
    assert_int_equal(type->read_layout(source, &error), STATUS_OK);
    assert_int_equal(type->select(source, (struct source_selection){.picks = picks, .count = 1},
                                  &precision, &error),
                     STATUS_OK);
    assert_int_equal(type->read_rows(source, rows, &filled, &error), STATUS_OK);
    assert_false(type->progress(source).new_writers);

    assert_int_equal(type->reconnect(source, &error), STATUS_OK);
    send_text(source, "a,b\n7,8\n9,10\n11,12\n");
    assert_int_equal(type->read_rows(source, rows, &filled, &error), STATUS_OK);
    assert_true(type->progress(source).new_writers);
    assert_int_equal(filled, COUNT_OF(expected));
    assert_memory_equal(rows.data, expected, sizeof expected);

    assert_int_equal(type->reconnect(source, &error), STATUS_OK);
    send_text(source, "a,c\n1,2\n3,4\n5,6\n");
    assert_int_equal(type->read_rows(source, rows, &filled, &error), STATUS_OK);
    assert_says(source->notice.text, "has no channel \"b\"");
    type->close(source);
    unlink(path);
    rmdir(folder);
}

/* Passes to a batch of two rows, and asserts its values, which it must reach in a few steps. */
static void assert_reaches(struct batcher *batcher, uint64_t index, double first, double second)
{
    struct batch batch = {0};
    batcher_pass(batcher, index);
    for (int step = 0; step < 5 && (step == 0 || batch.index < index); step++)
        batcher_await_batch(batcher, &batch);
    assert_string_equal(batch.fault.text, "");
    assert_true(batch.index == index && batch.rows == 2 && !batch.gaps);
    assert_near(samples_get(batch.streams[ROLE_INPUT], 0, 0), first, 0);
    assert_near(samples_get(batch.streams[ROLE_INPUT], 1, 0), second, 0);
    batch_free(&batch);
}

TEST(test_rejoining_skips_the_past_of_an_old_run_and_a_long_outage)
{
    const uint64_t age = 1000000000000;
    char path[32];
    int fd = memfd_create("in", 0);
    dprintf(fd, "n,a\n2000000000000,1\n2000000000001,2\n4000000000000,3\n4000000000001,4\n");
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    struct stream_spec specs[ROLE_COUNT] = {
        [ROLE_INPUT] = {.path = path, .clock = CLOCK_INDEX, .clock_column = {.text = "n"}}};
    struct batcher *batcher;
    const struct input_shape *shape;
    struct error error;
    assert_int_equal(
        batcher_open(specs, (struct batcher_options){.node = "a", .batch = 2}, &batcher, &error),
        STATUS_OK);
    assert_int_equal(batcher_await_shape(batcher, &shape, &error), STATUS_OK);
    batcher_begin(batcher, (struct timing){.clock = CLOCK_INDEX, .start = 0});
    assert_reaches(batcher, age, 1, 2);
    assert_in_range(batcher_progress(batcher).missing, 0, 4);
    assert_reaches(batcher, 2 * age, 3, 4);
    assert_near((double)batcher_progress(batcher).missing, 2 * (double)age, 4);
    batcher_close(batcher);
    close(fd);
}

/* A file in memory. */
struct memory_file {
    int fd;
    char path[32];
};

static struct memory_file memory_file(void)
{
    struct memory_file file = {.fd = memfd_create("in", 0)};
    snprintf(file.path, sizeof file.path, "/proc/self/fd/%d", file.fd);
    return file;
}

static struct batcher *begin(const struct stream_spec *specs, struct batcher_options options)
{
    struct batcher *batcher;
    const struct input_shape *shape;
    struct error error;
    options.node = "a";
    options.rate = 100;
    assert_int_equal(batcher_open(specs, options, &batcher, &error), STATUS_OK);
    assert_int_equal(batcher_await_shape(batcher, &shape, &error), STATUS_OK);
    batcher_begin(batcher, (struct timing){.rate = 100, .clock = shape->timing.clock});
    return batcher;
}

#define MOST_ROWS 4000

/* Everything that a batcher delivers, as rows of: the gap bits, the class, and the input. */
static struct matrix read_whole(const struct stream_spec *specs, struct batcher_options options)
{
    struct batcher *batcher = begin(specs, options);
    struct slicing slicing = slicing_of(options.batch, options.latency, 100);
    struct matrix all = matrix_zeros(&arena, MOST_ROWS, 2 + max_size(options.taps, 1));
    struct batch batch = {0};
    size_t rows = 0;
    for (uint64_t index = 0; !batcher_ended(batcher); index++) {
        batcher_await_batch(batcher, &batch);
        assert_string_equal(batch.fault.text, "");
        assert_true(batch.index == index && rows + batch.rows <= MOST_ROWS);
        assert_true(batcher_ended(batcher) == (batch.rows != slicing_rows(slicing, index)));
        for (size_t t = 0; t < batch.rows; t++, rows++) {
            AT(all, rows, 0) = batch.gaps ? batch.gaps[t] : 0;
            AT(all, rows, 1) =
                specs[ROLE_LABELS].path ? samples_get(batch.streams[ROLE_LABELS], t, 0) : 0;
            for (size_t c = 2; c < all.cols; c++)
                AT(all, rows, c) = samples_get(batch.streams[ROLE_INPUT], t, c - 2);
        }
    }
    assert_near(batcher_progress(batcher).fraction, 1, 0);
    batch_free(&batch);
    batcher_close(batcher);
    return matrix_rows(all, 0, rows);
}

TEST(test_samples_gaps_and_classes_do_not_depend_on_batches_or_slices)
{
    struct memory_file files[] = {memory_file(), memory_file()};
    const char *paths[] = {files[0].path, files[1].path};
    for (int t = 0; t < 1500; t++) {
        bool lacks = t < 9 || (t >= 300 && t < 340) || t == 555 || (t >= 695 && t < 703);
        dprintf(files[t >= 700].fd, "%f\n", lacks ? NAN : 40 + sin(t * t) + 9 * (t % 97 == 0));
    }
    struct stream_spec specs[ROLE_COUNT] = {
        [ROLE_INPUT] = {.path = paths[0], .paths = paths, .path_count = 2}};
    specs[ROLE_LABELS] = specs[ROLE_INPUT];
    specs[ROLE_LABELS].has_above = true;
    specs[ROLE_LABELS].above = 3;
    specs[ROLE_LABELS].widen = 0.12;
    struct batcher_options options = {
        .prefilters = {.highpass = 2, .notches = {25}, .notch_count = 1}, .taps = 2};
    struct matrix whole = read_whole(specs, options);
    assert_int_equal(whole.rows, 1500);
    assert_true(AT(whole, 1455 - 13, 1) == 2 && AT(whole, 1455 - 12, 1) == 1);
    assert_true(AT(whole, 345, 0) == GAP_BIT_SETTLING(ROLE_INPUT) && AT(whole, 345, 1) == 0);
    static const struct {
        size_t batch;
        double latency;
    } cuts[] = {{1, 0}, {100, 0}, {100, 0.07}, {333, 0.01}, {700, 0.5}, {1495, 0}};
    for (size_t i = 0; i < COUNT_OF(cuts); i++) {
        options.batch = cuts[i].batch;
        options.latency = cuts[i].latency;
        struct matrix cut = read_whole(specs, options);
        assert_int_equal(cut.rows, whole.rows);
        assert_memory_equal(cut.data, whole.data, whole.rows * whole.cols * sizeof(double));
    }
    close(files[0].fd);
    close(files[1].fd);
}

/* The rows that settle after one hole in white noise at 100 Hz. */
static size_t rows_settling(double highpass, int hole)
{
    struct memory_file file = memory_file();
    for (int t = 0; t < MOST_ROWS; t++)
        dprintf(file.fd, "%f\n", t >= 1000 && t < 1000 + hole ? NAN : sin(t * t));
    struct stream_spec specs[ROLE_COUNT] = {[ROLE_INPUT] = {.path = file.path}};
    struct matrix all =
        read_whole(specs, (struct batcher_options){.prefilters.highpass = highpass});
    size_t count = 0;
    for (size_t t = 0; t < all.rows; t++)
        count += AT(all, t, 0) == GAP_BIT_SETTLING(ROLE_INPUT);
    close(file.fd);
    return count;
}

/* A high-pass at f Hz decays by 1/e in 1 / (√2 π f) seconds: 22.5 rows at 1 Hz. */
TEST(test_settling_follows_the_length_of_the_hole_and_the_decay)
{
    assert_int_equal(rows_settling(0, 100), 0);
    assert_in_range(rows_settling(0.1, 1), 0, 25);
    assert_in_range(rows_settling(1, 1), 1, 3 * 22);
    assert_in_range(rows_settling(1, 100), 4 * 22, 7 * 22);
    assert_in_range(rows_settling(0.1, 100), 3 * 225, 7 * 225);
}

TEST(test_slice_from_a_pipe_waits_only_for_its_rows_and_for_widen)
{
    for (size_t widen = 0; widen <= 3; widen += 3) {
        int ends[2];
        char path[32];
        assert_int_equal(pipe(ends), 0);
        snprintf(path, sizeof path, "/proc/self/fd/%d", ends[0]);
        struct stream_spec specs[ROLE_COUNT] = {
            [ROLE_INPUT] = {.path = path},
            [ROLE_LABELS] = {.path = path, .has_above = true, .widen = (double)widen / 100}};
        dprintf(ends[1], "level\n1\n");
        struct batcher *batcher =
            begin(specs, (struct batcher_options){.batch = 20, .latency = 0.05});
        struct batch batch = {0};
        assert_false(batcher_fill(batcher, &batch));
        for (size_t written = 2; written < 50; written++) {
            dprintf(ends[1], "1\n");
            batcher_wait(batcher, -1);
            bool is_due = written > widen && (written - widen) % 5 == 0;
            assert_true(batcher_fill(batcher, &batch) == is_due);
        }
        batch_free(&batch);
        batcher_close(batcher);
        close(ends[0]);
        close(ends[1]);
    }
}

TEST(test_slices_in_an_outage_are_skipped_and_the_rows_after_it_settle)
{
    const uint64_t resumes = 1000000000000; /* the first row of a batch of 10, in 3 slices */
    struct memory_file file = memory_file();
    for (uint64_t t = 0; t < 80; t++)
        dprintf(file.fd, "%" PRIu64 ",%f\n", t < 40 ? t : resumes + t - 40, sin((double)(t * t)));
    struct stream_spec specs[ROLE_COUNT] = {
        [ROLE_INPUT] = {.path = file.path, .clock = CLOCK_INDEX, .clock_column = {.text = "1"}}};
    specs[ROLE_LABELS] = specs[ROLE_INPUT];
    specs[ROLE_LABELS].has_above = true;
    specs[ROLE_LABELS].widen = 0.08;
    struct batcher *batcher = begin(
        specs, (struct batcher_options){.batch = 10, .latency = 0.04, .prefilters.highpass = 1});
    struct batch batch = {0};
    batcher_pass(batcher, resumes / 10 * 3);
    for (int step = 0; step < 30 && batch.index < resumes / 10 * 3; step++) {
        batcher_await_batch(batcher, &batch);
        bool in_outage = batch.index >= 12 && batch.index < resumes / 10 * 3;
        assert_true(in_outage ==
                    (batch.gaps && (batch.gaps[batch.rows - 1] & GAP_BIT_MISSING(ROLE_INPUT))));
    }
    assert_true(batch.index == resumes / 10 * 3 && batch.rows == 3);
    assert_true(batch.gaps && batch.gaps[0] == GAP_BIT_SETTLING(ROLE_INPUT));
    assert_true(batcher_progress(batcher).missing == resumes - 40);
    batch_free(&batch);
    batcher_close(batcher);
    close(file.fd);
}

TEST(test_csv_header_quotes_names_and_guards_against_formulas)
{
    struct buffer text = {0};
    struct encoder encoder = {.width = 3, .names = (const char *[]){"Fp1", "=a,\"b\"", "-"}};
    format_csv.write_header(&encoder, 0, &text);
    assert_string_equal((char *)text.data, "sample,Fp1,\"'=a,\"\"b\"\"\",'-\n");
    buffer_free(&text);
}

TEST(test_widest_output_is_reopened_only_with_the_same_names)
{
    struct memory_file file = memory_file();
    const char **names = arena_take(&arena, MAX_FILTER_ROWS, sizeof *names);
    struct matrix rows = matrix_zeros(&arena, 2, MAX_FILTER_ROWS);
    for (size_t c = 0; c < MAX_FILTER_ROWS; c++) {
        names[c] = "a name that is rather long";
        AT(rows, 1, c) = -M_PI * 1e-100;
    }
    struct encoder encoder = {.width = MAX_FILTER_ROWS, .precision = PRECISION_F64, .names = names};
    const struct sink fresh = {.path = file.path, .format = &format_csv, .cancel_fd = -1};
    struct sink sink = fresh;
    struct error error;
    assert_int_equal(file_sink_type.open(&sink, 0, &error, &error), STATUS_OK);
    assert_int_equal(file_sink_type.write(&sink, &encoder, 0, rows, &error), STATUS_OK);
    assert_int_equal(file_sink_type.close(&sink, &error), STATUS_OK);
    sink = fresh;
    assert_true(file_sink_type.reopen(&sink, &encoder, 9) && sink.written.next_sample == 2);
    assert_int_equal(file_sink_type.close(&sink, &error), STATUS_OK);
    names[7] = "another";
    sink = fresh;
    assert_false(file_sink_type.reopen(&sink, &encoder, 9));
    close(file.fd);
}

RUN_TESTS(cmocka_unit_test(test_csv_reads_the_same_however_it_is_saved_and_cut),
          cmocka_unit_test(test_raw_reads_the_same_however_it_is_cut),
          cmocka_unit_test(test_first_row_that_could_be_names_or_a_sample_is_not_guessed),
          cmocka_unit_test(test_highpass_has_the_butterworth_gain_and_ignores_an_offset),
          cmocka_unit_test(test_chain_without_stages_copies_nothing),
          cmocka_unit_test(test_reference_is_high_passed_but_has_no_taps),
          cmocka_unit_test(test_taps_delay_each_channel_across_batches),
          cmocka_unit_test(test_chain_gives_the_same_bits_after_a_reset_however_the_rows_are_cut),
          cmocka_unit_test(test_missing_start_is_marked_through_the_taps_and_causes_no_transient),
          cmocka_unit_test(test_stream_without_a_path_has_no_source),
          cmocka_unit_test(test_source_gives_scaled_samples_and_then_an_unscaled_clock),
          cmocka_unit_test(test_live_source_takes_a_new_writer_only_with_the_same_channels),
          cmocka_unit_test(test_rejoining_skips_the_past_of_an_old_run_and_a_long_outage),
          cmocka_unit_test(test_samples_gaps_and_classes_do_not_depend_on_batches_or_slices),
          cmocka_unit_test(test_settling_follows_the_length_of_the_hole_and_the_decay),
          cmocka_unit_test(test_slice_from_a_pipe_waits_only_for_its_rows_and_for_widen),
          cmocka_unit_test(test_slices_in_an_outage_are_skipped_and_the_rows_after_it_settle),
          cmocka_unit_test(test_csv_header_quotes_names_and_guards_against_formulas),
          cmocka_unit_test(test_widest_output_is_reopened_only_with_the_same_names))
