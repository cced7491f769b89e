/* ring/core: trees, the schedule, the token, the run and the transport. */
#include "rig.h"
#include "ring/core/inbox.h"
#include "ring/core/token.h"

TEST(test_tree_of_a_line_hangs_from_its_root)
{
    rig_create(1, RECORDED LINE);
    rig_step(learning(2, 0), (struct history){0});
    assert_int_equal(rig.cursor.parent, 2);
    assert_int_equal(rig.cursor.child_count, 1);
    assert_int_equal(rig.cursor.children[0], 0);
    rig_step(learning(1, 1), (struct history){0});
    assert_true(cursor_is_root(&rig.cursor));
    assert_int_equal(rig.cursor.child_count, 2);
}

TEST(test_token_skips_nodes_that_are_no_members_and_goes_round)
{
    struct neighbours links[4] = {{(size_t[]){2}, 1}, {0}, {(size_t[]){0}, 1}, {0}};
    struct token token = {0};
    rig_create(0, RECORDED);
    topology_set(&rig.topology, links, 0);
    token_pass_on(&token, &rig.topology, 0);
    assert_int_equal(token.turn, 2);
    token_pass_on(&token, &rig.topology, 2);
    assert_int_equal(token.turn, 0);
}

/* The steps of a run on 20 samples, as letters: Count, Learn, Emit, Both, clOse and Finish. */
static void assert_steps(const char *keys, const char *expected)
{
    static const char letters[TASK_LIMIT] = {
        [TASK_COUNT] = 'C', [TASK_LEARN] = 'L', [TASK_EMIT] = 'E', [TASK_LEARN | TASK_EMIT] = 'B',
        [TASK_CLOSE] = 'O', [TASK_FINISH] = 'F'};
    char found[32] = {0};
    struct token token = {0};
    rig_create(0, keys);
    struct schedule schedule = schedule_of(&rig.topology, &rig.run.settings, false);
    size_t size = rig.run.settings.batch == BATCH_ALL ? 20 : rig.run.settings.batch;
    struct step step = schedule_resume(schedule, 0, &token);
    for (size_t i = 0; i + 1 < sizeof found; i++) {
        found[i] = letters[step.tasks];
        if (step.tasks == TASK_FINISH)
            break;
        struct gather all = {.has_batch = true,
                             .least_rows = min_size(size, 20 - (size_t)step.batch * size)};
        bool learned = (step.tasks & TASK_LEARN) && all.least_rows == step.rows;
        token.batch_iterations += learned;
        step =
            schedule_next(schedule, step,
                          (struct step_result){&all, learned || step.tasks == TASK_COUNT}, &token);
    }
    assert_string_equal(found, expected);
}

TEST(test_stream_is_filtered_as_it_is_learned_and_its_short_last_batch_only_filtered)
{
    assert_steps(RECORDED OUTPUT, "BBBEOF");
}

TEST(test_reused_batch_is_filtered_after_its_iterations)
{
    assert_steps("run: {batch: 10, reuse: 2}\n" OUTPUT, "LLELLELOF");
    assert_steps("run: {batch: all, reuse: 3}\n" OUTPUT, "CLLLEOF");
    assert_steps("run: {batch: all, reuse: 3}\n", "CLLLOF");
}

TEST(test_new_epoch_filters_the_held_batches_again_without_learning)
{
    struct token token = {0};
    rig_create(0, RECORDED OUTPUT);
    struct step step =
        schedule_resume(schedule_of(&rig.topology, &rig.run.settings, false), 9, &token);
    assert_int_equal(step.batch, 9 - BATCHES_HELD);
    assert_int_equal(step.tasks, TASK_EMIT);
}

static struct step step_after(const char *keys, struct gather all)
{
    struct token token = {.resume = 0, .batch_iterations = 1};
    rig_create(0, keys);
    all.has_batch = true;
    all.least_rows = ROWS;
    return schedule_next(schedule_of(&rig.topology, &rig.run.settings, false), learning(0, 5),
                         (struct step_result){&all, true}, &token);
}

TEST(test_only_a_run_on_recordings_repeats_the_batch_when_memories_differ)
{
    assert_int_equal(step_after(RECORDED, (struct gather){.memory_differs = true}).batch, 5);
    assert_int_equal(step_after(LIVE, (struct gather){.memory_differs = true}).batch, 6);
}

TEST(test_only_a_live_run_stops_waiting_for_late_nodes_when_others_have_a_backlog)
{
    assert_int_equal(step_after(LIVE, (struct gather){.slices_ahead = 1}).wait, BATCH_WAIT_USUAL);
    assert_int_equal(step_after(LIVE, (struct gather){.slices_ahead = 2}).wait, BATCH_WAIT_NONE);
    assert_int_equal(step_after(RECORDED, (struct gather){.slices_ahead = 9}).wait,
                     BATCH_WAIT_USUAL);
}

