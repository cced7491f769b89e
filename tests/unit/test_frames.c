/* Holds the wire format still. samples/protocol/N.txt has one frame of each message type, as
 * version N of the protocol encodes the messages below. A stored file is never edited: if these
 * tests fail, raise PROTOCOL_VERSION, and save the lines that they then print as the new file.
 *
 * Every field has a value of its own, and every optional part is present, so that a swap of two
 * fields shows too. Give a new field a value here. */
#include <stdio.h>
#include <stdlib.h>

#include "check.h"
#include "math/quantise.h"
#include "problem/constraint.h"
#include "wire/frame.h"

#define NODES 9

static double numbers[] = {1.5, -2, 0.25, 4, 5, 6, 7, 8};
static size_t nodes[] = {2, 5, 8};
static const char *names[] = {"Fpz", "Cz"};
static struct label_run runs[] = {{30, 1}, {300, 0}, {70000, 2}};

static const struct stamp stamp = {0x89abcdef, 300};
static const struct start start = {77, "problem: {kind: pca}", true};
static const struct outcome outcome = {STATUS_BAD_INPUT, "why"};
static const struct route route = {77, 3, 4};
static const struct timing timing = {160, CLOCK_INDEX, 12.5, 256, 2};
static const struct progress progress = {.iteration = 11,
                                         .batch = 12,
                                         .updater = 3,
                                         .objective = 1.25,
                                         .stationarity = 0.5,
                                         .weight = 10,
                                         .skipped = 13,
                                         .wanted = 4,
                                         .wanted_role = ROLE_SECOND,
                                         .kept = 14,
                                         .stalled = 15};

static struct matrix matrix_at(size_t first, size_t rows, size_t cols)
{
    return matrix_over(numbers + first, rows, cols);
}

static struct samples samples_at(size_t first, enum precision precision)
{
    return samples_from(&arena, matrix_at(first, 2, 1), precision);
}

static struct samples coded_at(size_t first)
{
    static const int step_codes[] = {-8};
    return samples_quantise(&arena, samples_at(first, PRECISION_F64), step_codes);
}

static struct token full_token(void)
{
    return (struct token){
        .progress = progress,
        .sizes = {.outputs = 2,
                  .sketch = 640,
                  .batch = 56,
                  .anchored = true,
                  .bands = {512, 3, true, 86}},
        .turn = 6,
        .batch_iterations = 16,
        .tracers = nodes,
        .tracer_count = 2,
        .wants_names = true,
        .multipliers = matrix_at(0, 1, 2),
        .weight_search = {.phase = WEIGHT_SEARCH_PROBING,
                          .log_step = 0.75,
                          .peak = 0.125,
                          .waited = 17,
                          .reversals = 18,
                          .weight = 3},
        .refit_from = 11,
        .history = {.hash = 0xabcdef01, .batches = 19, .classes = 3, .is_anchored = true},
        .steps = {2, {-57, 58}},
        .spares = {{82, 83, 4}, {84, 85, 5}},
        .resume = 20,
        .least_violation = 2.5};
}

static struct resume_point *full_resume_point(void)
{
    struct resume_point resume_point = {.origin = 21,
                                        .batch = 22,
                                        .mode = 48,
                                        .oldest_block = 23,
                                        .plan = {59.5, 60.5, 61.5, 62.5, 63.5, 64, 65, 66},
                                        .timing = timing,
                                        .token = full_token(),
                                        .rows = nodes,
                                        .row_count = 3};
    return arena_copy(&arena, &resume_point, 1, sizeof resume_point);
}

static struct sync_entry *full_sync_entry(void)
{
    struct sync_entry entry = {.node = 7,
                               .shape = {.channels = {24, 25, 26, 1},
                                         .timing = timing,
                                         .filter_hash = 49,
                                         .raw_bytes = 67,
                                         .gamma_columns = 2},
                               .gamma = matrix_at(1, 2, 2)};
    return arena_copy(&arena, &entry, 1, sizeof entry);
}

static struct node_summary full_summary(void)
{
    return (struct node_summary){.state = NODE_SILENT,
                                 .rows = 3,
                                 .bytes_sent = 28,
                                 .bytes_raw = 29,
                                 .channels = names,
                                 .channel_count = 2,
                                 .patterns = matrix_at(4, 3, 1),
                                 .quality = {51, 64.25, matrix_at(5, 1, 2)}};
}

