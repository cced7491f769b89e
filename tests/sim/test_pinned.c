/* The same seed and input give the same filter and output as in release 0.1.0. The runs are too
 * short to converge, so the random start and every iteration show in the stored numbers. Those are
 * exact, and the tolerance is only for OpenBLAS, which rounds differently on each processor. */
#include <stdio.h>
#include <stdlib.h>

#include "../unit/check.h"
#include "simulator.h"

#define STORED "samples/simulator.txt"
#define LASSO "problem: {kind: wiener, penalty: {kind: l1, weight: 0.2}}\n"
#define OUTPUT "\noutput: {node: n1, path: out}"
#define LINE "\nlinks: [[n0, n1], [n1, n2], [n2, n3]]"

static const char *const networks[] = {
    LASSO "run: {batch: 16, precision: f64}" OUTPUT,
    LASSO "run: {batch: 16, precision: f64, seed: 5, reuse: 2, directions: 2}" OUTPUT LINE,
    LASSO "run: {batch: 10, precision: f64, rate: 10, memory: 3, sketch: 24}" OUTPUT,
    LASSO "run: {batch: all, precision: f64, seed: 9, reuse: 6}\n"
          "output: {node: n2, path: out, signal: residual}" LINE,
    "problem: {kind: wiener, penalty: {kind: node, weight: 0.5}}\n"
    "run: {batch: 20, precision: f64}" OUTPUT,
    "problem: {kind: pca}\nrun: {batch: 12, precision: f64}" OUTPUT LINE};

/* Compares a column with the next stored line. Without a stored file it prints that line. */
static void assert_stored(FILE *stored, struct matrix column)
{
    char word[64];
    for (size_t i = 0; i < column.rows; i++) {
        if (!stored) {
            fprintf(stderr, "%a%c", AT(column, i, 0), i + 1 < column.rows ? ' ' : '\n');
            continue;
        }
        assert_int_equal(fscanf(stored, "%63s", word), 1);
        assert_near(AT(column, i, 0), strtod(word, NULL), 1e-9);
    }
}

TEST(test_filters_and_outputs_are_those_of_the_first_release)
{
    FILE *stored = fopen(STORED, "r");
    for (uint64_t seed = 0; seed < COUNT_OF(networks); seed++) {
        struct simulator *simulator =
            simulator_create(seed, world_create(&arena, seed, 4, 2, 70), networks[seed]);
        simulator_start(simulator);
        simulator_run(simulator, 1e3);
        assert_int_equal(simulator->output_rows, 70);
        assert_stored(stored, simulator_filter(simulator, &arena));
        assert_stored(stored, simulator->output);
        simulator_destroy(simulator);
    }
    if (!stored)
        fail_msg("cannot read %s; run this from the folder tests", STORED);
    else
        fclose(stored);
}

RUN_TESTS(cmocka_unit_test(test_filters_and_outputs_are_those_of_the_first_release))
