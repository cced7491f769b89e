#include "ring/data/retimer.h"

#include <math.h>
#include <string.h>

#include "base/bounds.h"
#include "stream/dsp/blind_clock.h"

/* A larger sample would overflow single precision in the transform, and counts as missing. */
#define LARGEST_SAMPLE 1e15

void retimer_reset(struct retimer *retimer)
{
    retimer_free(retimer);
    *retimer =
        (struct retimer){.env = retimer->env, .run = retimer->run, .cursor = retimer->cursor};
}

void retimer_free(struct retimer *retimer)
{
    buffer_free(&retimer->queue);
    buffer_free(&retimer->left_out);
}

void retimer_begin(struct retimer *retimer, size_t channels)
{
    retimer->channels = channels;
    retimer->fit = clock_fit_create(retimer->run->settings.rate);
}

void retimer_place_by_arrival(struct retimer *retimer)
{
    retimer->awaits_origin = true;
}

void retimer_set_line(struct retimer *retimer, struct clock_line line)
{
    retimer->line = line;
}

static int64_t hop_of(const struct retimer *retimer)
{
    return (int64_t)retimer->run->settings.bands.frame / 2;
}

static size_t row_bytes(const struct retimer *retimer)
{
    return retimer_columns(retimer) * sizeof(float);
}

static struct slicing host_slicing(const struct retimer *retimer)
{
    return config_input_slicing(retimer->env->config, &retimer->run->settings);
}

/* This node's sample with which a slice of the host begins. */
static int64_t first_of_slice(const struct retimer *retimer, uint64_t slice)
{
    return (int64_t)slicing_first_sample(host_slicing(retimer), slice) - retimer->origin;
}

static uint64_t slice_with(const struct retimer *retimer, int64_t sample)
{
    sample += retimer->origin;
    return sample > 0 ? slicing_slice_at(host_slicing(retimer), (uint64_t)sample) : 0;
}

struct frame_place retimer_place(const struct retimer *retimer, uint64_t frame)
{
    int64_t centre = (int64_t)frame * hop_of(retimer);
    double shift = clock_line_shift(retimer->line, (double)centre), whole = round(shift);
    return (struct frame_place){centre - hop_of(retimer) + (int64_t)whole, shift - whole};
}

/* The sample of the run at which this node has its own `sample`. */
static double run_sample_of(const struct retimer *retimer, int64_t sample)
{
    struct clock_line line = retimer->line;
    return line.at + ((double)sample - line.shift - line.at) / (1 + line.slope);
}

static void append_rows(struct retimer *retimer, const struct batch *slice)
{
    struct samples input = slice->streams[ROLE_INPUT], labels = slice->streams[ROLE_LABELS];
    size_t channels = retimer->channels, columns = retimer_columns(retimer);
    float *rows = (float *)buffer_reserve(&retimer->queue, slice->rows * row_bytes(retimer));
    retimer->queue.size += slice->rows * row_bytes(retimer);
    if (channels > 0 && slice->rows > 0)
        samples_copy((struct samples){rows, slice->rows, channels, PRECISION_F32, columns, NULL},
                     samples_rows(input, 0, slice->rows));
    for (size_t t = 0; t < slice->rows; t++, rows += columns) {
        bool is_missing = slice->gaps && (slice->gaps[t] & GAP_BIT_MISSING(ROLE_INPUT));
        for (size_t c = 0; c < channels; c++)
            if (!(fabsf(rows[c]) <= LARGEST_SAMPLE)) {
                rows[c] = 0;
                is_missing = true;
            }
        rows[channels] = labels.cols > 0 ? (float)samples_get(labels, t, 0) : 0;
        rows[channels + 1] = is_missing;
    }
}

/* The slice's memory goes back to the host, so what is kept of its faults is copied. */
static void note_faults(struct retimer *retimer, const struct batch *slice)
{
    const bool *left_out = slice->faults[ROLE_INPUT].left_out;
    retimer->left_out.size = 0;
    if (left_out)
        buffer_append(&retimer->left_out, left_out, retimer->channels * sizeof *left_out);
    retimer->batch.faults[ROLE_INPUT].left_out = left_out ? (bool *)retimer->left_out.data : NULL;
    retimer->batch.fault = slice->fault;
    retimer->batch.warning = slice->warning;
}