static struct band_parts full_band_parts(void)
{
    static uint8_t bytes[] = {87, 88, 89};
    static struct coded_signal signals[] = {{bytes, 2}, {bytes + 2, 1}};
    static struct band_part part = {4, 90, 91, {{92, -93.5, 1e-4}, true}, signals, 2};
    return (struct band_parts){&part, 1};
}

static struct order full_order(void)
{
    static struct directive directive = {5, BAND_ON_TRIAL, true, {{94, 95.5, -2e-4}, false}};
    static uint8_t bits[] = {5, 128};
    static struct removal removal = {.node = 1, .removed = {bits, 2}};
    struct node_mix mix = {6, matrix_at(1, 2, 1)};
    return (struct order){.stamp = stamp,
                          .step = {.tasks = TASK_LEARN | TASK_EMIT,
                                   .root = 5,
                                   .batch = 31,
                                   .slice = 50,
                                   .extra = 80,
                                   .sketch_rows = 68,
                                   .rows = 320,
                                   .wait = BATCH_WAIT_NONE},
                          .token = full_token(),
                          .resume_point = full_resume_point(),
                          .sync = full_sync_entry(),
                          .sync_count = 1,
                          .labels = {runs, 3},
                          .gaps = {runs, 2},
                          .takes_frames = true,
                          .bands = full_band_parts(),
                          .directives = {&directive, 1},
                          .spent = {690, 70},
                          .anchor = coded_at(1),
                          .applies_anchor = true,
                          .updates = true,
                          .change = {matrix_at(0, 2, 2), matrix_at(2, 1, 2)},
                          .mixes = arena_copy(&arena, &mix, 1, sizeof mix),
                          .mix_count = 1,
                          .removals = &removal,
                          .removal_count = 1};
}

static struct compressed full_compressed(size_t first)
{
    struct node_terms node_terms = {.node = 2 + first,
                                    .penalised = matrix_at(first, 3, 1),
                                    .lacks_gamma = first == 0,
                                    .limit = {first == 0 ? &constraint_gain : &constraint_white, 9},
                                    .limit_gram = matrix_at(first + 3, 1, 1)};
    struct compressed compressed = {.width = 1,
                                    .signals = samples_at(first, PRECISION_F32),
                                    .second = samples_at(first + 2, PRECISION_F64),
                                    .anchor = matrix_at(first + 5, 1, 1),
                                    .node_terms =
                                        arena_copy(&arena, &node_terms, 1, sizeof node_terms),
                                    .term_count = 1};
    for (enum summand summand = 0; summand < SUMMANDS; summand++)
        compressed.summands[summand] = matrix_at(first + summand, 1, 1);
    return compressed;
}

static struct gather full_gather(void)
{
    struct traced_block block = {
        .node = 8, .filter = matrix_at(3, 2, 1), .summary = full_summary()};
    struct compressed unsummed = full_compressed(0);
    unsummed.node = 3;
    unsummed.basis = matrix_at(2, 3, 1);
    unsummed.steering = matrix_at(4, 1, 2);
    return (struct gather){.stamp = stamp,
                           .least_rows = 32,
                           .least_node = 1,
                           .most_rows = 33,
                           .stationarity = 1e-3,
                           .has_batch = true,
                           .has_reference = false,
                           .memory_differs = true,
                           .slices_ahead = 34,
                           .least_ahead = 81,
                           .census = {5, {6, 7}, 1, 2, true},
                           .oldest_batch = 35,
                           .resume_point = full_resume_point(),
                           .compressed = {full_compressed(0), full_compressed(1)},
                           .unsummed = arena_copy(&arena, &unsummed, 1, sizeof unsummed),
                           .unsummed_count = 1,
                           .fused = coded_at(4),
                           .labels = {runs, 1},
                           .bands = full_band_parts(),
                           .gaps = {runs + 1, 2},
                           .reference = samples_at(5, PRECISION_F64),
                           .output_reference = samples_at(6, PRECISION_F32),
                           .power = 52.5,
                           .senders = 7,
                           .contributors = 8,
                           .spent = {710, 72},
                           .reference_offset = matrix_at(2, 1, 1),
                           .fault = outcome,
                           .sync = full_sync_entry(),
                           .sync_count = 1,
                           .blocks = arena_copy(&arena, &block, 1, sizeof block),
                           .block_count = 1,
                           .tracers = nodes + 1,
                           .tracer_count = 2,
                           .wants_names = true};
}

