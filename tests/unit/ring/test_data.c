/* ring/data: input readiness, blocks, rollback, gaps, the memory and the output. */
#include "rig.h"
#include "ring/core/token.h"
#include "ring/data/output.h"
#include "ring/data/rollback.h"

static struct gaps gaps;
static struct node_memory memory;

static void create(size_t self, const char *keys)
{
    rig_create(self, keys);
    rig_start_filter(false);
    gaps_free(&gaps);
    gaps = (struct gaps){
        .env = &rig.env, .run = &rig.run, .cursor = &rig.cursor, .filter = &rig.filter};
    memory = (struct node_memory){.env = &rig.env,
                                  .run = &rig.run,
                                  .cursor = &rig.cursor,
                                  .input = &rig.input,
                                  .gaps = &gaps};
}

static void set_weight(double weight)
{
    filter_replace(&rig.filter, (struct matrix[SIDES]){matrix_over(&weight, 1, 1)});
}

static double weight(void)
{
    return AT(filter_weights(&rig.filter), 0, 0);
}

/* The ticks for which a step waits for batch 5, which never comes; at most 100. */
static int ticks_waited(const char *keys, struct held held, enum batch_wait wait)
{
    const struct batch *batch;
    struct step step = learning(0, 5);
    int ticks = 0;
    step.wait = wait;
    create(1, keys);
    rig.held = held;
    rig_step(step, (struct history){0});
    for (; ticks < 100 && input_must_wait(&rig.input, &batch); ticks++)
        cursor_tick(&rig.cursor);
    return ticks;
}

TEST(test_late_batch_gets_its_duration_and_a_quarter_of_the_timeout)
{
    assert_int_equal(ticks_waited(LIVE, (struct held){3, 5}, BATCH_WAIT_USUAL), 4 + 4);
    assert_int_equal(ticks_waited(LIVE, (struct held){3, 5}, BATCH_WAIT_NONE), 0);
    assert_int_equal(ticks_waited(RECORDED, (struct held){3, 5}, BATCH_WAIT_USUAL), 100);
}

TEST(test_stalled_input_is_waited_for_only_if_no_node_has_the_batch)
{
    assert_int_equal(ticks_waited(LIVE, (struct held){0, 2}, BATCH_WAIT_USUAL), 0);
    assert_int_equal(ticks_waited(LIVE, (struct held){0, 2}, BATCH_WAIT_ALWAYS), 8);
}

TEST(test_late_batch_counts_once_however_many_steps_it_has)
{
    struct gather own = {0};
    create(1, LIVE);
    for (uint64_t step = 0; step < 6; step++) {
        rig_step(learning(0, step / 3), (struct history){0});
        input_answer(&rig.input, NULL, &own);
    }
    assert_int_equal(rig.input.late_batches, 2);
    assert_false(own.has_batch);
}

TEST(test_mix_multiplies_the_basis_and_can_be_undone)
{
    struct block block = block_create(&arena, 2, 1, 2, 1, 0);
    block_replace(&block, matrix_over((double[]){1, 0}, 2, 1));
    block_replace(&block, matrix_over((double[]){1, 2}, 2, 1));
    block_choose_basis(&block, true); /* the block (1, 2), and its change (0, 2) */
    assert_false(block_mix(&block, matrix_over((double[]){3}, 1, 1)));
    assert_true(block_mix(&block, matrix_over((double[]){3, -1}, 2, 1)));
    assert_memory_equal(block.weights.data, ((double[]){3, 4}), 2 * sizeof(double));
    block_undo(&block);
    assert_memory_equal(block.weights.data, ((double[]){1, 2}), 2 * sizeof(double));
}

