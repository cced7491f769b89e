#include "ring/core/catch_up.h"

/* A step of slices ends with a batch where it can, because only then is that batch learned from. */
struct step catch_up_step(struct backlog backlog, size_t root)
{
    struct slicing slicing = backlog.slicing;
    uint64_t batch_end = backlog.end / slicing.per_batch * slicing.per_batch;
    uint64_t end = batch_end > backlog.first || !backlog.emits_slices ? batch_end : backlog.end;
    uint64_t usual = backlog.emits_slices ? 1 : slicing.per_batch;
    if (end <= backlog.first + usual)
        return (struct step){0};
    return (struct step){.tasks = TASK_EMIT,
                         .root = root,
                         .batch = (end - 1) / slicing.per_batch,
                         .slice =
                             backlog.emits_slices ? (size_t)((end - 1) % slicing.per_batch) + 1 : 0,
                         .extra = (size_t)(end - backlog.first - usual),
                         .rows = (size_t)(slicing_first_sample(slicing, end) -
                                          slicing_first_sample(slicing, backlog.first)),
                         .wait = BATCH_WAIT_NONE};
}
