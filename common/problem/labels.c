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

struct labels labels_cut(struct arena *arena, struct labels labels, size_t rows)
{
    struct labels cut = {arena_copy(arena, labels.runs, labels.count, sizeof *labels.runs), 0};
    for (; cut.count < labels.count && rows > 0; rows -= cut.runs[cut.count++].length)
        cut.runs[cut.count].length = min_size(cut.runs[cut.count].length, rows);
    return cut;
}

size_t labels_count(struct labels labels, size_t label)
{
    size_t count = 0;
    for (size_t i = 0; i < labels.count; i++)
        count += labels.runs[i].label == label ? labels.runs[i].length : 0;
    return count;
}