TEST(test_update_that_one_node_lacks_is_taken_back_and_made_again_by_its_updater)
{
    struct token token = {
        .progress = {.iteration = 6, .updater = 1}, .turn = 2, .batch_iterations = 6};
    struct rollback rollback = {.filter = &rig.filter};
    create(1, RECORDED);
    set_weight(5);
    rollback_note_update(&rollback, 5);
    set_weight(6);
    rollback_note_update(&rollback, 6);
    rollback_token(&token, 6);
    rollback_apply(&rollback, &token);
    assert_near(weight(), 6, 0);
    rollback_token(&token, 5);
    rollback_apply(&rollback, &token);
    assert_near(weight(), 5, 0);
    assert_true(token.progress.iteration == 5 && token.batch_iterations == 5 && token.turn == 1);
}

TEST(test_node_that_lost_its_block_gets_the_whole_batch_again)
{
    struct token token = {.progress.iteration = 6, .batch_iterations = 6};
    rollback_token(&token, 0);
    assert_true(token.progress.iteration == 6 && token.batch_iterations == 0);
}

/* The second and third rows. */
static struct labels two_gaps(void)
{
    return labels_pack(&arena, (uint8_t[ROWS]){0, 1, 1}, ROWS);
}

TEST(test_gaps_are_announced_once_in_each_epoch_and_left_out)
{
    struct gather all = {.least_rows = ROWS, .gaps = two_gaps()};
    create(0, RECORDED);
    rig_step(learning(0, 0), (struct history){0});
    assert_int_equal(labels_count(gaps_find_new(&gaps, &all), 1), 2);
    gaps_take(&gaps, all.gaps, &rig.batch);
    assert_int_equal(gaps_find_new(&gaps, &all).count, 0);
    struct samples whole = gaps_leave_out(&gaps, &arena, rig.batch.streams[ROLE_INPUT]);
    assert_memory_equal(whole.data, ((double[]){1, 4, 5, 6, 7, 8}), 6 * sizeof(double));
    gaps_begin_epoch(&gaps);
    assert_int_equal(labels_count(gaps_find_new(&gaps, &all), 1), 2);
    gaps_take(&gaps, all.gaps, &rig.batch);
    rig_step(learning(0, 1), (struct history){0});
    assert_false(gaps_are_known(&gaps));
}

TEST(test_gap_in_a_silent_node_does_not_blank_the_output)
{
    create(0, RECORDED);
    rig.batch.gaps = (uint8_t[ROWS]){0, 1U << ROLE_INPUT};
    assert_int_equal(labels_count(gaps_find_own(&gaps, &arena, &rig.batch), GAP_OUTPUT), 1);
    set_weight(0);
    assert_int_equal(labels_count(gaps_find_own(&gaps, &arena, &rig.batch), GAP_LEARNING), 1);
    rig.batch.gaps = NULL;
}

#define SKETCHED "run: {batch: 8, rate: 8, memory: 1e6}\n"

static bool answer_batch(uint64_t batch, struct history *history)
{
    struct gather own = {0};
    history_add(history, batch);
    rig_step(learning(0, batch), *history);
    rig.held = (struct held){0, batch + 1};
    node_memory_configure(&memory, 10000); /* so many rows that no two samples share one */
    node_memory_answer(&memory, &rig.batch, &own);
    return own.memory_differs;
}

static double sketch_energy(void)
{
    return matrix_dot(memory.store.signals.rows, memory.store.signals.rows);
}

TEST(test_sketch_takes_a_batch_once_and_gives_its_gaps_back_once)
{
    struct history history = {0};
    create(1, SKETCHED);
    answer_batch(0, &history);
    double whole = sketch_energy() * (double)memory.store.signals.count;
    answer_batch(0, &history);
    assert_near(sketch_energy() * (double)memory.store.signals.count, whole, 0);
    gaps_take(&gaps, two_gaps(), &rig.batch);
    for (int repeat = 0; repeat < 2; repeat++) {
        answer_batch(0, &history);
        assert_near(sketch_energy() * (double)memory.store.signals.count / whole,
                    (204.0 - 4 - 9) / 204, 1e-12);
    }
}

