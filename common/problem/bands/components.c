/* Orthogonal iteration on Rn^-1 Ry (Golub and Van Loan, Matrix Computations, chapter 8), with Rn
 * factorised by Cholesky's method. The covariances change little from one batch to the next, so two
 * iterations from the last vectors are enough. LAPACK would find all solutions afresh, one band at
 * a time, which takes many times as long. */
#include "problem/bands/components.h"

#include <assert.h>
#include <math.h>

#include "base/bounds.h"

#define WARM_ITERATIONS 2
#define COLD_ITERATIONS 10
#define NOISE_LOADING 1e-3
/* Speech that is recorded without any noise must not give an endless ratio. */
#define SPEECH_LOADING 1e-7
#define LEAST_POWER 1e-100

/* One group of bands, on the signals that are solved for. */
struct pencil {
    size_t size;
    struct complex_lanes *speech; /* Ry, as a lower triangle */
    struct complex_lanes *factor; /* L with L L^H = Rn, likewise */
    lanes inverse_diagonal[MAX_BAND_SIGNALS];
    struct complex_lanes *vectors, *images; /* `size` for each component */
};

struct components components_create(struct arena *arena, size_t signals, size_t bands, size_t room)
{
    size_t count = lane_groups(bands) * room;
    return (struct components){
        .signals = signals,
        .bands = bands,
        .room = room,
        .vectors = arena_take(arena, count * signals, sizeof(struct complex_lanes)),
        .images = arena_take(arena, count * signals, sizeof(struct complex_lanes)),
        .values = arena_take(arena, count, sizeof(lanes))};
}

double components_loading(double speech_power, double noise_power)
{
    return NOISE_LOADING * noise_power + SPEECH_LOADING * speech_power + LEAST_POWER;
}

SPECIALISED void invert_root(lanes *value)
{
    for (size_t lane = 0; lane < LANES; lane++)
        (*value)[lane] = 1 / sqrt((*value)[lane] > LEAST_POWER ? (*value)[lane] : LEAST_POWER);
}

SPECIALISED void load_pencil(struct pencil *pencil, const struct covariances *covariances,
                             size_t group, const size_t *list)
{
    struct complex_lanes *to[COVARIANCES] = {pencil->speech, pencil->factor};
    for (enum covariance which = 0; which < COVARIANCES; which++) {
        const struct complex_lanes *sums = covariances_of_group(covariances, which, group);
        double share = 1 / covariances->counts[which];
        for (size_t i = 0; i < pencil->size; i++)
            for (size_t j = 0; j <= i; j++) {
                const struct complex_lanes *sum = &sums[triangle_index(list[i], list[j])];
                to[which][triangle_index(i, j)] =
                    (struct complex_lanes){sum->re * share, sum->im * share};
            }
    }
    for (size_t i = 0; i < pencil->size; i++) {
        lanes *speech = &pencil->speech[triangle_index(i, i)].re;
        lanes *noise = &pencil->factor[triangle_index(i, i)].re;
        lanes loading = NOISE_LOADING * *noise + SPEECH_LOADING * *speech + LEAST_POWER;
        *speech += loading;
        *noise += loading;
    }
}

SPECIALISED void factorise(struct pencil *pencil)
{
    for (size_t i = 0; i < pencil->size; i++) {
        struct complex_lanes *row = pencil->factor + triangle_index(i, 0);
        for (size_t j = 0; j <= i; j++) {
            const struct complex_lanes *above = pencil->factor + triangle_index(j, 0);
            struct complex_lanes sum = {0};
            for (size_t k = 0; k < j; k++)
                lanes_add_inner(&sum, &above[k], &row[k]);
            if (j < i) {
                lanes_set_difference(&row[j], &row[j], &sum, &pencil->inverse_diagonal[j]);
            } else {
                pencil->inverse_diagonal[i] = row[i].re - sum.re;
                invert_root(&pencil->inverse_diagonal[i]);
            }
        }
    }
}

/* image = Ry vector, and then vector = Rn^-1 image. */
SPECIALISED void apply_pencil(const struct pencil *pencil, struct complex_lanes *vector,
                              struct complex_lanes *image)
{
    size_t size = pencil->size;
    for (size_t i = 0; i < size; i++) {
        struct complex_lanes sum = {0};
        for (size_t j = 0; j <= i; j++)
            lanes_add_product(&sum, &pencil->speech[triangle_index(i, j)], &vector[j]);
        for (size_t j = i + 1; j < size; j++)
            lanes_add_inner(&sum, &pencil->speech[triangle_index(j, i)], &vector[j]);
        image[i] = sum;
    }
    for (size_t i = 0; i < size; i++) {
        struct complex_lanes sum = {0};
        for (size_t j = 0; j < i; j++)
            lanes_add_product(&sum, &pencil->factor[triangle_index(i, j)], &vector[j]);
        lanes_set_difference(&vector[i], &image[i], &sum, &pencil->inverse_diagonal[i]);
    }
    for (size_t i = size; i-- > 0;) {
        struct complex_lanes sum = {0};
        for (size_t j = i + 1; j < size; j++)
            lanes_add_inner(&sum, &pencil->factor[triangle_index(j, i)], &vector[j]);
        lanes_set_difference(&vector[i], &vector[i], &sum, &pencil->inverse_diagonal[i]);
    }
}

