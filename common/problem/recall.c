#include "problem/recall.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"

/* A class with less than this share of a batch is topped up with its earlier samples. */
#define ENOUGH_SHARE 4

void recall_forget(struct recall *recall)
{
    for (size_t c = 0; c < CLASSES; c++)
        recall->classes[c].samples.rows = 0;
    struct sketch *sketches[] = {&recall->signals, &recall->second, &recall->reference};
    for (size_t i = 0; i < COUNT_OF(sketches); i++) {
        matrix_clear(sketches[i]->rows);
        sketches[i]->count = 0;
    }
}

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

static void sketch_class(struct arena *arena, const struct recall *recall, struct sketch *sketch,
                         struct samples signals, struct labels labels, size_t label)
{
    struct recall_options options = recall->options;
    if (sketch->rows.rows != options.sketch_rows)
        *sketch = sketch_create(arena, options.sketch_rows, signals.cols, options.seed);
    sketch_fade(sketch, exp(-(double)signals.rows / options.memory), labels_count(labels, label));
    for (size_t i = 0, first = 0; i < labels.count; first += labels.runs[i++].length)
        if (labels.runs[i].label == label)
            sketch_add(sketch, samples_rows(signals, first, labels.runs[i].length),
                       recall->first_sample + first);
}

void recall_add(struct arena *arena, struct recall *recall, struct lesson batch,
                struct labels labels, uint64_t first_sample)
{
    recall->first_sample = first_sample;
    for (size_t c = 0; c < CLASSES && recall->options.labelled; c++) {
        if (recall->options.sketch_rows > 0)
            sketch_class(arena, recall, c == 0 ? &recall->signals : &recall->second, batch.signals,
                         labels, c + 1);
        else
            store_class(arena, &recall->classes[c], batch.signals, labels, c + 1);
    }
    if (!recall->options.labelled && recall->options.sketch_rows > 0) {
        struct labels all = {&(struct label_run){batch.signals.rows, 1}, 1};
        sketch_class(arena, recall, &recall->signals, batch.signals, all, 1);
        sketch_class(arena, recall, &recall->second, batch.second, all, 1);
        sketch_class(arena, recall, &recall->reference, batch.reference, all, 1);
    }
}

void recall_remove(struct recall *recall, struct lesson batch, struct labels rows)
{
    struct sketch *sketches[] = {&recall->signals, &recall->second, &recall->reference};
    struct samples streams[] = {batch.signals, batch.second, batch.reference};
    for (size_t s = 0; s < COUNT_OF(sketches); s++) {
        for (size_t i = 0, first = 0; i < rows.count && streams[s].rows > 0;
             first += rows.runs[i++].length)
            if (rows.runs[i].label != 0)
                sketch_remove(sketches[s], samples_rows(streams[s], first, rows.runs[i].length),
                              recall->first_sample + first);
        sketch_settle(sketches[s]);
    }
}

static struct samples samples_to_use(const struct class_store *store)
{
    size_t held = store->samples.rows;
    size_t count = ENOUGH_SHARE * store->fresh >= store->capacity ? store->fresh : held;
    return samples_rows(store->samples, held - count, count);
}

struct lesson recall_lesson(const struct recall *recall, struct lesson batch)
{
    if (recall->options.sketch_rows > 0)
        return (struct lesson){.signals = samples_of(recall->signals.rows),
                               .second = samples_of(recall->second.rows),
                               .reference = samples_of(recall->reference.rows)};
    if (!recall->options.labelled)
        return batch;
    return (struct lesson){.signals = samples_to_use(&recall->classes[0]),
                           .second = samples_to_use(&recall->classes[1])};
}
