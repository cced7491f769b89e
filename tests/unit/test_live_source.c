/* What a live source makes of the bytes that faulty sensors send, however they are cut. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/bounds.h"
#include "check.h"
#include "stream/formats/iso_time.h"
#include "stream/source/source_table.h"

#define BYTES(text) ((struct span){(const uint8_t *)(text), sizeof(text) - 1})

/* A live source on a FIFO, of which the first and the last column are selected. */
struct rig {
    char folder[32], path[64];
    struct stream_spec spec;
    struct source *source;
    int writer;
    size_t picks[2], filled;
    struct matrix rows;
};

static void open_rig(struct rig *rig, struct stream_spec spec)
{
    *rig = (struct rig){.folder = "/tmp/dasf-test-XXXXXX", .spec = spec};
    assert_non_null(mkdtemp(rig->folder));
    snprintf(rig->path, sizeof rig->path, "%s/in", rig->folder);
    assert_int_equal(mkfifo(rig->path, 0600), 0);
    rig->spec.path = rig->path;
    rig->rows = matrix_zeros(&arena, 64, 2);
    assert_int_equal(source_type_of(&rig->spec)
                         ->open(&arena, &rig->spec, true, &rig->source, &(struct error){0}),
                     STATUS_OK);
    rig->writer = open(rig->path, O_WRONLY | O_CLOEXEC);
}

static void close_rig(struct rig *rig)
{
    close(rig->writer);
    rig->source->type->close(rig->source);
    unlink(rig->path);
    rmdir(rig->folder);
}

static void take_rows(struct rig *rig)
{
    struct source *source = rig->source;
    struct error error;
    assert_int_equal(source->type->receive(source, &error), STATUS_OK);
    if (!source->layout) {
        assert_int_equal(source->type->read_layout(source, &error), STATUS_OK);
        if (!source->layout)
            return;
        rig->picks[1] = source->layout->width - 1;
        struct source_selection selection = {
            .picks = rig->picks, .count = 2, .has_clock = rig->spec.clock != CLOCK_NONE};
        assert_int_equal(source->type->select(source, selection, &(enum precision){0}, &error),
                         STATUS_OK);
    }
    assert_int_equal(source->type->read_rows(source, samples_of(rig->rows), &rig->filled, &error),
                     STATUS_OK);
}

static void send_bytes(struct rig *rig, struct span bytes, size_t piece)
{
    while (bytes.size > 0) {
        ssize_t count = write(rig->writer, bytes.data, min_size(piece, bytes.size));
        assert_true(count > 0);
        span_advance(&bytes, (size_t)count);
        take_rows(rig);
    }
}

/* The first column, then the counts of skipped lines and of new writers. */
static void assert_outcome(const struct rig *rig, const char *expected)
{
    struct source_progress progress = rig->source->type->progress(rig->source);
    struct buffer text = {0};
    for (size_t t = 0; t < rig->filled; t++)
        buffer_printf(&text, "%g ", AT(rig->rows, t, 0));
    buffer_printf(&text, "bad %d new %d", (int)progress.bad_rows, (int)progress.new_writers);
    assert_string_equal((const char *)text.data, expected);
    buffer_free(&text);
}

static void assert_reads(struct stream_spec spec, struct span bytes, const char *expected)
{
    for (size_t piece = 1; piece <= 4096; piece *= 8) {
        struct rig rig;
        open_rig(&rig, spec);
        send_bytes(&rig, bytes, piece);
        assert_outcome(&rig, expected);
        close_rig(&rig);
    }
}

#define READS(text, expected) assert_reads((struct stream_spec){0}, BYTES(text), expected)
#define BETWEEN_ROWS(text, expected) READS("a,b,c\n1,0.5,0.5\n" text "2,0.5,0.5\n", expected)
#define THREE_ROWS "2,0.5,0.5\n3,0.5,0.5\n4,0.5,0.5\n"

TEST(test_message_or_noise_is_no_sample)
{
    BETWEEN_ROWS("WARN: battery low\n", "1 2 bad 1 new 0");
    BETWEEN_ROWS("WARN,battery,low\n", "1 2 bad 1 new 0");
    BETWEEN_ROWS("WARN,a,saturated\n", "1 2 bad 1 new 0");
    BETWEEN_ROWS("1234,WARN,battery low\n", "1 2 bad 1 new 0");
    BETWEEN_ROWS("battery,3.1\n", "1 2 bad 1 new 0");
    BETWEEN_ROWS("2024-01-01 12:00:01,123 WARN low\n", "1 2 bad 1 new 0");
    BETWEEN_ROWS("\0\0\0\0\n\xff\xfe\x01,\x80\r", "1 2 bad 2 new 0");
    BETWEEN_ROWS("# a comment\n\n", "1 2 bad 0 new 0");
    READS("a b c\n1 5 5\n3 sensors found\n2 5 5\n", "1 2 bad 1 new 0");
}

