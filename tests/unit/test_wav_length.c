/* The end of a WAV file's samples past 4 GiB, which needs no file of that size here. */
#include <string.h>

#include "check.h"
#include "stream/formats/wav_length.h"

#define ROW_BYTES 6
#define TRUE_BYTES ((UINT64_C(1) << 32) + 602) /* a whole number of rows */

/* Gives the length rows of 0x01 bytes up to `total`, then `tail`, and returns how many it took. */
static uint64_t count_all(struct wav_length *length, uint64_t total, struct span tail,
                          enum wav_stop *stop)
{
    uint8_t bytes[2000];
    memset(bytes, 1, sizeof bytes);
    size_t first =
        wav_length_count_rows(length, 0, (struct span){bytes, sizeof bytes}, false, SIZE_MAX, stop);
    assert_int_equal(first, sizeof bytes / ROW_BYTES);
    assert_true(length->is_open);
    /* The rows between are not looked at, as when they are mapped. */
    size_t rest = (size_t)100 * ROW_BYTES;
    memcpy(bytes + rest, tail.data, tail.size);
    return (total - rest) / ROW_BYTES +
           wav_length_count_rows(length, total - rest, (struct span){bytes, rest + tail.size}, true,
                                 SIZE_MAX, stop);
}

TEST(test_wrapped_length_ends_at_the_chunk_4_gib_later)
{
    static const uint8_t chunk[] = "cue \4\0\0\0\0\0\0\0";
    for (size_t size = 0; size < sizeof chunk; size += sizeof chunk - 1) {
        struct wav_length length = {.row_bytes = ROW_BYTES, .end = (uint32_t)TRUE_BYTES};
        enum wav_stop stop;
        assert_int_equal(count_all(&length, TRUE_BYTES, (struct span){chunk, size}, &stop),
                         TRUE_BYTES / ROW_BYTES);
        assert_int_equal(stop, WAV_STOP_END);
    }
}

RUN_TESTS(cmocka_unit_test(test_wrapped_length_ends_at_the_chunk_4_gib_later))
