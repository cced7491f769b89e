/* Each row is filtered once, when it is first seen, and its class waits in a queue. A row above the
 * level also changes the classes that wait before it, which is how the stretch widens backwards. */
#include "stream/dsp/threshold.h"

#include <assert.h>

#include "base/bounds.h"

struct threshold threshold_create(struct arena *arena, const struct stage_settings *settings,
                                  double above, size_t widen, struct label_census *census)
{
    return (struct threshold){.above = above,
                              .widen = widen,
                              .census = census,
                              .conditioner = conditioner_create(arena, settings, ROLE_LABELS, 1)};
}

void threshold_free(struct threshold *threshold)
{
    batch_free(&threshold->work);
    buffer_free(&threshold->classes);
}

static void pass_rows_below(struct threshold *threshold, uint64_t rows)
{
    threshold->rows_below += rows;
    threshold->rows_to_widen -=
        rows < threshold->rows_to_widen ? (size_t)rows : threshold->rows_to_widen;
}

static void add_row(struct threshold *threshold, double value, bool is_known)
{
    struct buffer *queue = &threshold->classes;
    bool exceeds = is_known && value > threshold->above;
    uint8_t label = !is_known ? 0 : exceeds || threshold->rows_to_widen > 0 ? 1 : 2;
    if (is_known)
        census_add_level(threshold->census, value);
    if (exceeds) {
        size_t back = min_size(threshold->widen, queue->size);
        for (size_t i = 1; i <= back && i <= threshold->rows_below; i++)
            queue->data[queue->size - i] = queue->data[queue->size - i] != 0;
        threshold->rows_below = 0;
        threshold->rows_to_widen = threshold->widen;
    } else {
        pass_rows_below(threshold, 1);
    }
    buffer_append(queue, &label, 1);
}

struct samples threshold_classify(struct threshold *threshold, struct samples signal, size_t rows,
                                  struct joints joints, struct buffer *room)
{
    struct batch *work = &threshold->work;
    size_t seen = threshold->classes.size;
    assert(signal.cols == 1 && seen <= signal.rows && rows <= signal.rows);
    /* A copy, because another stream may share the rows, and those looked ahead at are read again.
     */
    work->rows = signal.rows - seen;
    work->gaps = NULL;
    work->streams[ROLE_LABELS] = samples_in(&work->decoded[0], work->rows, 1, PRECISION_F64);
    samples_copy(work->streams[ROLE_LABELS], samples_rows(signal, seen, work->rows));
    joints.origin += seen;
    conditioner_apply(&threshold->conditioner, work, true, joints);
    for (size_t t = 0; t < work->rows; t++)
        add_row(threshold, samples_get(work->streams[ROLE_LABELS], t, 0),
                !work->gaps || work->gaps[t] == 0);

    struct samples classes = samples_in(room, rows, 1, PRECISION_F64);
    for (size_t t = 0; t < rows; t++)
        samples_set(classes, t, 0, threshold->classes.data[t]);
    buffer_drop_front(&threshold->classes, rows);
    return classes;
}

void threshold_skip(struct threshold *threshold, uint64_t rows)
{
    conditioner_skip(&threshold->conditioner, rows);
    pass_rows_below(threshold, rows);
}