TEST(test_flood_skips_the_neighbours_that_the_sender_has_reached)
{
    struct message stop = {.type = MESSAGE_END, .end = {.run = RUN_ID, .state = RUN_STOPPED}};
    rig_create(1, RECORDED);
    transport_flood(&rig.transport, 1, &stop);
    assert_sent(MESSAGE_END, "023");
    transport_flood(&rig.transport, 0, &stop);
    assert_sent(MESSAGE_END, "");
    rig_create(1, RECORDED LINE);
    transport_flood(&rig.transport, 0, &stop);
    assert_sent(MESSAGE_END, "2");
}

TEST(test_routed_message_is_passed_on_delivered_or_dropped)
{
    struct message rows = {.type = MESSAGE_FUSED};
    rig_create(1, RECORDED LINE);
    assert_false(transport_route(&rig.transport, (struct route){RUN_ID, 0, 1}, &rows));
    rig_step(learning(0, 0), (struct history){0});
    assert_true(transport_route(&rig.transport, (struct route){RUN_ID, 0, 1}, &rows));
    assert_false(transport_route(&rig.transport, (struct route){RUN_ID - 1, 0, 3}, &rows));
    assert_sent(MESSAGE_FUSED, "");
    assert_false(transport_route(&rig.transport, (struct route){RUN_ID, 0, 3}, &rows));
    assert_sent(MESSAGE_FUSED, "2");
}

TEST(test_inbox_keeps_a_gather_for_its_own_step_only)
{
    struct inbox inbox = inbox_create(&arena, 4);
    struct buffer frame = {0};
    struct gather gather = {.stamp = {2, 3}, .most_rows = 5}, found;
    assert_false(
        inbox_put(&inbox, 1, frame_encode(&frame, &(struct message){.type = MESSAGE_PING})));
    assert_true(inbox_put(
        &inbox, 1, frame_encode(&frame, &(struct message){MESSAGE_GATHER, .gather = gather})));
    assert_true(inbox_has(&inbox, 1, gather.stamp));
    assert_false(inbox_has(&inbox, 1, (struct stamp){1, 3}));
    assert_false(inbox_has(&inbox, 2, gather.stamp));
    assert_true(inbox_read(&inbox, 1, &arena, &found, &(struct spending){0}) &&
                found.most_rows == 5);
    buffer_free(&frame);
    inbox_free(&inbox);
}

TEST(test_output_that_fails_to_close_fails_a_finished_run_and_warns_a_stopped_one)
{
    struct closing closing = {.warnings = {{.text = "moved aside"}},
                              .warning_count = 1,
                              .error = {.status = STATUS_FAILED, .text = "quota exceeded"}};
    rig_create(0, RECORDED);
    rig.closing = closing;
    run_end(&rig.run, RUN_FINISHED, (struct outcome){0}, 0);
    assert_int_equal(rig.run.state, RUN_FAILED);
    assert_string_equal(rig.run.outcome.text, "quota exceeded");
    assert_string_equal(rig.run.warnings.texts[0], "moved aside");
    rig_create(0, RECORDED);
    rig.closing = closing;
    run_end(&rig.run, RUN_STOPPED, (struct outcome){0}, 0);
    assert_int_equal(rig.run.state, RUN_STOPPED);
    assert_string_equal(rig.run.warnings.texts[1], "quota exceeded");
}

RUN_TESTS(
    cmocka_unit_test(test_tree_of_a_line_hangs_from_its_root),
    cmocka_unit_test(test_token_skips_nodes_that_are_no_members_and_goes_round),
    cmocka_unit_test(
        test_stream_is_filtered_as_it_is_learned_and_its_short_last_batch_only_filtered),
    cmocka_unit_test(test_reused_batch_is_filtered_after_its_iterations),
    cmocka_unit_test(test_new_epoch_filters_the_held_batches_again_without_learning),
    cmocka_unit_test(test_only_a_run_on_recordings_repeats_the_batch_when_memories_differ),
    cmocka_unit_test(test_only_a_live_run_stops_waiting_for_late_nodes_when_others_have_a_backlog),
    cmocka_unit_test(test_flood_skips_the_neighbours_that_the_sender_has_reached),
    cmocka_unit_test(test_routed_message_is_passed_on_delivered_or_dropped),
    cmocka_unit_test(test_inbox_keeps_a_gather_for_its_own_step_only),
    cmocka_unit_test(test_output_that_fails_to_close_fails_a_finished_run_and_warns_a_stopped_one))
