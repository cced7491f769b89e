/* Times one local lasso, from its samples to its solution, and prints the seconds and the solution.
 *
 *     bench_solve FILE ROWS OWN OTHERS WEIGHT
 *
 * The file holds doubles: ROWS rows of the updater's OWN channels, the signals of OTHERS nodes and
 * the reference; then the updater's filter; then the sum of the magnitudes of each other's. */
#include <stdio.h>
#include <stdlib.h>
#include <uv.h>

#include "math/threads.h"
#include "problem/kinds/wiener.h"
#include "problem/solver/solve.h"

#define REPEATS 50

static struct solver_input input_of(struct arena *arena, double *numbers, size_t rows, size_t own,
                                    size_t others, double weight)
{
    static const struct terms none;
    struct samples all = samples_of(matrix_over(numbers, rows, own + others + 1));
    double *filter = numbers + all.rows * all.cols;
    struct solver_input input = {
        .problem = {.kind = &kind_wiener, .outputs = 1, .penalty = penalties[0], .weight = weight},
        .compressed = arena_take(arena, SIDES * (others + 1), sizeof(struct compressed)),
        .compressed_count = SIDES * (others + 1),
        .own_filter = {matrix_over(filter, own, 1)},
        .reference = samples_clone(arena, samples_cols(all, own + others, 1), PRECISION_F64)};
    input.compressed[0] = compressed_identity(
        arena, &input.problem,
        &(struct node_data){.signals = samples_cols(all, 0, own), .terms = &none});
    for (size_t k = 1; k <= others; k++) {
        struct node_terms terms = {.node = k, .penalised = matrix_over(filter + own + k - 1, 1, 1)};
        input.compressed[SIDES * k] = (struct compressed){
            .width = 1,
            .signals = samples_clone(arena, samples_cols(all, own + k - 1, 1), PRECISION_F64),
            .node_terms = arena_copy(arena, &terms, 1, sizeof terms),
            .term_count = 1};
    }
    return input;
}

int main(int argc, char **argv)
{
    struct arena arena = {0};
    struct buffer file = {0};
    struct solution solution = {0};
    struct error error = {.status = STATUS_BAD_INPUT,
                          .text = "usage: bench_solve FILE ROWS OWN OTHERS WEIGHT"};
    blas_limit_threads();
    if (argc != 6 || buffer_read_file(&file, argv[1], SIZE_MAX / 2, &error) != STATUS_OK) {
        fprintf(stderr, "%s\n", error.text);
        return 2;
    }
    struct solver_input input =
        input_of(&arena, (double *)file.data, strtoul(argv[2], NULL, 10),
                 strtoul(argv[3], NULL, 10), strtoul(argv[4], NULL, 10), strtod(argv[5], NULL));
    struct arena_mark mark = arena_mark(&arena);
    uint64_t began = uv_hrtime();
    for (int i = 0; i < REPEATS; i++) {
        arena_rewind(&arena, mark);
        solve(&arena, &input, &solution, &error);
    }
    printf("%g\n", (double)(uv_hrtime() - began) * 1e-9 / REPEATS);
    for (size_t i = 0; i < solution.filter.rows; i++)
        printf("%.17g\n", AT(solution.filter, i, 0));
    arena_free(&arena);
    buffer_free(&file);
    return 0;
}
