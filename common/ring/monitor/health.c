#include "ring/monitor/health.h"

#include "base/bounds.h"
#include "config/fit.h"

#define MOST_NAMED 4

void health_reset(struct health *health)
{
    health->outlying_batches = health->counted_batches = 0;
    health->is_void = false;
}

static void warn_of_left_out(struct health *health, enum role role, const bool *left_out)
{
    const struct input_shape *shape = &health->input->shape;
    size_t taps = max_size(health->run->settings.problem.taps, 1), count = 0;
    struct buffer names = {0};
    for (size_t c = 0; c < shape->channels[role]; c++)
        if (left_out[c * taps] && count++ < MOST_NAMED)
            buffer_printf(&names, "%s%s", count > 1 ? ", " : "", shape->names[role][c]);
    bool is_all = count == shape->channels[role];
    health->is_void |= is_all && role == ROLE_INPUT;
    struct error notice;
    error_set(&notice, STATUS_TROUBLE,
              "node \"%s\": %s %s of its %s %s left out, having had no values, railed or stayed "
              "flat (%s%s)",
              node_name(health->env, health->env->self),
              is_all      ? "every"
              : count > 1 ? "some"
                          : "a",
              is_all || count == 1 ? "channel" : "channels", role_names[role],
              is_all || count == 1 ? "is" : "are", count > 0 ? (const char *)names.data : "",
              count > MOST_NAMED ? ", ..." : "");
    run_notice(health->run, &notice);
    buffer_free(&names);
}

static void warn_of_outlier(struct health *health, enum role role, size_t channel)
{
    uint64_t batch = health->cursor->step.batch;
    struct error notice;
    health->outlying_batches += batch >= health->counted_batches;
    health->counted_batches = batch < health->counted_batches ? health->counted_batches : batch + 1;
    error_set(&notice, STATUS_TROUBLE,
              "node \"%s\": channel %s of its %s has spiked or railed; such outliers are not "
              "learned from",
              node_name(health->env, health->env->self), health->input->shape.names[role][channel],
              role_names[role]);
    run_notice(health->run, &notice);
}

void health_note_batch(struct health *health, const struct batch *batch)
{
    health->is_void = false;
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct stream_faults faults = batch->faults[role];
        if ((!faults.left_out && !faults.has_outlier) ||
            !fit_uses(health->env->config, &health->run->settings, role))
            continue;
        if (faults.left_out)
            warn_of_left_out(health, role, faults.left_out);
        if (faults.has_outlier)
            warn_of_outlier(health, role, faults.outlying_channel);
    }
}
