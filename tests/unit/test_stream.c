#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "check.h"
#include "stream/dsp/highpass.h"
#include "stream/formats/format.h"
#include "stream/input/batcher.h"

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
        struct highpass filter = highpass_create(&arena, corner, 3);
        double row[3];
        for (int t = 0; t < 2000; t++) {
            row[0] = cos(2 * M_PI * frequencies[f] * t);
            row[1] = sin(2 * M_PI * frequencies[f] * t);
            row[2] = 60000;
            highpass_apply(&filter, samples_of(matrix_over(row, 1, 3)),
                           samples_of(matrix_over(row, 1, 3)));
            assert_near(row[2], 0, 0);
        }
        double ratio = tan(M_PI * corner) / tan(M_PI * frequencies[f]);
        assert_near(hypot(row[0], row[1]), 1 / sqrt(1 + pow(ratio, 4)), 1e-9);
    }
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

RUN_TESTS(cmocka_unit_test(test_rejoining_skips_the_past_of_an_old_run_and_a_long_outage),
          cmocka_unit_test(test_csv_reads_the_same_however_it_is_saved_and_cut),
          cmocka_unit_test(test_raw_reads_the_same_however_it_is_cut),
          cmocka_unit_test(test_first_row_that_could_be_names_or_a_sample_is_not_guessed),
          cmocka_unit_test(test_highpass_has_the_butterworth_gain_and_ignores_an_offset))
