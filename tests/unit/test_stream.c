/* Tests of stream/: the decoders, the chain of stages, the table of sources, and the batcher. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "check.h"
#include "stream/dsp/conditioner.h"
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
        struct chain chain = chain_create(
            &arena, &(struct stage_settings){.rate = 1, .highpass = corner}, ROLE_INPUT, 3);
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

static const struct stage_settings both_stages = {.rate = 100, .highpass = 5, .taps = 3};

/* Runs rows of one channel through a chain that may not write to them, and copies the result. */
static struct samples run_chain(struct chain *chain, const double *values, size_t rows)
{
    struct buffer changed = {0}, widened = {0};
    double *input = arena_copy(&arena, values, rows, sizeof *values);
    struct samples result = chain_execute(chain, samples_of(matrix_over(input, rows, 1)), true,
                                          (struct chain_room){false, &changed, &widened});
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
    conditioner_apply(&conditioner, &batch, true);
    batch.gaps = NULL;
    batch.streams[ROLE_INPUT] = samples_of(matrix_over(steady, 3, 1));
    conditioner_apply(&conditioner, &batch, true);
    assert_memory_equal(batch.gaps, ((uint8_t[]){1, 1, 0}), 3);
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
        type->select(source, (struct source_selection){picks, 2, true, NULL}, &precision, &error),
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
    assert_false(type->progress(source).has_new_writer);

    assert_int_equal(type->reconnect(source, &error), STATUS_OK);
    send_text(source, "a,b\n7,8\n9,10\n11,12\n");
    assert_int_equal(type->read_rows(source, rows, &filled, &error), STATUS_OK);
    assert_true(type->progress(source).has_new_writer);
    assert_int_equal(filled, COUNT_OF(expected));
    assert_memory_equal(rows.data, expected, sizeof expected);

    assert_int_equal(type->reconnect(source, &error), STATUS_OK);
    send_text(source, "a,c\n1,2\n3,4\n5,6\n");
    assert_int_equal(type->read_rows(source, rows, &filled, &error), STATUS_BAD_INPUT);
    assert_says(error.text, "other channels than the first");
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
          cmocka_unit_test(test_rejoining_skips_the_past_of_an_old_run_and_a_long_outage))