static void take_slice(struct retimer *retimer, const struct batch *slice)
{
    const struct ring_host *host = &retimer->env->host;
    if (slice->rows > 0 && isfinite(slice->clock_lead) && !retimer->run->settings.blind) {
        clock_fit_add(&retimer->fit, (double)retimer_end(retimer), (double)slice->rows,
                      slice->clock_lead);
        retimer->line = retimer->fit.line;
    }
    append_rows(retimer, slice);
    note_faults(retimer, slice);
    retimer->has_ended = slice->rows < slicing_rows(host_slicing(retimer), retimer->next_slice);
    host->release(host->context, ++retimer->next_slice);
}

static void skip_to(struct retimer *retimer, uint64_t slice)
{
    retimer->next_slice = slice;
    retimer->queue.size = 0;
    retimer->first = first_of_slice(retimer, slice);
    retimer->env->host.release(retimer->env->host.context, slice);
}

/* The sample after the last frame that ends before the run's sample `end`. */
static int64_t needed_for(const struct retimer *retimer, uint64_t end)
{
    uint64_t frames = end / (uint64_t)hop_of(retimer);
    return frames > 0 ? retimer_place(retimer, frames - 1).start + 2 * hop_of(retimer) : 0;
}

/* Returns whether the queue has all that there is for those frames. The clock's line may change
 * with each slice, and with it what they need. */
static bool fill(struct retimer *retimer, uint64_t end, bool overdue)
{
    const struct ring_host *host = &retimer->env->host;
    if (!retimer->has_ended && retimer_end(retimer) < needed_for(retimer, end))
        /* Asking for the last slice tells the host how far the ring has come. */
        host->batch(host->context, slice_with(retimer, needed_for(retimer, end) - 1), overdue);
    while (!retimer->has_ended && retimer_end(retimer) < needed_for(retimer, end)) {
        const struct batch *slice = host->batch(host->context, retimer->next_slice, false);
        uint64_t oldest = slice ? 0 : host->held(host->context).first;
        if (slice)
            take_slice(retimer, slice);
        else if (oldest > retimer->next_slice) /* the input has a long gap */
            skip_to(retimer, oldest);
        else
            return false;
    }
    return true;
}

static bool find_origin(struct retimer *retimer, uint64_t end)
{
    const struct ring_host *host = &retimer->env->host;
    struct held held = host->held(host->context);
    if (held.end == 0 || retimer->cursor->step.wait == BATCH_WAIT_NONE ||
        retimer->cursor->step.batch < retimer->cursor->furthest_batch)
        return false;
    retimer->origin =
        (int64_t)slicing_first_sample(host_slicing(retimer), held.end) - needed_for(retimer, end);
    retimer->placements++;
    retimer->awaits_origin = false;
    retimer->stray_ticks = 0;
    skip_to(retimer, held.first);
    return true;
}

/* The run's sample at which the frames have covered all of an input that has ended. */
static uint64_t end_of_frames(const struct retimer *retimer)
{
    int64_t hop = hop_of(retimer), end = retimer_end(retimer);
    uint64_t frame = (uint64_t)fmax(run_sample_of(retimer, end) / (double)hop - 1, 0);
    while (retimer_place(retimer, frame).start + hop < end)
        frame++;
    return end > 0 ? (frame + 1) * (uint64_t)hop : 0;
}

const struct batch *retimer_batch(struct retimer *retimer, uint64_t first, uint64_t end,
                                  bool overdue)
{
    struct slicing slicing = retimer->cursor->schedule.slicing;
    uint64_t from = slicing_first_sample(slicing, first), to = slicing_first_sample(slicing, end);
    if ((retimer->awaits_origin && !find_origin(retimer, to)) || !fill(retimer, to, overdue))
        return NULL;
    if (first < retimer_held(retimer).first && !retimer->run->policy.waits_for_input)
        return NULL;
    if (retimer->has_ended && end_of_frames(retimer) < to)
        to = end_of_frames(retimer);
    retimer->batch.index = first;
    retimer->batch.rows = to > from ? (size_t)(to - from) : 0;
    return &retimer->batch;
}

