#include "ring/merge.h"

#include <math.h>

#include "base/bounds.h"

static bool view_fits(const struct view *view, size_t rows)
{
    for (size_t s = 0; s < view->share_count; s++)
        if (view->shares[s].penalised.cols > view->width)
            return false;
    return view->signals.cols == view->width && (view->width == 0 || view->signals.rows == rows);
}

bool gather_fits(const struct gather *gather, struct step step, size_t outputs)
{
    for (size_t b = 0; b < gather->block_count; b++)
        if (gather->blocks[b].filter.cols != outputs)
            return false;
    struct samples reference = gather->reference;
    return view_fits(&gather->view, step.rows) &&
           (reference.cols == 0 || (reference.cols == outputs && reference.rows == step.rows));
}

/* Gives `merged` one list that holds those of all parts. */
#define JOIN(list, count_field)                                                                    \
    do {                                                                                           \
        size_t total = 0;                                                                          \
        for (size_t i = 0; i < count; i++)                                                         \
            total += parts[i].count_field;                                                         \
        merged.list = arena_take(arena, total, sizeof *merged.list);                               \
        merged.count_field = 0;                                                                    \
        for (size_t i = 0; i < count; i++)                                                         \
            for (size_t j = 0; j < parts[i].count_field; j++)                                      \
                merged.list[merged.count_field++] = parts[i].list[j];                              \
    } while (0)

struct gather gather_merge(struct arena *arena, const struct gather *parts, size_t count)
{
    struct gather merged = parts[0];
    for (const struct gather *part = parts + 1; part < parts + count; part++) {
        if (part->least_rows < merged.least_rows ||
            (part->least_rows == merged.least_rows && part->least_node < merged.least_node)) {
            merged.least_rows = part->least_rows;
            merged.least_node = part->least_node;
        }
        merged.most_rows = max_size(merged.most_rows, part->most_rows);
        merged.stationarity = fmax(merged.stationarity, part->stationarity);
        if (part->reference.cols > 0)
            merged.reference = part->reference;
        if (merged.fault.status == STATUS_OK)
            merged.fault = part->fault;
    }
    JOIN(roll, roll_count);
    JOIN(blocks, block_count);
    JOIN(tracers, tracer_count);
    return merged;
}