TEST(test_damaged_row_keeps_its_place)
{
    BETWEEN_ROWS("9.5,0.\n", "1 nan 2 bad 1 new 0");
    BETWEEN_ROWS("9.5\n9.5,0.5\n", "1 nan nan 2 bad 2 new 0");
    BETWEEN_ROWS("9.5,0.5,0.5,0.5\n", "1 nan 2 bad 1 new 0");
    BETWEEN_ROWS("9.5,0.5,ovf\n", "1 nan 2 bad 1 new 0");
    BETWEEN_ROWS("9.\0\0\x35,0.5,0.5\n", "1 nan 2 bad 1 new 0");
    BETWEEN_ROWS("WARN: low9.5,0.5,0.5\n", "1 nan 2 bad 1 new 0");
    BETWEEN_ROWS("9.5,0.WARN: low\n5,0.5\n", "1 nan 2 bad 2 new 0");
    BETWEEN_ROWS("9.5,0.5,0.59.5,0.5,0.5\n", "1 nan nan 2 bad 1 new 0");
    BETWEEN_ROWS("9.5,0.59.5,0.5,0.5\n", "1 nan nan 2 bad 1 new 0");
    READS("a,b,c\n9.5,0.\n" THREE_ROWS, "nan 2 3 4 bad 1 new 0");
    READS("a\n1\n0.50.5\nWARN\n2\n", "1 nan nan 2 bad 2 new 0");
}

TEST(test_with_a_clock_a_damaged_row_leaves_only_a_gap)
{
    assert_reads((struct stream_spec){.clock = CLOCK_INDEX},
                 BYTES("a,b,n\n1,5,0\n9,5\n9,5,\n2,5,3\n"), "1 2 bad 2 new 0");
}

TEST(test_stamp_in_nanoseconds_is_read_with_all_its_digits)
{
    struct rig rig;
    open_rig(&rig, (struct stream_spec){.clock = CLOCK_TIME});
    send_bytes(&rig, BYTES("a,t\n1,1709251199980000123\n"), 99);
    assert_near(AT(rig.rows, 0, 1), 1709251199980000123.0, 0);
    close_rig(&rig);
}

TEST(test_line_of_any_length_is_skipped)
{
    struct span line = {memset(arena_take(&arena, 9 * MIB, 1), 'x', 9 * MIB), 9 * MIB};
    struct rig rig;
    open_rig(&rig, (struct stream_spec){0});
    send_bytes(&rig, BYTES("a,b\n1,5\n"), 99);
    send_bytes(&rig, line, 60 * KIB);
    send_bytes(&rig, BYTES("\n2,5\n"), 99);
    assert_outcome(&rig, "1 2 bad 1 new 0");
    assert_says(rig.source->notice.text, "in:3: skipped a line of more than 4 MiB");
    close_rig(&rig);
}

TEST(test_table_is_found_after_a_banner)
{
    READS(
        "ets Jun  8 2016\r\nrst:0x1,boot:0x13\r\n2024 Acme\r\n1.0.3\r\n42\r\na,b,c\r\n" THREE_ROWS,
        "2 3 4 bad 5 new 0");
    READS("\xff\xfe\x80\x01\n\0\0a,b,c\n" THREE_ROWS, "2 3 4 bad 2 new 0");
    READS("a,b,c\nINFO: ready\n" THREE_ROWS, "2 3 4 bad 1 new 0");
    READS(".5,0.5\n" THREE_ROWS, "2 3 4 bad 1 new 0");
    struct selector channels[] = {{"a", false}, {"c", false}};
    assert_reads((struct stream_spec){.channels = channels, .channel_count = 2},
                 BYTES("3\n2\n1\nAcme, Inc, Ohio\ngo...a,b,c\n" THREE_ROWS), "2 3 4 bad 5 new 0");
}

TEST(test_tables_of_every_dialect_are_read_live)
{
    READS("sep=;\na;b\nuV;uV\n1,5;2\n2,5;2\n3,5;2\n", "1.5 2.5 3.5 bad 0 new 0");
    READS("a\n1,5\n2,5\n3,5\n", "1.5 2.5 3.5 bad 0 new 0");
    READS("a,b,\n1,5,\n2,5,\n", "1 2 bad 0 new 0");
    READS("\xff\xfe"
          "a\0,\0b\0\n\0"
          "1\0,\0"
          "5\0\n\0",
          "1 bad 0 new 0");
    assert_reads((struct stream_spec){.header = HEADER_PRESENT}, BYTES("0,1,2\n" THREE_ROWS),
                 "2 3 4 bad 0 new 0");
}

