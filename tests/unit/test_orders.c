/* An order leaves out what follows from the one before, and the receiver fills that in again. */
#include <stdlib.h>

#include "base/random.h"
#include "check.h"
#include "wire/frame.h"
#include "wire/step_messages.h"

#define NODES 5

/* Every field of a step and a token that travels, as FIELD(name, values that it may take). */
/* clang-format off */
#define STEP_FIELDS(FIELD) \
    FIELD(tasks, TASK_LIMIT) FIELD(root, NODES) \
    FIELD(batch, 4) FIELD(slice, 4) \
    FIELD(rows, 999) FIELD(sketch_rows, 999) \
    FIELD(wait, BATCH_WAITS) FIELD(extra, 3)
#define TOKEN_FIELDS(FIELD) \
    FIELD(progress.iteration, 3) FIELD(progress.batch, 4) \
    FIELD(progress.updater, NODES) FIELD(progress.objective, 99) \
    FIELD(progress.stationarity, 99) FIELD(progress.weight, 99) \
    FIELD(progress.skipped, 99) FIELD(progress.wanted, NODES) \
    FIELD(progress.wanted_role, ROLE_COUNT) FIELD(progress.kept, 99) \
    FIELD(progress.stalled, 99) FIELD(sizes.outputs, MAX_OUTPUTS) \
    FIELD(sizes.sketch, 999) FIELD(sizes.batch, 999) \
    FIELD(sizes.anchored, 2) FIELD(turn, NODES) \
    FIELD(batch_iterations, 99) FIELD(weight_search.weight, 99) \
    FIELD(weight_search.log_step, 99) FIELD(weight_search.peak, 99) \
    FIELD(weight_search.waited, 99) FIELD(weight_search.reversals, 99) \
    FIELD(refit_from, 99) FIELD(history.hash, UINT32_MAX) \
    FIELD(history.batches, 99) FIELD(history.classes, 4) \
    FIELD(history.is_anchored, 2) FIELD(steps.count, 3) \
    FIELD(resume, 99) FIELD(solved, 2) \
    FIELD(least_violation, 99)
/* clang-format on */

/* Both draw each field anew with a chance of one in `rarity`. */
#define REDRAW(name, values)                                                                       \
    it.name = random_below(random, rarity) > 0                                                     \
                  ? it.name                                                                        \
                  : (__typeof__(it.name))random_below(random, values);

static struct step changed_step(struct step it, struct random *random, size_t rarity)
{
    STEP_FIELDS(REDRAW)
    return it;
}

static struct token changed_token(struct token it, struct random *random, size_t rarity)
{
    TOKEN_FIELDS(REDRAW)
    REDRAW(steps.codes[0], 99)
    REDRAW(steps.codes[1], 99)
    it.steps.codes[1] = (int16_t)-abs(it.steps.codes[1]);
    it.weight_search.phase = WEIGHT_SEARCH_PHASES - 1;
    it.least_violation = it.solved ? 0 : it.least_violation;
    it.tracer_count = random_below(random, 2);
    it.tracers = arena_take(&arena, 1, sizeof *it.tracers);
    it.tracers[0] = random_below(random, NODES);
    it.wants_names = it.tracer_count > 0 && random_below(random, 2);
    it.multipliers = matrix_identity(&arena, 2, 2 * random_below(random, 2));
    return it;
}

#define SAME_IN_STEP(name, values) assert_true(got.step.name == sent.step.name);
#define SAME_IN_TOKEN(name, values) assert_true(got.token.name == sent.token.name);

static void assert_same(struct order got, struct order sent)
{
    STEP_FIELDS(SAME_IN_STEP)
    TOKEN_FIELDS(SAME_IN_TOKEN)
    assert_memory_equal(got.token.steps.codes, sent.token.steps.codes,
                        sent.token.steps.count * sizeof(int16_t));
    assert_int_equal(got.token.weight_search.phase, sent.token.weight_search.phase);
    assert_int_equal(got.token.tracer_count, sent.token.tracer_count);
    assert_true(sent.token.tracer_count == 0 || got.token.tracers[0] == sent.token.tracers[0]);
    assert_int_equal(got.token.wants_names, sent.token.wants_names);
    assert_int_equal(got.token.multipliers.cols, sent.token.multipliers.cols);
    assert_int_equal(got.inherits, 0);
}

TEST(test_abbreviated_order_expands_to_the_whole_one)
{
    struct buffer frame = {0};
    unsigned left_out = 0, sent_whole = 0;
    for (uint64_t seed = 0; seed < 20000; seed++) {
        struct random random = {.seed = seed};
        struct step ended = changed_step((struct step){0}, &random, 1);
        struct token before = changed_token((struct token){0}, &random, 1);
        size_t rarity = 3 + (size_t)seed % 30;
        struct order order = {.stamp = {1, seed}, .updates = seed % 2, .token = before};
        if (order.updates) {
            order.token.progress.iteration++;
            order.token.progress.batch = ended.batch;
            order.token.progress.updater = ended.root;
        }
        order.step = changed_step(ended, &random, rarity);
        order.token = changed_token(order.token, &random, rarity);

        struct message sent = {MESSAGE_ORDER, .order = order}, got;
        size_t whole_size = frame_encode(&frame, &sent).size;
        order_abbreviate(&sent.order, ended, &before);
        left_out |= sent.order.inherits;
        sent_whole |= ~sent.order.inherits;
        assert_int_equal(
            frame_decode(&arena, frame_encode(&frame, &sent), NODES, &got, &(struct error){0}),
            STATUS_OK);
        assert_true(sent.order.inherits != INHERITED_LIMIT - 1 || frame.size + 30 < whole_size);
        order_expand(&got.order, ended, &before);
        assert_same(got.order, order);
        arena_reset(&arena);
    }
    assert_int_equal(left_out & sent_whole, INHERITED_LIMIT - 1);
    buffer_free(&frame);
}

RUN_TESTS(cmocka_unit_test(test_abbreviated_order_expands_to_the_whole_one))
