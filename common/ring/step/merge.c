#include "ring/step/merge.h"

#include <math.h>

#include "base/bounds.h"
#include "problem/kind.h"

static bool samples_fit(struct samples samples, size_t outputs)
{
    return samples.cols == 0 || samples.cols == outputs;
}

bool gather_fits(const struct gather *gather, const struct problem *problem)
{
    for (size_t b = 0; b < gather->block_count; b++)
        if (gather->blocks[b].filter.cols != problem->outputs)
            return false;
    for (enum side side = 0; side < SIDES; side++)
        if (!compressed_fits(problem, &gather->compressed[side]))
            return false;
    for (size_t i = 0; i < gather->unsummed_count; i++)
        if (!problem->kind->is_external || !compressed_fits(problem, &gather->unsummed[i]))
            return false;
    struct matrix offset = gather->reference_offset;
    if (offset.cols > 0 && (offset.rows != 1 || offset.cols != gather->reference.cols))
        return false;
    return samples_fit(gather->reference, problem->outputs) &&
           samples_fit(gather->output_reference, problem->outputs) &&
           samples_fit(gather->fused, problem->outputs);
}

/* Gives `merged` one list that holds those of all parts. */
#define CONCATENATE(list, count_field)                                                             \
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

/* Compares field by field, so that every node picks the same of two resume points. */
static bool is_further(const struct resume_point *a, const struct resume_point *b)
{
    const uint64_t ours[] = {a->batch,
                             a->token.progress.iteration,
                             a->token.history.batches,
                             a->token.history.is_anchored,
                             a->token.sizes.outputs,
                             a->origin};
    const uint64_t theirs[] = {b->batch,
                               b->token.progress.iteration,
                               b->token.history.batches,
                               b->token.history.is_anchored,
                               b->token.sizes.outputs,
                               b->origin};
    size_t i = 0;
    while (i + 1 < COUNT_OF(ours) && ours[i] == theirs[i])
        i++;
    return ours[i] > theirs[i];
}

/* The count of iterations is the higher one, even if the side that made them is behind. */
static struct resume_point *further_of(struct resume_point *a, struct resume_point *b)
{
    struct resume_point *further = is_further(b, a) ? b : a, *other = further == a ? b : a;
    if (other->token.progress.iteration > further->token.progress.iteration)
        further->token.progress.iteration = other->token.progress.iteration;
    if (other->oldest_block < further->oldest_block)
        further->oldest_block = other->oldest_block;
    if (other->mode > further->mode)
        further->mode = other->mode;
    return further;
}

static void add_census(struct memory_census *sum, struct memory_census part)
{
    sum->in_step += part.in_step;
    for (enum spare spare = 0; spare < SPARES; spare++)
        sum->holders[spare] += part.holders[spare];
    sum->lacked |= part.lacked;
    sum->wanted |= part.wanted;
    sum->wants_fresh |= part.wants_fresh;
}

struct gather gather_merge(struct arena *arena, const struct gather *parts, size_t count)
{
    struct gather merged = parts[0];
    for (const struct gather *part = parts + 1; part < parts + count; part++) {
        if (part->least_rows < merged.least_rows ||
            (part->least_rows == merged.least_rows && part->least_node < merged.least_node)) {
            merged.least_rows = part->least_rows;
            merged.least_node = part->least_node;
        }
        if (part->has_batch && (!merged.has_batch || part->least_ahead < merged.least_ahead))
            merged.least_ahead = part->least_ahead;
        add_census(&merged.census, part->census);
        merged.has_batch |= part->has_batch;
        merged.has_reference |= part->has_reference;
        merged.wants_names |= part->wants_names;
        merged.memory_differs |= part->memory_differs;
        merged.slices_ahead =
            part->slices_ahead > merged.slices_ahead ? part->slices_ahead : merged.slices_ahead;
        if (part->oldest_batch > 0 &&
            (merged.oldest_batch == 0 || part->oldest_batch < merged.oldest_batch))
            merged.oldest_batch = part->oldest_batch;
        if (part->resume_point && merged.resume_point)
            merged.resume_point = further_of(merged.resume_point, part->resume_point);
        merged.most_rows = max_size(merged.most_rows, part->most_rows);
        merged.stationarity = fmax(merged.stationarity, part->stationarity);
        if (part->reference.cols > 0) {
            merged.reference = part->reference;
            merged.reference_offset = part->reference_offset;
        }
        if (part->output_reference.cols > 0)
            merged.output_reference = part->output_reference;
        merged.power += part->power;
        merged.contributors += part->contributors;
        merged.senders += part->senders;
        merged.spent.bytes += part->spent.bytes;
        merged.spent.row_bytes += part->spent.row_bytes;
        if (part->labels.count > 0)
            merged.labels = part->labels;
        if (merged.fault.status == STATUS_OK)
            merged.fault = part->fault;
    }
    CONCATENATE(bands.list, bands.count);
    CONCATENATE(unsummed, unsummed_count);
    CONCATENATE(sync, sync_count);
    CONCATENATE(blocks, block_count);
    CONCATENATE(tracers, tracer_count);
    return merged;
}