TEST(test_node_that_missed_a_batch_learns_nothing_until_the_memories_start_again)
{
    struct history history = {0};
    create(1, SKETCHED);
    struct training_data batch = input_rows(&rig.input, &rig.batch, ROWS);
    assert_false(answer_batch(0, &history));
    history_add(&history, 1);
    assert_true(answer_batch(2, &history));
    assert_int_equal(node_memory_training_data(&memory, &arena, batch).signals.rows, 0);
    history = (struct history){.batches = 2};
    assert_false(answer_batch(2, &history));
    assert_int_equal(node_memory_training_data(&memory, &arena, batch).signals.rows, 10000);
}

static struct delivery delivery_of_rig(void)
{
    return (struct delivery){&rig.env,   &rig.run,    &rig.cursor,   &rig.transport,
                             &rig.input, &rig.filter, &rig.patterns, {0}};
}

TEST(test_root_adds_its_own_term_to_its_branches_and_sends_the_sum_to_the_output)
{
    struct gather branch = {0};
    struct error error;
    create(0, RECORDED LINE OUTPUT);
    struct delivery delivery = delivery_of_rig();
    struct anchor anchor = {.env = &rig.env, .run = &rig.run, .cursor = &rig.cursor};
    struct output output = {&rig.env, &rig.run, &rig.cursor, &rig.filter,
                            &gaps,    &memory,  &anchor,     &delivery};
    struct step_data data = {.batch = input_rows(&rig.input, &rig.batch, ROWS),
                             .branches = &branch};
    branch.fused = data.batch.signals;
    set_weight(10);
    rig_step((struct step){.tasks = TASK_EMIT, .batch = 3, .rows = ROWS}, (struct history){0});
    assert_int_equal(output_emit(&output, &data, &(struct matrix){0}, &error), STATUS_OK);
    assert_sent(MESSAGE_FUSED, "1");
    struct fused fused = rig.sent[0].message.fused;
    assert_int_equal(fused.first_sample, 3 * ROWS);
    for (size_t t = 0; t < ROWS; t++)
        assert_near(samples_get(fused.rows, t, 0), 11 * (double)(t + 1), 0);
}

TEST(test_rows_that_come_again_are_not_written_again)
{
    create(3, RECORDED OUTPUT);
    struct delivery delivery = delivery_of_rig();
    rig_step(learning(0, 0), (struct history){0});
    static const uint64_t batches[] = {0, 1, 0, 1, 2};
    for (size_t i = 0; i < COUNT_OF(batches); i++)
        delivery_route(&delivery, &(struct fused){.epoch = rig.cursor.stamp.epoch,
                                                  .first_sample = batches[i] * ROWS,
                                                  .rows = rig.batch.streams[ROLE_INPUT]});
    assert_int_equal(rig.rows_emitted, 3 * ROWS);
}

RUN_TESTS(
    cmocka_unit_test(test_late_batch_gets_its_duration_and_a_quarter_of_the_timeout),
    cmocka_unit_test(test_stalled_input_is_waited_for_only_if_no_node_has_the_batch),
    cmocka_unit_test(test_late_batch_counts_once_however_many_steps_it_has),
    cmocka_unit_test(test_mix_multiplies_the_basis_and_can_be_undone),
    cmocka_unit_test(test_update_that_one_node_lacks_is_taken_back_and_made_again_by_its_updater),
    cmocka_unit_test(test_node_that_lost_its_block_gets_the_whole_batch_again),
    cmocka_unit_test(test_gaps_are_announced_once_in_each_epoch_and_left_out),
    cmocka_unit_test(test_gap_in_a_silent_node_does_not_blank_the_output),
    cmocka_unit_test(test_sketch_takes_a_batch_once_and_gives_its_gaps_back_once),
    cmocka_unit_test(test_node_that_missed_a_batch_learns_nothing_until_the_memories_start_again),
    cmocka_unit_test(test_root_adds_its_own_term_to_its_branches_and_sends_the_sum_to_the_output),
    cmocka_unit_test(test_rows_that_come_again_are_not_written_again))
