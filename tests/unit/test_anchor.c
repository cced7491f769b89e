/* The algebra of the anchored sketch, against fading means that are summed directly. */
#include "base/random.h"
#include "check.h"
#include "problem/memory/memory.h"

#define BATCH 20
#define BATCHES 5
#define ROWS ((size_t)BATCH * BATCHES)
#define MEMORY 60.0 /* samples */
#define SEEDS 2000
#define GAP_ROWS 3 /* at the start of each batch */

struct signals {
    struct matrix y, d, e; /* one column each */
    bool has_gaps;
};

/* E[y d] and E[d d]. */
struct moments {
    double cross, power;
};

/* d = 2 y + noise, and the anchor is the given mix of y, that noise and a constant. */
static struct signals signals_with(double of_y, double of_noise, double constant)
{
    struct random random = {.seed = 1};
    struct signals signals = {matrix_zeros(&arena, ROWS, 1), matrix_zeros(&arena, ROWS, 1),
                              matrix_zeros(&arena, ROWS, 1), false};
    for (size_t t = 0; t < ROWS; t++) {
        double y = signals.y.data[t] = random_normal(&random), noise = random_normal(&random);
        signals.d.data[t] = 2 * y + noise;
        signals.e.data[t] = of_y * y + of_noise * noise + constant;
    }
    return signals;
}

static struct moments exact(struct signals signals)
{
    double cross = 0, power = 0, count = 0;
    for (size_t t = 0; t < ROWS; t++) {
        size_t age = BATCHES - 1 - t / BATCH;
        double weight =
            signals.has_gaps && t % BATCH < GAP_ROWS ? 0 : exp(-(double)age * BATCH / MEMORY);
        cross += weight * signals.y.data[t] * signals.d.data[t];
        power += weight * signals.d.data[t] * signals.d.data[t];
        count += weight;
    }
    return (struct moments){cross / count, power / count};
}

static void remember(struct memory *memory, struct signals signals, bool has_reference,
                     size_t first_anchored)
{
    struct labels gaps = {(struct label_run[]){{GAP_ROWS, 1}, {BATCH - GAP_ROWS, 0}}, 2};
    for (size_t first = 0; first < ROWS; first += BATCH) {
        struct training_data batch = {
            .signals = samples_of(matrix_part(signals.y, first, 0, BATCH, !has_reference)),
            .reference = samples_of(matrix_part(signals.d, first, 0, BATCH, has_reference))};
        struct matrix anchor = matrix_clone(&arena, matrix_rows(signals.e, first, BATCH));
        memory_add(&arena, memory, batch, (struct labels){0}, first);
        if (signals.has_gaps) {
            memory_remove(memory, batch, gaps);
            matrix_clear(matrix_rows(anchor, 0, GAP_ROWS));
        }
        if (first >= first_anchored * BATCH)
            memory_add_anchor(&arena, memory, batch, anchor);
    }
}

/* As two nodes find them, of which one has y and the other d. Both have forgotten an earlier run.
 */
static struct moments estimate(struct signals signals, uint64_t seed, size_t first_anchored,
                               size_t folded_rows)
{
    struct arena_mark mark = arena_mark(&arena);
    struct training_data data[2];
    for (size_t node = 0; node < 2; node++) {
        struct memory memory = {.options = {.sketch_rows = 32, .memory = MEMORY, .seed = seed}};
        remember(&memory, signals, node == 1, 0);
        memory_forget(&memory);
        remember(&memory, signals, node == 1, first_anchored);
        data[node] =
            memory_fold(&arena, memory_training_data(&arena, &memory, (struct training_data){0}),
                        folded_rows, ~seed);
    }
    struct matrix y = samples_as_matrix(data[0].signals), d = samples_as_matrix(data[1].reference);
    struct moments found = {matrix_dot(y, d) / (double)y.rows + data[0].anchor.data[0],
                            matrix_dot(d, d) / (double)d.rows + data[1].reference_offset.data[0]};
    arena_rewind(&arena, mark);
    return found;
}

static void assert_mean_is_zero(double sum, double squares)
{
    assert_near(sum / SEEDS, 0, 4 * sqrt(squares) / SEEDS); /* four standard errors */
}

TEST(test_moments_are_unbiased_for_any_anchor)
{
    static const double mixes[][3] = {{0, 1, 0}, {0.3, 1, 0}, {-3, 0, 0}, {1, -2, 1.5}};
    for (size_t i = 0; i < 3 * COUNT_OF(mixes); i++) {
        const double *mix = mixes[i % COUNT_OF(mixes)];
        struct signals signals = signals_with(mix[0], mix[1], mix[2]);
        signals.has_gaps = i % 3 == 1;
        struct moments truth = exact(signals), sum = {0}, squares = {0};
        for (uint64_t seed = 0; seed < SEEDS; seed++) {
            struct moments found = estimate(signals, seed, i % 3, i % 3 == 2 ? 16 : 32);
            sum.cross += found.cross - truth.cross;
            sum.power += found.power - truth.power;
            squares.cross += pow(found.cross - truth.cross, 2);
            squares.power += pow(found.power - truth.power, 2);
        }
        assert_mean_is_zero(sum.cross, squares.cross);
        assert_mean_is_zero(sum.power, squares.power);
    }
}

TEST(test_anchor_that_is_the_reference_itself_leaves_no_error)
{
    for (uint64_t seed = 0; seed < 10; seed++) {
        struct signals signals = signals_with(2, 1, 0);
        signals.has_gaps = seed % 2;
        struct moments found = estimate(signals, seed, 0, 32);
        assert_near(found.cross, exact(signals).cross, 1e-12);
        assert_near(found.power, exact(signals).power, 1e-12);
    }
}

RUN_TESTS(cmocka_unit_test(test_moments_are_unbiased_for_any_anchor),
          cmocka_unit_test(test_anchor_that_is_the_reference_itself_leaves_no_error))
