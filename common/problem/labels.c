#include "problem/labels.h"

#include "base/bounds.h"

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

size_t labels_count(struct labels labels, size_t label)
{
    size_t count = 0;
    for (size_t i = 0; i < labels.count; i++)
        count += labels.runs[i].label == label ? labels.runs[i].length : 0;
    return count;
}

struct labels labels_pack(struct arena *arena, const uint8_t *each, size_t rows)
{
    size_t runs = 0;
    for (size_t t = 0; t < rows; t++)
        runs += t == 0 || each[t] != each[t - 1];
    if (runs == 0 || (runs == 1 && each[0] == 0))
        return (struct labels){0};
    struct labels labels = {arena_take(arena, runs, sizeof *labels.runs), 0};
    for (size_t t = 0; t < rows; t++) {
        if (t == 0 || each[t] != each[t - 1])
            labels.runs[labels.count++].label = each[t];
        labels.runs[labels.count - 1].length++;
    }
    return labels;
}

void labels_merge_into(struct labels labels, uint8_t *each, size_t rows)
{
    for (size_t i = 0, t = 0; i < labels.count; i++)
        for (size_t end = t + min_size(labels.runs[i].length, rows - t); t < end; t++)
            each[t] = (uint8_t)max_size(each[t], labels.runs[i].label);
}

size_t labels_rows(struct labels labels)
{
    size_t rows = 0;
    for (size_t i = 0; i < labels.count; i++)
        rows += labels.runs[i].length;
    return rows;
}