static struct report full_report(void)
{
    return (struct report){
        .id = 36,
        .node = 2,
        .node_count = NODES,
        .name = "front",
        .state = NODE_WAITING,
        .reason = "late",
        .disagrees = true,
        .run = 77,
        .run_state = RUN_STOPPED,
        .outcome = outcome,
        .opening = false,
        .live = true,
        .missing = 37,
        .late = 38,
        .dropped = 39,
        .retry_in = 79.5,
        .incidents = {74, 75, 76, 77, 78, 96},
        .measured_rate = 128.25,
        .has_clock = true,
        .clock_ppm = 96.5,
        .clock_offset = -0.25,
        .data_age = 0.375,
        .lag = 0.625,
        .turn = 4,
        .progress = progress,
        .fraction = 0.875,
        .samples = 40,
        .bytes_sent = 41,
        .bytes_raw = 5000000000,
        .unsolved = 42,
        .trouble = "flat",
        .zero_weight = 43,
        .warnings = names + 1,
        .warning_count = 1,
        .kind = "cca",
        .taps = 2,
        .keep = 44,
        .timeout = 2.75,
        .rate = 128,
        .seconds = 73.5,
        .learning_paused = true,
        .mode = 53,
        .mode_is_pending = true,
        .quality = {54, 0.75, matrix_at(6, 1, 1)},
        .settings = "{}",
        .filters = {{.channels = names,
                     .channel_count = 2,
                     .block = matrix_at(0, 4, 1),
                     .patterns = matrix_at(3, 4, 1),
                     .bands = {matrix_at(1, 2, 2), matrix_at(2, 3, 2), 3}},
                    {.channels = names, .channel_count = 1, .block = matrix_at(4, 2, 1)}}};
}

static struct message full_message(enum message_type type)
{
    struct node_summary summary = full_summary();
    struct trace trace = {.route = route,
                          .progress = progress,
                          .filter = matrix_at(2, 3, 2),
                          .nodes = arena_copy(&arena, &summary, 1, sizeof summary),
                          .node_count = 1};
    const struct message messages[MESSAGE_TYPES] = {
        {MESSAGE_HELLO, .hello = {.name = "front",
                                  .fingerprint = {{1, 2, 3, 4, UINT64_MAX}},
                                  .compatible_versions = 1}},
        {MESSAGE_START, .start = start},
        {MESSAGE_END, .end = {77, RUN_FAILED, outcome}},
        {MESSAGE_ORDER, .order = full_order()},
        {MESSAGE_GATHER, .gather = full_gather()},
        {MESSAGE_FUSED, .fused = {.epoch = 0x89abcdef,
                                  .blanks = {runs, 2},
                                  .root = 3,
                                  .is_residual = true,
                                  .contributors = 6,
                                  .first_sample = 640,
                                  .rows = samples_at(0, PRECISION_F32)}},
        {MESSAGE_TRACE, .trace = trace},
        {MESSAGE_STATUS_REQUEST, .status_request = {258, true, false}},
        {MESSAGE_REPORT, .report = full_report()},
        {MESSAGE_PING, .ping = {6, true, true, stamp}},
        {MESSAGE_JOIN, .join = {start, 45, true, false}},
        {MESSAGE_JOIN_ACK, .join = {{.run = 77}, 46, false, true}},
        {MESSAGE_LINKS, .links = {77, 47, 3, nodes, 3}},
        {MESSAGE_REQUEST, .request = {COMMAND_SUBSCRIBE, true, start, true}},
        {MESSAGE_REPLY, .reply = outcome},
        {MESSAGE_MODE, .mode_change = {77, 55}}};
    assert_int_equal(messages[type].type, type); /* a new type needs a row above */
    return messages[type];
}

static void append_line(struct buffer *text, struct span frame)
{
    for (size_t i = 0; i < frame.size; i++)
        buffer_printf(text, "%02x", frame.data[i]);
    buffer_printf(text, "\n");
}

/* With `decoded`, each message is encoded again from what its first frame decodes to. */
static void assert_frames_are_stored(bool decoded)
{
    struct buffer frame = {0}, text = {0}, stored = {0};
    struct error error;
    char path[64];
    for (enum message_type type = 0; type < MESSAGE_TYPES; type++) {
        struct message message = full_message(type);
        if (decoded)
            assert_int_equal(
                frame_decode(&arena, frame_encode(&frame, &message), NODES, &message, &error),
                STATUS_OK);
        append_line(&text, frame_encode(&frame, &message));
    }
    snprintf(path, sizeof path, "samples/protocol/%d.txt", PROTOCOL_VERSION);
    if (buffer_read_file(&stored, path, MIB, &error) != STATUS_OK) {
        fputs((const char *)text.data, stderr);
        fail_msg("%s; save the lines above as tests/%s", error.text, path);
    }
    if (stored.size != text.size || memcmp(stored.data, text.data, text.size) != 0)
        fail_msg("the frames differ from tests/%s; raise PROTOCOL_VERSION", path);
    buffer_free(&frame);
    buffer_free(&text);
    buffer_free(&stored);
}

