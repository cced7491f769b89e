#include "problem/lesson.h"

#include "base/bounds.h"

/* A class with less than this share of a batch is topped up with its earlier samples. */
#define ENOUGH_SHARE 4

static size_t label_at(struct matrix column, size_t row)
{
    return AT(column, row, 0) == 1 ? 1 : AT(column, row, 0) == 2 ? 2 : 0;
}

struct labels labels_of(struct arena *arena, struct matrix column)
{
    size_t runs = 0;
    for (size_t t = 0; t < column.rows; t++)
        runs += t == 0 || label_at(column, t) != label_at(column, t - 1);
    struct labels labels = {arena_take(arena, runs, sizeof *labels.runs), 0};
    for (size_t t = 0; t < column.rows; t++) {
        if (t == 0 || label_at(column, t) != label_at(column, t - 1))
            labels.runs[labels.count++].label = label_at(column, t);
        labels.runs[labels.count - 1].length++;
    }
    return labels;
}

struct labels labels_cut(struct arena *arena, struct labels labels, size_t rows)
{
    struct labels cut = {arena_copy(arena, labels.runs, labels.count, sizeof *labels.runs), 0};
    for (; cut.count < labels.count && rows > 0; rows -= cut.runs[cut.count++].length)
        cut.runs[cut.count].length = min_size(cut.runs[cut.count].length, rows);
    return cut;
}

static size_t count_of(struct labels labels, size_t label)
{
    size_t count = 0;
    for (size_t i = 0; i < labels.count; i++)
        count += labels.runs[i].label == label ? labels.runs[i].length : 0;
    return count;
}

bool recall_would_teach(const struct recall *recall, struct labels labels)
{
    size_t first = count_of(labels, 1), second = count_of(labels, 2);
    return first + second > 0 && first + recall->classes[0].samples.rows > 0 &&
           second + recall->classes[1].samples.rows > 0;
}

static void store_class(struct class_store *store, struct matrix signals, struct labels labels,
                        size_t label)
{
    struct matrix *held = &store->samples;
    store->fresh = count_of(labels, label);
    size_t kept = min_size(held->rows, store->capacity - store->fresh);
    matrix_copy(*held, matrix_rows(*held, held->rows - kept, kept));
    held->rows = kept;
    for (size_t i = 0, first = 0; i < labels.count; first += labels.runs[i++].length) {
        size_t length = labels.runs[i].label == label ? labels.runs[i].length : 0;
        matrix_copy(matrix_rows(*held, held->rows, length), matrix_rows(signals, first, length));
        held->rows += length;
    }
}

void recall_add(struct arena *arena, struct recall *recall, struct lesson batch,
                struct labels labels)
{
    struct matrix signals = batch.signals;
    for (size_t c = 0; c < CLASSES; c++) {
        struct class_store *store = &recall->classes[c];
        if (store->capacity == 0) {
            store->capacity = signals.rows;
            store->samples =
                matrix_over(arena_take_raw(arena, signals.rows, signals.cols * sizeof(double)), 0,
                            signals.cols);
        }
        store_class(store, signals, labels, c + 1);
    }
}

static struct matrix samples_to_use(const struct class_store *store)
{
    size_t held = store->samples.rows;
    size_t count = ENOUGH_SHARE * store->fresh >= store->capacity ? store->fresh : held;
    return matrix_rows(store->samples, held - count, count);
}

struct lesson recall_lesson(const struct recall *recall)
{
    return (struct lesson){.signals = samples_to_use(&recall->classes[0]),
                           .second = samples_to_use(&recall->classes[1])};
}

size_t recall_empty_class(const struct recall *recall)
{
    for (size_t c = 0; c < CLASSES; c++)
        if (recall->classes[c].samples.rows == 0)
            return c + 1;
    return 0;
}