TEST(test_header_among_the_rows_is_a_new_writer)
{
    BETWEEN_ROWS("a,b,c\n", "1 2 bad 0 new 1");
    BETWEEN_ROWS("a,b,c\n7,5,5\na,b,c\n", "1 7 2 bad 0 new 2");
    READS("a,b,c\n1,5,5\nc,a,b\n5,2,5\n", "1 2 bad 0 new 1");
    READS("a,b,c\n1,5,5\nnew;C;A\n5;5;2\n", "1 2 bad 0 new 1");
    READS("a,b,c\n1,5,5\n9.5,0.a,b,c\n" THREE_ROWS, "1 2 3 4 bad 1 new 1");
    READS("a,b,c\n1,5,5\n9.5,0.5,a,b,c\n" THREE_ROWS, "1 2 3 4 bad 1 new 1");
    READS("a,b,c\n1,5,5\n9.5e\"a\",\"b\",\"c\"\n" THREE_ROWS, "1 2 3 4 bad 1 new 1");
    READS("a,b,c\n1,5,5\n9.5b,c,a\n5,5,2\n5,5,3\n5,5,4\n", "1 2 3 4 bad 1 new 1");
    READS("a,b,c\n1,5,5\nWARN: a b c are flat\n" THREE_ROWS, "1 2 3 4 bad 1 new 0");
}

TEST(test_rows_under_a_header_that_lacks_a_channel_are_missing_until_a_good_one)
{
    BETWEEN_ROWS("data,b,c\n9,5,5\n9,5,5\na,b,c\n", "1 nan nan 2 bad 2 new 2");
    BETWEEN_ROWS("b,c\n9,5\na,b,c\n", "1 nan 2 bad 1 new 2");
    READS("a,b,c\n1,5,5\nx,b,c\n9,5,5\nWARN: b c flat\n" THREE_ROWS, "1 bad 5 new 1");
}

/* Of 16 bits at 8 kHz and of unknown length. `channels` and `frame` are one byte each. */
#define WAV(channels, frame)                                                                       \
    "RIFF\xff\xff\xff\xffWAVEfmt \x10\0\0\0\1\0" channels "\0\x40\x1f\0\0\0\0\0\0" frame           \
    "\0\x10\0data\xff\xff\xff\xff"

TEST(test_wav_header_among_the_samples_is_a_new_writer)
{
    struct rig rig;
    open_rig(&rig, (struct stream_spec){0});
    send_bytes(&rig,
               BYTES(WAV("\2", "\4") "\0\x40\0\0"
                                     "\1\2\3" WAV("\2", "\4") "\0\x20\0\0"),
               4096);
    assert_outcome(&rig, "0.5 0.25 bad 1 new 1");
    send_bytes(&rig, BYTES(WAV("\1", "\2") "\1\1\1\1"), 5);
    assert_says(rig.source->notice.text, "has 1 channels, not 2");
    send_bytes(&rig, BYTES(WAV("\0", "\0") "\1\1" WAV("\2", "\4") "\0\x10\0\0"), 7);
    assert_outcome(&rig, "0.5 0.25 0.125 bad 3 new 4");
    close_rig(&rig);
}

static double iso_seconds(const char *text)
{
    double seconds;
    return iso_time_parse((struct cell){text, strlen(text)}, &seconds) ? seconds : -1;
}

/* The expected values are from `date -u -d ... +%s`. */
TEST(test_iso_times_are_seconds_since_1970)
{
    assert_near(iso_seconds("2024-02-29T12:00:00"), 1709208000, 0);
    assert_near(iso_seconds("2024-02-29 12:00:00.250000000Z"), 1709208000.25, 0);
    assert_near(iso_seconds("2024-02-29T17:30:00,5+05:30"), 1709208000.5, 0);
    assert_near(iso_seconds("20240229T040000-0800"), 1709208000, 0);
    assert_near(iso_seconds("2024-02-29 13:00:00 +01"), 1709208000, 0);
    static const char *const others[] = {"2023-02-29T12:00:00",
                                         "2024-02-29",
                                         "2024-02-29T12:00:0",
                                         "2024-02-29T12:00:00.",
                                         "2024-02-29T12:00:00+1",
                                         "2024-13-01T12:00:00",
                                         ""};
    for (size_t i = 0; i < COUNT_OF(others); i++)
        assert_near(iso_seconds(others[i]), -1, 0);
}

RUN_TESTS(
    cmocka_unit_test(test_message_or_noise_is_no_sample),
    cmocka_unit_test(test_damaged_row_keeps_its_place),
    cmocka_unit_test(test_with_a_clock_a_damaged_row_leaves_only_a_gap),
    cmocka_unit_test(test_stamp_in_nanoseconds_is_read_with_all_its_digits),
    cmocka_unit_test(test_line_of_any_length_is_skipped),
    cmocka_unit_test(test_table_is_found_after_a_banner),
    cmocka_unit_test(test_tables_of_every_dialect_are_read_live),
    cmocka_unit_test(test_header_among_the_rows_is_a_new_writer),
    cmocka_unit_test(test_rows_under_a_header_that_lacks_a_channel_are_missing_until_a_good_one),
    cmocka_unit_test(test_wav_header_among_the_samples_is_a_new_writer),
    cmocka_unit_test(test_iso_times_are_seconds_since_1970))
