/* ring/monitor: reports, status polls and the trace. */
#include "rig.h"
#include "ring/monitor/poll.h"
#include "ring/monitor/trace.h"

static struct rollback rollback;
static struct turns turns;
static struct reporter reporter;
static struct poller poller;

static void create(size_t self, const char *keys)
{
    rig_create(self, keys);
    rollback = (struct rollback){.filter = &rig.filter};
    static const struct node_memory memory;
    static const struct health health;
    static struct retimer retimer;
    static const struct retry retry = {.run = &rig.run};
    static const struct bands bands = {.run = &rig.run, .retimer = &retimer, .filter = &rig.filter};
    turns = (struct turns){.env = &rig.env};
    reporter =
        (struct reporter){&rig.env, &rig.run, &rig.cursor, &rig.input, &rig.filter, &rollback,
                          &memory,  &retry,   &health,     &turns,     &bands};
    poller_free(&poller);
    poller = (struct poller){.env = &rig.env,
                             .run = &rig.run,
                             .topology = &rig.topology,
                             .transport = &rig.transport,
                             .reporter = &reporter};
}

static void report_from(size_t node)
{
    struct report report = report_blank(&rig.env, node);
    report.id = 9;
    poller_receive_report(&poller, &report);
}

TEST(test_poll_ends_with_one_report_for_each_node)
{
    create(0, RECORDED);
    poller_receive_request(&poller, 0, &(struct status_request){.id = 9});
    assert_sent(MESSAGE_STATUS_REQUEST, "123");
    report_from(1);
    report_from(1);
    poller_peer_lost(&poller, 2, &(struct error){.status = STATUS_FAILED, .text = "refused"});
    for (uint64_t tick = 0; tick <= TICKS_IN_TIMEOUT; tick++) {
        assert_true(poller_is_waiting(&poller) && !rig.poll_ended);
        poller_tick(&poller);
    }
    assert_true(rig.poll_ended && rig.reports_up == 2 && rig.reports_down == 2);
    assert_false(poller_is_waiting(&poller));
}

TEST(test_relay_passes_a_request_on_once_and_reports_back_the_same_way)
{
    create(1, RECORDED LINE);
    poller_receive_request(&poller, 0, &(struct status_request){.id = 9});
    assert_true(rig.sent_count == 2 && rig.sent[0].peer == 2 && rig.sent[1].peer == 0);
    rig.sent_count = 0;
    poller_receive_request(&poller, 2, &(struct status_request){.id = 9});
    report_from(3);
    assert_sent(MESSAGE_REPORT, "0");
}

TEST(test_node_that_joins_a_run_is_silent_until_its_turn)
{
    create(0, RECORDED);
    rig_start_filter(false);
    assert_int_equal(report_make(&reporter, false).state, NODE_ACTIVE);
    rig_start_filter(true);
    assert_int_equal(report_make(&reporter, false).state, NODE_SILENT);
}

TEST(test_search_for_a_feasible_filter_counts_as_unsolved_only_until_one_is_found)
{
    create(0, RECORDED);
    turns_record(&turns,
                 &(struct solution){.status = SOLVER_INFEASIBLE, .cause = "x", .culprit = 2},
                 &(struct token){0});
    assert_string_equal(report_make(&reporter, false).trouble, "node \"n2\": x");
    assert_true(turns_unsolved(&turns, false) == 1 && turns_unsolved(&turns, true) == 0);
}

TEST(test_trace_stacks_the_blocks_with_zeros_for_a_node_that_is_down)
{
    struct traced_block blocks[] = {
        {3, matrix_over((double[]){7}, 1, 1), {.state = NODE_ACTIVE}},
        {0, matrix_over((double[]){5, 6}, 2, 1), {.state = NODE_ACTIVE}}};
    struct gather all = {
        .blocks = blocks, .block_count = 2, .tracers = (size_t[]){3}, .tracer_count = 1};
    create(0, RECORDED);
    struct tracer tracer = {&rig.env, &rig.cursor, &rig.transport, &rig.filter, &reporter, 0};
    filter_set_node_rows(&rig.filter, (size_t[]){2, 1, 0, 1}, 4);
    rig_step(learning(0, 0), (struct history){0});
    struct token token = rig.cursor.token;
    tracer_list_in_token(&all, &token);
    cursor_set_token(&rig.cursor, &token);
    tracer_send(&tracer, &all);
    assert_sent(MESSAGE_TRACE, "3");
    struct trace trace = rig.sent[0].message.trace;
    assert_memory_equal(trace.filter.data, ((double[]){5, 6, 0, 7}), 4 * sizeof(double));
    assert_int_equal(trace.nodes[1].state, NODE_DOWN);
}

RUN_TESTS(
    cmocka_unit_test(test_poll_ends_with_one_report_for_each_node),
    cmocka_unit_test(test_relay_passes_a_request_on_once_and_reports_back_the_same_way),
    cmocka_unit_test(test_node_that_joins_a_run_is_silent_until_its_turn),
    cmocka_unit_test(test_search_for_a_feasible_filter_counts_as_unsolved_only_until_one_is_found),
    cmocka_unit_test(test_trace_stacks_the_blocks_with_zeros_for_a_node_that_is_down))