TEST(test_every_message_encodes_to_the_stored_frame_of_this_version)
{
    assert_frames_are_stored(false);
}

TEST(test_decoding_a_frame_loses_no_field)
{
    assert_frames_are_stored(true);
}

/* The frame of one type in a version's stored file. */
static struct span stored_frame(unsigned version, enum message_type type)
{
    struct buffer text = {0};
    struct error error;
    char path[64];
    snprintf(path, sizeof path, "samples/protocol/%u.txt", version);
    assert_int_equal(buffer_read_file(&text, path, MIB, &error), STATUS_OK);
    const char *line = arena_text(&arena, (const char *)text.data, text.size);
    buffer_free(&text);
    for (enum message_type before = 0; before < type; before++)
        line += strcspn(line, "\n") + 1;
    size_t size = strcspn(line, "\n") / 2;
    uint8_t *bytes = arena_take(&arena, size, 1);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)strtoul((char[]){line[2 * i], line[2 * i + 1], 0}, NULL, 16);
    return (struct span){bytes, size};
}

TEST(test_each_earlier_version_is_understood_or_named)
{
    struct message message;
    struct error error;
    char named[64];
    for (unsigned version = 1; version <= PROTOCOL_VERSION; version++) {
        bool understood = version + COMPATIBLE_VERSIONS >= PROTOCOL_VERSION;
        for (enum message_type type = 0; type < MESSAGE_TYPES && understood; type++)
            assert_int_equal(
                frame_decode(&arena, stored_frame(version, type), NODES, &message, &error),
                STATUS_OK);
        if (understood)
            continue;
        assert_int_equal(
            frame_decode(&arena, stored_frame(version, MESSAGE_HELLO), NODES, &message, &error),
            STATUS_BAD_INPUT);
        snprintf(named, sizeof named, "version %u of the protocol, not %d", version,
                 PROTOCOL_VERSION);
        assert_says(error.text, named);
    }
}

/* Decodes today's frame with another version byte, and a string and a number at its end. */
static enum status decode_longer(enum message_type type, unsigned version, struct message *message)
{
    struct buffer frame = {0};
    struct error error;
    *message = full_message(type);
    frame_encode(&frame, message);
    buffer_append(&frame, "\xa3new\x07", 5);
    memcpy(frame.data, &(uint32_t){(uint32_t)frame.size - FRAME_LENGTH_BYTES}, FRAME_LENGTH_BYTES);
    frame.data[FRAME_LENGTH_BYTES] = (uint8_t)version;
    enum status status = frame_decode(&arena, buffer_span(&frame), NODES, message, &error);
    buffer_free(&frame);
    return status;
}

TEST(test_only_a_later_version_may_add_fields_at_the_end)
{
    struct buffer frame = {0};
    struct message message;
    for (enum message_type type = 0; type < MESSAGE_TYPES; type++) {
        assert_int_equal(decode_longer(type, PROTOCOL_VERSION, &message), STATUS_FAILED);
        assert_int_equal(decode_longer(type, PROTOCOL_VERSION + 1, &message), STATUS_OK);
        struct span stored = stored_frame(PROTOCOL_VERSION, type);
        assert_int_equal(frame_encode(&frame, &message).size, stored.size);
        assert_memory_equal(frame.data, stored.data, stored.size);
    }
    buffer_free(&frame);
}

/* The stored hello says that it works with one version before its own. */
TEST(test_later_version_is_refused_unless_its_hello_says_that_it_works_with_this_one)
{
    struct message message;
    assert_int_equal(decode_longer(MESSAGE_HELLO, PROTOCOL_VERSION + 2, &message),
                     STATUS_BAD_INPUT);
}

RUN_TESTS(cmocka_unit_test(test_every_message_encodes_to_the_stored_frame_of_this_version),
          cmocka_unit_test(test_decoding_a_frame_loses_no_field),
          cmocka_unit_test(test_each_earlier_version_is_understood_or_named),
          cmocka_unit_test(test_only_a_later_version_may_add_fields_at_the_end),
          cmocka_unit_test(
              test_later_version_is_refused_unless_its_hello_says_that_it_works_with_this_one))
