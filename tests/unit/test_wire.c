#include "base/random.h"
#include "check.h"
#include "wire/frame.h"

static double numbers[] = {1.5, -2, 1e-300, 4, 5, 6};

static struct span frame_of(const struct message *message)
{
    struct buffer buffer = {0};
    struct span frame = frame_encode(&buffer, message);
    frame.data = arena_copy(&arena, frame.data, frame.size, 1);
    buffer_free(&buffer);
    return frame;
}

static struct span gather_frame(void)
{
    struct matrix matrix = matrix_over(numbers, 3, 2);
    struct node_terms node_terms = {.node = 2, .penalised = matrix};
    struct message message = {.type = MESSAGE_GATHER, .gather.stamp = {7, 300}};
    message.gather.compressed[0] =
        (struct compressed){.width = 2, .node_terms = &node_terms, .term_count = 1};
    message.gather.reference = samples_from(&arena, matrix, PRECISION_F32);
    return frame_of(&message);
}

static enum status decode(struct span frame, size_t nodes, struct message *message)
{
    struct error error;
    return frame_decode(&arena, frame, nodes, message, &error);
}

TEST(test_frame_is_length_version_type_and_msgpack)
{
    static const uint8_t expected[] = {
        7, 0, 0, 0, PROTOCOL_VERSION, MESSAGE_STATUS_REQUEST, 0xcd, 1, 2, 0xc3, 0xc2};
    struct span frame = frame_of(
        &(struct message){.type = MESSAGE_STATUS_REQUEST, .status_request = {258, true, false}});
    assert_int_equal(frame.size, sizeof expected);
    assert_memory_equal(frame.data, expected, sizeof expected);
}

TEST(test_samples_travel_as_one_little_endian_block)
{
    static const uint8_t block[] = {0xc4, 24, 0, 0, 0xc0, 0x3f, 0, 0, 0, 0xc0};
    struct span frame = gather_frame();
    struct message message;
    assert_non_null(memmem(frame.data, frame.size, block, sizeof block));
    assert_int_equal(decode(frame, 3, &message), STATUS_OK);
    assert_int_equal(message.gather.stamp.step, 300);
    assert_memory_equal(message.gather.compressed[0].node_terms[0].penalised.data, numbers,
                        sizeof numbers);
}

TEST(test_node_beyond_the_network_is_refused)
{
    assert_int_equal(decode(gather_frame(), 2, &(struct message){0}), STATUS_FAILED);
}

TEST(test_frame_that_is_cut_short_is_refused)
{
    struct span whole = gather_frame();
    for (uint32_t length = 0; length + 4 < whole.size; length++) {
        uint8_t *cut = arena_copy(&arena, whole.data, length + 4, 1);
        memcpy(cut, &length, sizeof length);
        assert_int_equal(decode((struct span){cut, length + 4}, 3, &(struct message){0}),
                         STATUS_FAILED);
    }
}

TEST(test_array_header_reserves_no_memory)
{
    static const uint8_t frame[] = {
        7, 0, 0, 0, PROTOCOL_VERSION, MESSAGE_STATUS_REQUEST, 0xdd, 0x7f, 0xff, 0xff, 0xff};
    assert_int_equal(decode((struct span){frame, sizeof frame}, 3, &(struct message){0}),
                     STATUS_FAILED);
}

TEST(test_damaged_frame_is_refused_or_holds_a_whole_message)
{
    struct random random = {.seed = 1};
    struct span whole = gather_frame();
    for (int trial = 0; trial < 20000; trial++) {
        struct arena_mark mark = arena_mark(&arena);
        uint8_t *bytes = arena_copy(&arena, whole.data, whole.size, 1);
        for (int i = 0; i <= trial % 3; i++)
            bytes[5 + random_below(&random, whole.size - 5)] = (uint8_t)random_next(&random);
        struct message message;
        if (decode((struct span){bytes, whole.size}, 3, &message) == STATUS_OK)
            assert_int_equal(decode(frame_of(&message), 3, &message), STATUS_OK);
        arena_rewind(&arena, mark);
    }
}

RUN_TESTS(cmocka_unit_test(test_frame_is_length_version_type_and_msgpack),
          cmocka_unit_test(test_samples_travel_as_one_little_endian_block),
          cmocka_unit_test(test_node_beyond_the_network_is_refused),
          cmocka_unit_test(test_frame_that_is_cut_short_is_refused),
          cmocka_unit_test(test_array_header_reserves_no_memory),
          cmocka_unit_test(test_damaged_frame_is_refused_or_holds_a_whole_message))
