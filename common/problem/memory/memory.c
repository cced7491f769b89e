#include "problem/memory/memory.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "math/power.h"

/* A class that fills less than 1 / ENOUGH_SHARE of a batch is topped up with earlier samples. */
#define ENOUGH_SHARE 4

void memory_forget(struct memory *memory)
{
    for (size_t c = 0; c < CLASSES; c++)
        memory->classes[c].samples.rows = 0;
    struct sketch *sketches[] = {&memory->signals, &memory->second, &memory->reference};
    for (size_t i = 0; i < COUNT_OF(sketches); i++) {
        matrix_clear(sketches[i]->rows);
        sketches[i]->count = 0;
    }
    matrix_clear(memory->anchor_sum);
    matrix_clear(memory->offset_sum);
}

/* Appends the batch's samples with this label to the store, dropping the oldest to make room. */
static void store_class(struct arena *arena, struct class_store *store, struct samples signals,
                        struct labels labels, size_t label)
{
    struct samples *held = &store->samples;
    if (store->capacity == 0) {
        store->capacity = signals.rows;
        *held =
            samples_rows(samples_unset(arena, signals.rows, signals.cols, signals.precision), 0, 0);
    }
    store->fresh = labels_count(labels, label);
    size_t kept = min_size(held->rows, store->capacity - store->fresh);
    memmove(held->data, samples_row(*held, held->rows - kept), kept * held->cols * held->precision);
    held->rows = kept;
    for (size_t i = 0, first = 0; i < labels.count; first += labels.runs[i++].length) {
        size_t length = labels.runs[i].label == label ? labels.runs[i].length : 0;
        samples_copy(samples_rows(*held, held->rows, length), samples_rows(signals, first, length));
        held->rows += length;
    }
}

/* The factor by which the past's weight falls over so many samples. */
static double fading(const struct memory *memory, size_t samples)
{
    return exp(-(double)samples / memory->options.memory);
}

/* Fades a sketch by the length of the whole batch, and adds the samples with this label. */
static void sketch_class(struct arena *arena, const struct memory *memory, struct sketch *sketch,
                         struct samples signals, struct labels labels, size_t label)
{
    struct memory_options options = memory->options;
    if (sketch->rows.rows != options.sketch_rows)
        *sketch = sketch_create(arena, options.sketch_rows, signals.cols, options.seed);
    sketch_fade(sketch, fading(memory, signals.rows), labels_count(labels, label));
    for (size_t i = 0, first = 0; i < labels.count; first += labels.runs[i++].length)
        if (labels.runs[i].label == label)
            sketch_add(sketch, samples_rows(signals, first, labels.runs[i].length),
                       memory->first_sample + first);
}

void memory_add(struct arena *arena, struct memory *memory, struct training_data batch,
                struct labels labels, uint64_t first_sample)
{
    memory->first_sample = first_sample;
    for (size_t c = 0; c < CLASSES && memory->options.labelled; c++) {
        if (memory->options.sketch_rows > 0)
            sketch_class(arena, memory, c == 0 ? &memory->signals : &memory->second, batch.signals,
                         labels, c + 1);
        else
            store_class(arena, &memory->classes[c], batch.signals, labels, c + 1);
    }
    if (!memory->options.labelled && memory->options.sketch_rows > 0) {
        struct labels all = {&(struct label_run){batch.signals.rows, 1}, 1};
        sketch_class(arena, memory, &memory->signals, batch.signals, all, 1);
        sketch_class(arena, memory, &memory->second, batch.second, all, 1);
        sketch_class(arena, memory, &memory->reference, batch.reference, all, 1);
        matrix_scale(memory->anchor_sum, fading(memory, batch.signals.rows));
        matrix_scale(memory->offset_sum, fading(memory, batch.signals.rows));
    }
}

void memory_fade(struct memory *memory, double samples)
{
    double keep = exp(-samples / memory->options.memory);
    struct sketch *sketches[] = {&memory->signals, &memory->second, &memory->reference};
    for (size_t i = 0; i < COUNT_OF(sketches); i++)
        sketch_fade(sketches[i], keep, 0);
    matrix_scale(memory->anchor_sum, keep);
    matrix_scale(memory->offset_sum, keep);
}

double memory_weight(const struct memory *memory)
{
    return memory->options.labelled ? CLASSES * fmin(memory->signals.count, memory->second.count)
                                    : memory->signals.count;
}

