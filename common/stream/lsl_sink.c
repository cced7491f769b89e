/* The outlet is made with the first rows, which tell its channels and its rate. liblsl then holds a
 * bounded queue for each inlet, so a slow one never holds up the run.
 *
 * Rows whose times are on the wall clock are stamped with those, taken back to this host's LSL
 * clock. Other rows are stamped by their rate, from when the first came. A recording has no pace of
 * its own, so it waits for an inlet and is then played in real time. */
#include "stream/lsl_sink.h"

#include <math.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/files.h"
#include "base/text.h"
#include "stream/lsl/liblsl.h"

/* All in seconds. */
#define INLET_BUFFER 360     /* of rows that an inlet may fall behind by; liblsl's usual bound */
#define INLET_POLL 0.02      /* how often a recording looks for its first inlet */
#define PLAYED_TOGETHER 0.02 /* of a recording's rows */
#define WALL_CLOCK_WITHIN 60 /* of the present, for the `time` of inputs to be the wall clock */
#define LAST_ROWS_LEAVE 0.1  /* closing an outlet drops what it has not sent by then */

struct outlet {
    struct liblsl_outlet *handle;
    bool is_on_wall_clock;
    double zero;      /* otherwise: the stamp of sample 0 */
    double pushed_at; /* when the latest rows were, on the LSL clock */
};

const struct format lsl_sink_format = {.name = "lsl"};

static enum status check(const char *path, enum if_exists if_exists, struct error *error)
{
    (void)path, (void)if_exists;
    return liblsl_load(error);
}

static bool opens_at_once(const char *path)
{
    (void)path;
    return false;
}

static enum status open_sink(struct sink *sink, double patience, struct error *notice,
                             struct error *error)
{
    (void)patience, (void)notice;
    TRY(liblsl_load(error));
    sink->own = allocate(1, sizeof(struct outlet));
    sink->is_open = sink->was_opened = true;
    return STATUS_OK;
}

static void add_labels(struct liblsl_info *info, const struct encoder *encoder)
{
    struct liblsl_xml *channels = liblsl.append_child(liblsl.get_desc(info), "channels");
    for (size_t c = 0; c < encoder->width; c++) {
        char numbered[32];
        snprintf(numbered, sizeof numbered, "out%zu", c + 1);
        liblsl.append_child_value(liblsl.append_child(channels, "channel"), "label",
                                  encoder->names ? encoder->names[c] : numbered);
    }
}

/* The source_id is the same in every run, so that inlets reconnect by themselves. */
static enum status publish(struct sink *sink, const struct encoder *encoder, struct error *error)
{
    struct outlet *outlet = sink->own;
    struct phrase source_id;
    if (!(encoder->rate > 0))
        return bad_input(error, "the LSL output %s needs run.rate, the samples a second",
                         sink->path);
    snprintf(source_id.text, sizeof source_id.text, "dasf-%s", sink->path);
    struct liblsl_info *info = liblsl.create_streaminfo(
        sink->path, "dasf", (int32_t)encoder->width, encoder->rate,
        encoder->precision == PRECISION_F32 ? LIBLSL_FLOAT32 : LIBLSL_DOUBLE64, source_id.text);
    if (info) {
        add_labels(info, encoder);
        outlet->handle = liblsl.create_outlet(info, 0, INLET_BUFFER);
        liblsl.destroy_streaminfo(info);
    }
    return outlet->handle ? STATUS_OK
                          : failure(error,
                                    "cannot publish the LSL output %s; liblsl needs a free TCP "
                                    "and a free UDP port",
                                    sink->path);
}

static bool is_recording(const struct sink *sink)
{
    return !sink->live && !sink->reads_lsl;
}

static enum status rest(const struct sink *sink, double seconds, struct error *error)
{
    if (seconds > 0 && files_readable_within(sink->cancel_fd, seconds))
        return failure(error, "the run ended before the LSL output %s was read to its end",
                       sink->path);
    return STATUS_OK;
}

/* Settles the stamps by the first rows, which have only just been computed. */
static enum status start(struct sink *sink, const struct encoder *encoder, uint64_t first_sample,
                         size_t rows, struct error *error)
{
    struct outlet *outlet = sink->own;
    if (!outlet->handle)
        TRY(publish(sink, encoder, error));
    while (is_recording(sink) && !liblsl.have_consumers(outlet->handle))
        TRY(rest(sink, INLET_POLL, error));
    double present = (double)(first_sample + (is_recording(sink) ? 0 : rows)) / encoder->rate;
    outlet->is_on_wall_clock =
        sink->reads_lsl ||
        (sink->live && fabs(encoder->start + present - liblsl_wall_clock()) < WALL_CLOCK_WITHIN);
    outlet->zero = liblsl.local_clock() - present;
    sink->started = true;
    return STATUS_OK;
}

static enum status write_rows(struct sink *sink, const struct encoder *encoder,
                              uint64_t first_sample, struct matrix rows, struct error *error)
{
    struct outlet *outlet = sink->own;
    uint64_t *next = &sink->written.next_sample, end = first_sample + rows.rows;
    if (!sink->started)
        TRY(start(sink, encoder, first_sample, rows.rows, error));
    double zero = outlet->is_on_wall_clock ? encoder->start - liblsl_wall_offset() : outlet->zero;
    uint64_t together = is_recording(sink) ? (uint64_t)ceil(PLAYED_TOGETHER * encoder->rate) : 0;
    for (uint64_t sample = *next > first_sample ? *next : first_sample; sample < end; sample++) {
        double stamp = zero + (double)sample / encoder->rate;
        bool sends = sample + 1 == end || (together > 0 && sample % together == 0);
        if (sends && is_recording(sink))
            TRY(rest(sink, stamp - liblsl.local_clock(), error));
        if (liblsl.push_sample_dtp(outlet->handle, &AT(rows, sample - first_sample, 0), stamp,
                                   sends) != 0)
            return failure(error, "liblsl takes no rows for the output %s", sink->path);
        *next = sample + 1;
    }
    outlet->pushed_at = liblsl.local_clock();
    return STATUS_OK;
}

static void idle(struct sink *sink, int wake_fd)
{
    (void)sink;
    poll(&(struct pollfd){.fd = wake_fd, .events = POLLIN}, 1, -1);
}

static enum status close_sink(struct sink *sink, struct error *error)
{
    struct outlet *outlet = sink->own;
    (void)error;
    if (outlet && outlet->handle) {
        double left = outlet->pushed_at + LAST_ROWS_LEAVE - liblsl.local_clock();
        if (left > 0 && liblsl.have_consumers(outlet->handle))
            usleep((useconds_t)(left * 1e6));
        liblsl.destroy_outlet(outlet->handle);
    }
    free(outlet);
    sink->own = NULL;
    sink->is_open = sink->started = false;
    return STATUS_OK;
}

const struct sink_type lsl_sink_type = {.check = check,
                                        .opens_at_once = opens_at_once,
                                        .open = open_sink,
                                        .write = write_rows,
                                        .idle = idle,
                                        .close = close_sink};
