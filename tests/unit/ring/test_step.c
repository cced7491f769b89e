/* ring/step: merging gathers, the sync step's decision, and which orders a node takes. Whole steps
 * are tested in tests/sim. */
#include "rig.h"
#include "ring/step/merge.h"
#include "ring/step/order.h"

TEST(test_merged_gather_is_the_same_in_any_order_of_children)
{
    struct gather own = {.least_rows = 8, .least_node = 2, .most_rows = 8, .has_batch = true};
    struct gather first = {.least_rows = 5, .least_node = 3, .slices_ahead = 4, .oldest_batch = 9};
    struct gather second = {.least_rows = 5,
                            .least_node = 1,
                            .oldest_batch = 7,
                            .stationarity = 2,
                            .memory_differs = true};
    struct gather orders[2][3] = {{own, first, second}, {own, second, first}};
    for (size_t i = 0; i < 2; i++) {
        struct gather all = gather_merge(&arena, orders[i], 3);
        assert_true(all.least_rows == 5 && all.least_node == 1 && all.most_rows == 8);
        assert_true(all.slices_ahead == 4 && all.oldest_batch == 7 && all.stationarity == 2);
        assert_true(all.has_batch && all.memory_differs);
    }
}

TEST(test_merged_resume_point_has_the_furthest_batch_the_most_iterations_and_the_oldest_block)
{
    struct resume_point ahead = {.batch = 9, .oldest_block = 4, .token.progress.iteration = 4};
    struct resume_point behind = {.batch = 8, .oldest_block = 3, .token.progress.iteration = 6};
    struct gather parts[] = {{.resume_point = &behind}, {.resume_point = &ahead}};
    const struct resume_point *merged = gather_merge(&arena, parts, 2).resume_point;
    assert_true(merged->batch == 9 && merged->token.progress.iteration == 6);
    assert_int_equal(merged->oldest_block, 3);
}

/* What n0 orders after a sync step that n2 had no part in. */
static struct order order_without_a_node(const char *keys)
{
    struct sync_entry entries[3] = {{.node = 0}, {.node = 1}, {.node = 3}};
    struct resume_point point = {.batch = 4, .token.turn = 1};
    struct order order = {0};
    struct error error;
    rig_create(0, keys);
    struct sync sync = {
        .env = &rig.env, .run = &rig.run, .cursor = &rig.cursor, .topology = &rig.topology};
    sync_reset(&sync);
    cursor_begin_epoch(&rig.cursor, 0);
    for (size_t i = 0; i < 3; i++)
        entries[i].shape.channels[ROLE_INPUT] = i + 1;
    struct gather all = {.resume_point = &point, .sync = entries, .sync_count = 3};
    assert_int_equal(sync_decide(&sync, &all, &order, &error), STATUS_OK);
    return order;
}

TEST(test_run_on_recordings_holds_for_a_missing_node)
{
    struct order order = order_without_a_node(RECORDED);
    assert_int_equal(order.step.tasks, TASK_HOLD);
    assert_int_equal(order.token.progress.wanted, 2);
}

TEST(test_live_run_resumes_without_a_missing_node_at_the_furthest_batch)
{
    struct order order = order_without_a_node(LIVE);
    assert_true(order.step.tasks == TASK_LEARN && order.step.batch == 4 && order.step.root == 1);
    assert_memory_equal(order.resume_point->rows, ((size_t[]){1, 2, 0, 3}), 4 * sizeof(size_t));
    assert_int_not_equal(order.resume_point->origin, 0);
}

/* n1 of a line has answered step 1, whose root is n0. Only orders that it must not apply are given.
 */
static enum status receive(size_t peer, struct order order, struct error *error)
{
    rig_create(1, RECORDED LINE);
    struct orders orders = {.env = &rig.env,
                            .run = &rig.run,
                            .cursor = &rig.cursor,
                            .topology = &rig.topology,
                            .transport = &rig.transport};
    rig_step(learning(0, 0), (struct history){0});
    cursor_await_order(&rig.cursor);
    enum status status = order_receive(&orders, peer, &order, error);
    assert_int_equal(rig.cursor.stamp.step, 1);
    return status;
}

TEST(test_order_of_another_run_epoch_step_or_sender_is_ignored)
{
    uint64_t epoch = rig.cursor.stamp.epoch;
    const struct stamp stamps[] = {{epoch + 2, 2}, {epoch, 1}, {epoch, 3}, {epoch, 2}};
    struct error error;
    for (size_t i = 0; i < COUNT_OF(stamps); i++) {
        size_t peer = i + 1 < COUNT_OF(stamps) ? 0 : 2;
        assert_int_equal(receive(peer, (struct order){.stamp = stamps[i]}, &error), STATUS_OK);
        assert_sent(MESSAGE_ORDER, "");
    }
}

TEST(test_order_that_contradicts_the_run_fails_it_and_names_the_sender)
{
    struct order order = {
        .stamp = {rig.cursor.stamp.epoch, 2}, .step = learning(1, 1), .token.sizes.outputs = 2};
    struct error error;
    assert_int_equal(receive(0, order, &error), STATUS_FAILED);
    assert_says(error.text, "node \"n0\" sent a message that does not fit the run");
    order.token.sizes.outputs = 1;
    order.step.tasks = TASK_SYNC;
    assert_int_equal(receive(0, order, &error), STATUS_FAILED);
}

RUN_TESTS(
    cmocka_unit_test(test_merged_gather_is_the_same_in_any_order_of_children),
    cmocka_unit_test(
        test_merged_resume_point_has_the_furthest_batch_the_most_iterations_and_the_oldest_block),
    cmocka_unit_test(test_run_on_recordings_holds_for_a_missing_node),
    cmocka_unit_test(test_live_run_resumes_without_a_missing_node_at_the_furthest_batch),
    cmocka_unit_test(test_order_of_another_run_epoch_step_or_sender_is_ignored),
    cmocka_unit_test(test_order_that_contradicts_the_run_fails_it_and_names_the_sender))