/* Makes one vector orthogonal to those before it and of unit length, both as Rn measures. The
 * length that it had is the estimate of its value. */
SPECIALISED void orthonormalise(const struct pencil *pencil, size_t component, lanes *value)
{
    size_t size = pencil->size;
    struct complex_lanes *vector = pencil->vectors + component * size;
    struct complex_lanes *image = pencil->images + component * size;
    for (size_t earlier = 0; earlier <= component; earlier++) {
        struct complex_lanes overlap = {0};
        for (size_t i = 0; i < size; i++)
            lanes_add_inner(&overlap, &pencil->vectors[earlier * size + i], &image[i]);
        if (earlier < component) {
            overlap = (struct complex_lanes){-overlap.re, -overlap.im};
            for (size_t i = 0; i < size; i++) {
                lanes_add_product(&vector[i], &overlap, &pencil->vectors[earlier * size + i]);
                lanes_add_product(&image[i], &overlap, &pencil->images[earlier * size + i]);
            }
            continue;
        }
        lanes scale = overlap.re;
        invert_root(&scale);
        *value = 1 / scale;
        for (size_t i = 0; i < size; i++) {
            vector[i] = (struct complex_lanes){vector[i].re * scale, vector[i].im * scale};
            image[i] = (struct complex_lanes){image[i].re * scale, image[i].im * scale};
        }
    }
}

/* A little of an arbitrary vector is always mixed in. The iteration then recovers from a start that
 * is zero, or orthogonal to the solution. */
SPECIALISED void start_vectors(const struct pencil *pencil, const struct components *components,
                               size_t group, const size_t *list)
{
    bool is_warm = components->solved_for != 0;
    for (size_t c = 0; c < components->count; c++)
        for (size_t i = 0; i < pencil->size; i++) {
            struct complex_lanes *vector = &pencil->vectors[c * pencil->size + i];
            *vector = (struct complex_lanes){0};
            if (signal_is_in(components->solved_for, list[i]))
                *vector =
                    components
                        ->vectors[(group * components->room + c) * components->signals + list[i]];
            double arbitrary = i == c ? 1 : 1 / (double)(3 + i + 2 * c);
            vector->re += pencil->inverse_diagonal[i] * (is_warm ? 1e-6 * arbitrary : arbitrary);
        }
}

VECTORISED static void solve_groups(struct components *components, struct pencil *pencil,
                                    const struct covariances *covariances, const size_t *list,
                                    size_t iterations)
{
    size_t size = pencil->size;
    for (size_t group = 0; group < lane_groups(components->bands); group++) {
        size_t first = group * components->room;
        load_pencil(pencil, covariances, group, list);
        factorise(pencil);
        start_vectors(pencil, components, group, list);
        for (size_t iteration = 0; iteration < iterations; iteration++)
            for (size_t c = 0; c < components->count; c++) {
                apply_pencil(pencil, pencil->vectors + c * size, pencil->images + c * size);
                orthonormalise(pencil, c, &components->values[first + c]);
            }
        for (size_t c = 0; c < components->count; c++)
            for (size_t i = 0; i < size; i++) {
                size_t at = (first + c) * components->signals + list[i];
                components->vectors[at] = pencil->vectors[c * size + i];
                components->images[at] = pencil->images[c * size + i];
            }
    }
}

void components_solve(struct components *components, struct arena *scratch,
                      const struct covariances *covariances, signal_set signals)
{
    struct arena_mark mark = arena_mark(scratch);
    size_t list[MAX_BAND_SIGNALS], size = signal_list(signals, list);
    size_t triangle = triangle_index(size, 0), each = sizeof(struct complex_lanes);
    assert(size > 0 && !(signals & ~covariances->members) && covariances_depth(covariances) > 0);
    struct pencil pencil = {.size = size,
                            .speech = arena_take(scratch, triangle, each),
                            .factor = arena_take(scratch, triangle, each),
                            .vectors = arena_take(scratch, size * components->room, each),
                            .images = arena_take(scratch, size * components->room, each)};
    components->count = min_size(components->room, size);
    solve_groups(components, &pencil, covariances, list,
                 signals == components->solved_for ? WARM_ITERATIONS : COLD_ITERATIONS);
    components->solved_for = signals;
    arena_rewind(scratch, mark);
}

/* Clang gives a VECTORISED function no symbol that other files can call. */
VECTORISED static void apply_first(const struct components *components,
                                   const struct band_frame *frame, float complex *output)
{
    size_t list[MAX_BAND_SIGNALS], size = signal_list(components->solved_for, list);
    for (size_t group = 0; group < lane_groups(components->bands); group++) {
        const struct complex_lanes *vector =
            components->vectors + group * components->room * components->signals;
        struct complex_lanes sum = {0}, signal;
        for (size_t i = 0; i < size; i++) {
            lanes_load(&signal, frame->spectra[list[i]], group, components->bands);
            lanes_add_inner(&sum, &vector[list[i]], &signal);
        }
        for (size_t band = group * LANES; band < min_size((group + 1) * LANES, components->bands);
             band++)
            output[band] =
                __builtin_complex((float)sum.re[band % LANES], (float)sum.im[band % LANES]);
    }
}

void components_apply_first(const struct components *components, const struct band_frame *frame,
                            float complex *output)
{
    apply_first(components, frame, output);
}
