/* The ledger that keeps `run.budget`, against a made-up network whose costs the test knows. */
#include "base/random.h"
#include "check.h"
#include "ring/core/ledger.h"

#define BATCHES 300

struct network {
    struct ledger ledger;
    uint64_t batch;
    double output_bytes, step_bytes, row_bytes; /* of each batch, step and row */
    double jitter;                              /* the share by which a step's cost may be off */
    size_t reuse;
    struct random random;
    double bytes[BATCHES];
    size_t rows[BATCHES];
};

static struct network network_with(double allowance, uint64_t first_batch)
{
    struct budget_plan plan = {.allowance = allowance,
                               .step_bytes = 300,
                               .base_bytes = 1300,
                               .row_bytes = 10,
                               .fewest_rows = 96,
                               .usual_rows = 192,
                               .most_rows = 768};
    return (struct network){.ledger = ledger_open(plan, first_batch),
                            .batch = first_batch,
                            .output_bytes = 1000,
                            .step_bytes = 300,
                            .row_bytes = 10,
                            .reuse = 1};
}

static void take_step(struct network *network, size_t rows, double other_bytes)
{
    double factor = 1 + network->jitter * (2 * random_uniform(&network->random) - 1);
    struct spending spent = {.row_bytes = (uint64_t)(factor * network->row_bytes * (double)rows)};
    spent.bytes = spent.row_bytes + (uint64_t)(factor * (network->step_bytes + other_bytes));
    struct step step = {
        .tasks = rows > 0 ? TASK_LEARN : TASK_EMIT, .batch = network->batch, .sketch_rows = rows};
    assert_true(rows == 0 || (rows >= 96 && rows <= 768));
    ledger_charge(&network->ledger, step, spent);
    network->bytes[network->batch] += (double)spent.bytes;
    network->rows[network->batch] += rows;
}

/* A batch's first step sends the output, whether or not it learns. */
static void run_until(struct network *network, uint64_t end)
{
    for (; network->batch < end; network->batch++)
        for (size_t turn = 0, rows = 1; turn < network->reuse && rows > 0; turn++) {
            rows = ledger_affordable_rows(network->ledger, network->batch);
            if (turn == 0 || rows > 0)
                take_step(network, rows, turn == 0 ? network->output_bytes : 0);
        }
}

static double bytes_in(const struct network *network, size_t first, size_t count)
{
    double sum = 0;
    for (size_t batch = first; batch < first + count; batch++)
        sum += network->bytes[batch];
    return sum;
}

static void assert_kept_from(const struct network *network, size_t first)
{
    for (; first + 10 <= network->batch; first++)
        assert_in_range(bytes_in(network, first, 10), 0, 10 * network->ledger.plan.allowance);
}

TEST(test_any_ten_batches_are_within_the_allowance_and_most_of_it_is_used)
{
    for (uint64_t seed = 0; seed < 500; seed++) {
        struct random random = {.seed = ~seed};
        struct network network = network_with(1500 + 7000 * pow(random_uniform(&random), 2), 0);
        network.random.seed = seed;
        network.jitter = 0.02;
        network.reuse = 1 + (size_t)seed % 3;
        run_until(&network, BATCHES);
        assert_kept_from(&network, 0);
        assert_true(bytes_in(&network, 0, BATCHES) > 0.9 * BATCHES * network.ledger.plan.allowance);
    }
}

TEST(test_wrong_first_guesses_are_corrected_within_a_window)
{
    for (int tenths = 5; tenths <= 18; tenths++) {
        struct network network = network_with(4000, 0);
        network.row_bytes *= tenths / 10.0;
        network.output_bytes *= tenths / 10.0;
        run_until(&network, BATCHES);
        assert_kept_from(&network, 10);
        assert_true(bytes_in(&network, 100, 200) > 0.85 * 200 * 4000);
    }
}

TEST(test_learning_pauses_while_the_output_takes_all_and_resumes_without_a_burst)
{
    struct network network = network_with(3000, 0);
    run_until(&network, 50);
    assert_false(ledger_has_paused(&network.ledger));
    network.output_bytes = 9000;
    run_until(&network, 200);
    assert_true(ledger_has_paused(&network.ledger));
    for (size_t batch = 52; batch < 200; batch++)
        assert_int_equal(network.rows[batch], 0);
    network.output_bytes = 1000;
    run_until(&network, 225);
    assert_false(ledger_has_paused(&network.ledger));
    run_until(&network, BATCHES);
    assert_kept_from(&network, 200);
}

/* Each batch leaves 51 bytes, so 19 of them pay for an iteration, and no window of ten could. */
TEST(test_iteration_that_fits_no_window_is_never_made)
{
    struct network network = network_with(1400, 0);
    run_until(&network, BATCHES);
    assert_true(ledger_has_paused(&network.ledger));
    assert_near(bytes_in(&network, 0, BATCHES), 1300 * BATCHES, 0);
}

TEST(test_one_dear_iteration_does_not_stop_learning_for_good)
{
    struct network network = network_with(2000, 0);
    run_until(&network, 50);
    network.row_bytes = 80; /* as in a loud artefact */
    while (network.rows[network.batch - 1] == 0 || network.batch == 50)
        run_until(&network, network.batch + 1);
    network.row_bytes = 10;
    run_until(&network, 150);
    assert_false(ledger_has_paused(&network.ledger));
    run_until(&network, BATCHES);
    assert_kept_from(&network, 100);
}

TEST(test_rows_that_stay_too_dear_are_tried_ever_more_seldom)
{
    struct network network = network_with(2000, 0);
    size_t tries = 0;
    network.row_bytes = 80;
    run_until(&network, BATCHES);
    for (size_t batch = 1; batch < BATCHES; batch++) {
        tries += network.rows[batch] > 0;
        assert_in_range(network.rows[batch], 0, network.ledger.plan.fewest_rows);
    }
    assert_in_range(tries, 2, 4);
    assert_true(bytes_in(&network, 0, BATCHES) < BATCHES * 2000);
}

TEST(test_node_that_joins_late_has_no_savings_to_spend)
{
    struct network network = network_with(3000, 100);
    for (size_t batch = 0; batch < 100; batch++)
        network.bytes[batch] = 0.96 * 3000;
    run_until(&network, 150);
    assert_kept_from(&network, 0);
    assert_true(network.rows[100] > 0);
}

TEST(test_without_a_budget_every_iteration_is_allowed)
{
    struct ledger ledger = {0};
    ledger_charge(&ledger, (struct step){.batch = 99}, (struct spending){.bytes = 1 << 30});
    assert_true(ledger_affordable_rows(ledger, 100) == SIZE_MAX);
    assert_false(ledger_has_paused(&ledger));
}

RUN_TESTS(
    cmocka_unit_test(test_any_ten_batches_are_within_the_allowance_and_most_of_it_is_used),
    cmocka_unit_test(test_wrong_first_guesses_are_corrected_within_a_window),
    cmocka_unit_test(test_learning_pauses_while_the_output_takes_all_and_resumes_without_a_burst),
    cmocka_unit_test(test_iteration_that_fits_no_window_is_never_made),
    cmocka_unit_test(test_one_dear_iteration_does_not_stop_learning_for_good),
    cmocka_unit_test(test_rows_that_stay_too_dear_are_tried_ever_more_seldom),
    cmocka_unit_test(test_node_that_joins_late_has_no_savings_to_spend),
    cmocka_unit_test(test_without_a_budget_every_iteration_is_allowed))
