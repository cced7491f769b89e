/* ring/membership: regrouping and the failure detector, as traces of events at one node. */
#include "rig.h"
#include "ring/membership/heartbeat.h"

static struct membership membership;
static struct heartbeat heartbeat;
static struct inbox inbox;

static void create(size_t self, const char *keys)
{
    rig_create(self, keys);
    membership_free(&membership);
    membership = (struct membership){.env = &rig.env,
                                     .run = &rig.run,
                                     .cursor = &rig.cursor,
                                     .topology = &rig.topology,
                                     .transport = &rig.transport};
    membership_reset(&membership);
    inbox = inbox_create(&arena, rig.config.node_count);
    heartbeat = (struct heartbeat){&rig.env,       &rig.run,    &rig.cursor, &rig.topology, &inbox,
                                   &rig.transport, &membership, NULL,        NULL,          false};
    heartbeat_reset(&heartbeat);
}

static void ack_from(size_t peer)
{
    membership_receive_ack(&membership, peer,
                           &(struct join){.start.run = RUN_ID, .attempt = membership.attempt});
}

/* `digits` names the neighbours that the node lists. */
static void links_from(size_t node, const char *digits)
{
    size_t listed[4], count = 0;
    for (; digits[count]; count++)
        listed[count] = (size_t)(digits[count] - '0');
    membership_receive_links(&membership, node,
                             &(struct links){RUN_ID, membership.attempt, node, listed, count});
}

static bool has_epoch(void)
{
    return membership_take_epoch(&membership, &(uint64_t){0});
}

TEST(test_epoch_is_agreed_once_every_reachable_node_has_sent_its_links)
{
    create(0, RECORDED);
    membership_set_suspect(&membership, 3, true);
    membership_regroup(&membership, 0, "n3 is gone");
    assert_sent(MESSAGE_JOIN, "123");
    ack_from(1);
    assert_sent(MESSAGE_LINKS, "");
    ack_from(2);
    assert_sent(MESSAGE_LINKS, "12");
    links_from(1, "02");
    assert_false(has_epoch());
    links_from(2, "01");
    assert_true(has_epoch());
    assert_false(has_epoch());
    assert_true(rig.topology.member_count == 3 && !topology_has(&rig.topology, 3));
}

TEST(test_link_counts_only_if_both_ends_list_it)
{
    create(0, RECORDED);
    membership_regroup(&membership, 0, "a link is bad");
    for (size_t peer = 1; peer < 4; peer++)
        ack_from(peer);
    links_from(1, "023");
    links_from(2, "013");
    links_from(3, "12");
    assert_true(has_epoch());
    assert_int_equal(rig.topology.member_count, 4);
    assert_false(topology_linked(&rig.topology, 0, 3));
}

TEST(test_silent_neighbours_get_half_a_timeout_and_are_then_probed_every_timeout)
{
    create(0, RECORDED);
    membership_regroup(&membership, 0, "all are gone");
    assert_sent(MESSAGE_JOIN, "123");
    for (uint64_t tick = 0; tick < TICKS_IN_TIMEOUT / 2; tick++) {
        assert_false(has_epoch());
        membership_tick(&membership);
    }
    assert_true(has_epoch() && rig.topology.member_count == 1);
    cursor_begin_epoch(&rig.cursor, membership.agreed_epoch);
    for (uint64_t tick = 0; tick < 2 * TICKS_IN_TIMEOUT; tick++)
        membership_tick(&membership);
    assert_true(rig.sent[0].message.join.is_probe);
    assert_sent(MESSAGE_JOIN, "123123");
}

TEST(test_node_that_the_others_went_on_without_tries_again_and_forms_no_epoch_alone)
{
    create(0, RECORDED LINE);
    membership_regroup(&membership, 0, "it woke");
    ack_from(1);
    links_from(1, "2");
    assert_false(has_epoch());
    assert_int_equal(membership.attempt, 2);
}

TEST(test_later_attempt_ends_the_epoch_and_an_earlier_one_does_not)
{
    create(0, RECORDED LINE);
    rig_step(learning(0, 0), (struct history){0});
    membership_receive_join(&membership, 1, &(struct join){.start.run = RUN_ID, .attempt = 0});
    assert_int_equal(rig.cursor.phase, PHASE_GATHERING);
    membership_receive_join(&membership, 1, &(struct join){.start.run = RUN_ID, .attempt = 4});
    assert_int_equal(rig.cursor.phase, PHASE_REGROUPING);
    assert_int_equal(rig.sent_count, 2);
    assert_true(rig.sent[0].message.type == MESSAGE_JOIN && rig.sent[0].message.join.attempt == 4);
    assert_int_equal(rig.sent[1].message.type, MESSAGE_JOIN_ACK);
}

static void tick_heartbeat(uint64_t ticks)
{
    while (ticks-- > 0)
        heartbeat_tick(&heartbeat);
}

TEST(test_quiet_parent_is_pinged_after_half_a_timeout_and_given_up_after_a_whole)
{
    create(3, RECORDED LINE);
    rig_step(learning(0, 0), (struct history){0});
    tick_heartbeat(TICKS_IN_TIMEOUT / 2 - 1);
    assert_sent(MESSAGE_PING, "");
    tick_heartbeat(TICKS_IN_TIMEOUT / 2);
    assert_sent(MESSAGE_PING, "22222222");
    tick_heartbeat(1);
    assert_sent(MESSAGE_JOIN, "2");
    assert_true(membership.suspects[2]);
}

TEST(test_only_a_ping_of_the_same_epoch_is_a_sign_of_life)
{
    for (uint64_t epoch = 0; epoch < 2; epoch++) {
        create(3, RECORDED LINE);
        rig_step(learning(0, 0), (struct history){0});
        tick_heartbeat(TICKS_IN_TIMEOUT - 1);
        heartbeat_receive_ping(&heartbeat,
                               &(struct ping){2, true, false, {rig.cursor.stamp.epoch + epoch, 1}});
        tick_heartbeat(1);
        assert_int_equal(membership.suspects[2], epoch != 0);
    }
}

TEST(test_root_of_a_mesh_pings_two_children_and_its_last_child_pings_the_one_before)
{
    create(0, RECORDED);
    rig_step(learning(0, 0), (struct history){0});
    tick_heartbeat(TICKS_IN_TIMEOUT / 2);
    assert_sent(MESSAGE_PING, "12");
    create(3, RECORDED);
    rig_step(learning(0, 0), (struct history){0});
    tick_heartbeat(TICKS_IN_TIMEOUT / 2);
    assert_sent(MESSAGE_PING, "2");
}

RUN_TESTS(
    cmocka_unit_test(test_epoch_is_agreed_once_every_reachable_node_has_sent_its_links),
    cmocka_unit_test(test_link_counts_only_if_both_ends_list_it),
    cmocka_unit_test(test_silent_neighbours_get_half_a_timeout_and_are_then_probed_every_timeout),
    cmocka_unit_test(
        test_node_that_the_others_went_on_without_tries_again_and_forms_no_epoch_alone),
    cmocka_unit_test(test_later_attempt_ends_the_epoch_and_an_earlier_one_does_not),
    cmocka_unit_test(test_quiet_parent_is_pinged_after_half_a_timeout_and_given_up_after_a_whole),
    cmocka_unit_test(test_only_a_ping_of_the_same_epoch_is_a_sign_of_life),
    cmocka_unit_test(
        test_root_of_a_mesh_pings_two_children_and_its_last_child_pings_the_one_before))