/* A matrix that has no counterpart yet becomes zero, and keeps its room. */
static void copy_matrix(struct arena *arena, struct matrix *to, struct matrix from)
{
    if (from.rows > 0 && (to->rows != from.rows || to->cols != from.cols))
        *to = matrix_zeros(arena, from.rows, from.cols);
    if (from.rows > 0)
        matrix_copy(*to, from);
    else
        matrix_clear(*to);
}

void memory_copy(struct arena *arena, struct memory *to, const struct memory *from)
{
    struct sketch *targets[] = {&to->signals, &to->second, &to->reference};
    const struct sketch *sources[] = {&from->signals, &from->second, &from->reference};
    assert(from->options.sketch_rows > 0);
    for (size_t i = 0; i < COUNT_OF(targets); i++) {
        copy_matrix(arena, &targets[i]->rows, sources[i]->rows);
        targets[i]->count = sources[i]->count;
        targets[i]->seed = from->options.seed;
    }
    copy_matrix(arena, &to->anchor_sum, from->anchor_sum);
    copy_matrix(arena, &to->offset_sum, from->offset_sum);
    to->first_sample = from->first_sample;
}

void memory_remove(struct memory *memory, struct training_data batch, struct labels rows)
{
    struct sketch *sketches[] = {&memory->signals, &memory->second, &memory->reference};
    struct samples streams[] = {batch.signals, batch.second, batch.reference};
    for (size_t s = 0; s < COUNT_OF(sketches); s++) {
        for (size_t i = 0, first = 0; i < rows.count && streams[s].rows > 0;
             first += rows.runs[i++].length)
            if (rows.runs[i].label != 0)
                sketch_remove(sketches[s], samples_rows(streams[s], first, rows.runs[i].length),
                              memory->first_sample + first);
        sketch_finish_removal(sketches[s]);
    }
}

void memory_add_anchor(struct arena *arena, struct memory *memory, struct training_data batch,
                       struct matrix anchor)
{
    assert(batch.signals.rows == anchor.rows && memory->options.sketch_rows > 0);
    if (memory->anchor_sum.cols == 0) {
        memory->anchor_sum = matrix_zeros(arena, batch.signals.cols, anchor.cols);
        memory->offset_sum = matrix_zeros(arena, 1, batch.reference.cols);
    }
    if (!(memory->signals.count > 0))
        return;
    samples_add_products(memory->anchor_sum, batch.signals, anchor);
    for (size_t t = 0; t < anchor.rows; t++)
        for (size_t q = 0; q < batch.reference.cols; q++)
            AT(memory->offset_sum, 0, q) +=
                AT(anchor, t, q) * (2 * samples_get(batch.reference, t, q) - AT(anchor, t, q));
    if (batch.reference.cols > 0)
        sketch_subtract(&memory->reference, samples_of(anchor), memory->first_sample);
}

static struct matrix mean_of(struct arena *arena, struct matrix sum, double count)
{
    struct matrix mean = matrix_clone(arena, sum);
    matrix_scale(mean, count > 0 ? 1 / count : 0);
    return mean;
}

struct training_data memory_fold(struct arena *arena, struct training_data sketches, size_t rows,
                                 uint64_t seed)
{
    struct samples *streams[] = {&sketches.signals, &sketches.second, &sketches.reference};
    for (size_t s = 0; s < COUNT_OF(streams); s++) {
        if (rows >= streams[s]->rows)
            continue;
        struct sketch folded = sketch_create(arena, rows, streams[s]->cols, seed);
        sketch_fade(&folded, 0, streams[s]->rows);
        sketch_add(&folded, *streams[s], 0);
        *streams[s] = samples_of(folded.rows);
    }
    return sketches;
}

static struct samples samples_to_use(const struct class_store *store)
{
    size_t held = store->samples.rows;
    size_t count = ENOUGH_SHARE * store->fresh >= store->capacity ? store->fresh : held;
    return samples_rows(store->samples, held - count, count);
}

struct training_data memory_training_data(struct arena *arena, const struct memory *memory,
                                          struct training_data batch)
{
    if (memory->options.sketch_rows > 0)
        return (struct training_data){
            .signals = samples_of(memory->signals.rows),
            .second = samples_of(memory->second.rows),
            .reference = samples_of(memory->reference.rows),
            .anchor = mean_of(arena, memory->anchor_sum, memory->signals.count),
            .reference_offset = mean_of(arena, memory->offset_sum, memory->signals.count)};
    if (!memory->options.labelled)
        return batch;
    return (struct training_data){.signals = samples_to_use(&memory->classes[0]),
                                  .second = samples_to_use(&memory->classes[1])};
}
