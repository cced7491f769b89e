/* Reads a node's streams through the daemon's own batcher, so that they are judged as a run would
 * see them, and keeps the statistics of each channel in one pass. */
#include "inspect/profile.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "print/progress_bar.h"

#define ROWS_AT_A_TIME 256
/* With fewer samples than this, no channel is called a clock or said to have an offset. */
#define MIN_SAMPLES 16

bool profile_is_flat(const struct profile *profile)
{
    return profile->rises + profile->falls == 0 && profile->count != 1;
}

bool profile_is_clock(const struct profile *profile)
{
    return profile->count >= MIN_SAMPLES && 20 * profile->falls <= profile->rises &&
           (10 * profile->same_steps >= 9 * profile->count ||
            (profile->falls == 0 && profile->rises >= MIN_SAMPLES / 2));
}

bool profile_has_offset(const struct profile *profile)
{
    return profile->count >= MIN_SAMPLES &&
           fabs(profile->mean) > 3 * sqrt(profile->squares / (double)profile->count);
}

/* The mean and the squares follow Welford's update, which stays accurate under a large offset. */
void profile_add(struct profile *profile, double value)
{
    double step = value - profile->latest, deviation = value - profile->mean;
    if (profile->count++ == 0) {
        profile->first = value;
    } else {
        profile->rises += step > 0;
        profile->falls += step < 0;
        /* No branch, since the sign of a signal's step cannot be predicted. */
        profile->same_steps +=
            (unsigned)(step > 0) & (unsigned)(fabs(step - profile->step) <= 1e-3 * step);
        profile->step = step;
    }
    profile->latest = value;
    profile->mean += deviation / (double)profile->count;
    profile->squares += deviation * (value - profile->mean);
}

static void warn(struct arena *arena, struct buffer *warnings, const char *text)
{
    const char *copy = arena_text(arena, text, strlen(text));
    buffer_append(warnings, &copy, sizeof copy);
}

/* Reads batches until the inputs end. Fails with the input's own fault, if that ended it. */
static enum status read_all(struct arena *arena, struct batcher *batcher, const char *node,
                            struct input_facts *facts, struct buffer *warnings, struct error *error)
{
    struct batch batch = {0};
    struct progress_bar bar = {0};
    for (enum role role = 0; role < ROLE_COUNT; role++)
        facts->profiles[role] =
            arena_take(arena, facts->shape.channels[role], sizeof(struct profile));
    while (!batcher_ended(batcher)) {
        batcher_await_batch(batcher, &batch);
        facts->samples += batch.rows;
        for (enum role role = 0; role < ROLE_COUNT; role++)
            for (size_t t = 0; t < batch.rows; t++)
                for (size_t c = 0; c < facts->shape.channels[role]; c++)
                    profile_add(&facts->profiles[role][c], samples_get(batch.streams[role], t, c));
        for (size_t t = 0; t < batch.rows && facts->shape.channels[ROLE_LABELS] > 0; t++)
            for (size_t c = 0; c < 2; c++)
                facts->class_samples[c] +=
                    samples_get(batch.streams[ROLE_LABELS], t, 0) == (double)(c + 1);
        progress_bar_show(&bar, batcher_progress(batcher).fraction, "reading the input of node %s",
                          node);
        struct batch_observer observer = facts->observer;
        if (observer.see && !observer.see(observer.context, &batch, batcher_ended(batcher)))
            break;
    }
    progress_bar_clear(&bar);
    struct error fault = batch.fault, warning = batch.warning;
    batch_free(&batch);
    facts->missing = batcher_progress(batcher).missing;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct joints joints = batcher_joints(batcher, role);
        facts->joints[role].count = joints.count;
        facts->joints[role].samples =
            arena_copy(arena, joints.samples, joints.count, sizeof(uint64_t));
    }
    while (batcher_take_notice(batcher, error))
        warn(arena, warnings, error->text);
    if (warning.text[0] != '\0')
        warn(arena, warnings, warning.text);
    *error = fault;
    return error->status;
}

enum status profile_inputs(struct arena *arena, const struct stream_spec specs[ROLE_COUNT],
                           struct batcher_options options, const struct timing *timing,
                           struct input_facts *facts, struct buffer *warnings, struct error *error)
{
    struct batcher *batcher;
    const struct input_shape *shape;
    options = (struct batcher_options){.node = options.node,
                                       .batch = ROWS_AT_A_TIME,
                                       .rate = options.rate,
                                       .prefilters = options.prefilters,
                                       .raw_signals = true,
                                       .census = &facts->census};
    if (timing && timing->rate == 0) /* a pipe, which is not read, is yet to state it */
        options.prefilters = (struct prefilters){0};
    TRY(batcher_open(specs, options, &batcher, error));
    enum status status = batcher_await_shape(batcher, &shape, error);
    if (status == STATUS_OK)
        facts->shape = input_shape_copy(arena, shape);
    if (status == STATUS_OK && timing) {
        batcher_begin(batcher, *timing);
        status = read_all(arena, batcher, options.node, facts, warnings, error);
    }
    batcher_close(batcher);
    return status;
}