/* The ring's slice that holds this node's `sample`. */
static uint64_t ring_slice_of(const struct retimer *retimer, int64_t sample)
{
    double place = round(run_sample_of(retimer, sample));
    return place > 0 ? slicing_slice_at(retimer->cursor->schedule.slicing, (uint64_t)place) : 0;
}

struct held retimer_held(const struct retimer *retimer)
{
    struct held held = retimer->env->host.held(retimer->env->host.context);
    bool has_gap = held.first > retimer->next_slice;
    if (retimer->awaits_origin)
        return (struct held){0};
    return (struct held){
        ring_slice_of(retimer, has_gap ? first_of_slice(retimer, held.first) : retimer->first),
        ring_slice_of(retimer, first_of_slice(retimer, held.end))};
}

/* A node with an output that is ahead of the ring makes that hurry, and needs no new place. */
void retimer_tick(struct retimer *retimer)
{
    const struct cursor *cursor = retimer->cursor;
    const struct run *run = retimer->run;
    if (!run->settings.blind || run->policy.waits_for_input || run->timing.clock ||
        retimer->has_ended || retimer->awaits_origin || !step_has_batch(cursor->step) ||
        cursor->phase == PHASE_REGROUPING)
        return;
    uint64_t end = retimer_held(retimer).end,
             ring = schedule_last_slice(cursor->schedule, cursor->step);
    uint64_t slack = cursor->schedule.backlog + 1;
    bool writes = retimer->env->config->nodes[retimer->env->self].target_count > 0;
    bool strays = end + slack < ring || (!writes && end > ring + 3 * slack);
    retimer->stray_ticks = strays ? retimer->stray_ticks + 1 : 0;
    retimer->awaits_origin = retimer->stray_ticks > TICKS_IN_TIMEOUT / 2;
}

/* A blind clock may yet move the line back, and an output must then pass on what it skips. */
void retimer_release(struct retimer *retimer, uint64_t slice)
{
    const struct settings *settings = &retimer->run->settings;
    const struct ring_host *host = &retimer->env->host;
    if (retimer->awaits_origin) {
        uint64_t newest = host->held(host->context).end;
        host->release(host->context, newest > 0 ? newest - 1 : 0);
        return;
    }
    uint64_t first = slicing_first_sample(retimer->cursor->schedule.slicing, slice);
    int64_t kept = retimer_place(retimer, first / (uint64_t)hop_of(retimer)).start -
                   hop_of(retimer) -
                   (settings->blind ? (int64_t)(BLIND_CLOCK_REACH * settings->rate) : 0);
    if (!retimer->has_ended && slice_with(retimer, kept) > retimer->next_slice)
        skip_to(retimer, slice_with(retimer, kept));
    kept = kept < retimer_end(retimer) ? kept : retimer_end(retimer);
    /* Dropping rows moves all the others, so it waits until they are a good part of the queue. */
    if (kept - retimer->first > (retimer_end(retimer) - kept) / 2) {
        buffer_drop_front(&retimer->queue, (size_t)(kept - retimer->first) * row_bytes(retimer));
        retimer->first = kept;
    }
}

void retimer_copy_frame(const struct retimer *retimer, int64_t start, float *rows)
{
    size_t columns = retimer_columns(retimer);
    int64_t size = 2 * hop_of(retimer), end = retimer_end(retimer);
    int64_t from = start > retimer->first ? start : retimer->first;
    int64_t to = start + size < end ? start + size : end;
    if (from > start || to < start + size) {
        memset(rows, 0, (size_t)size * row_bytes(retimer));
        for (size_t t = 0; t < (size_t)size; t++)
            rows[t * columns + columns - 1] =
                start + (int64_t)t >= 0 && (!retimer->has_ended || start + (int64_t)t < end) ? 1.0F
                                                                                             : 0.0F;
    }
    if (from < to)
        memcpy(rows + (size_t)(from - start) * columns,
               retimer->queue.data + (size_t)(from - retimer->first) * row_bytes(retimer),
               (size_t)(to - from) * row_bytes(retimer));
}
