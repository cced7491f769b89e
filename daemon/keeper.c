#include "keeper.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/files.h"
#include "base/log.h"
#include "problem/kind.h"

static const char *own_name(const struct keeper *keeper)
{
    return keeper->config->nodes[keeper->self].name;
}

static void set_aside(struct keeper *keeper, const char *why)
{
    char aside[PATH_MAX];
    int cause = files_move_aside(keeper->path, "aside-", aside, sizeof aside);
    error_set(&keeper->set_aside, STATUS_OK,
              "node \"%s\": the checkpoint %s was not used: %s; %s %s", own_name(keeper),
              keeper->path, why,
              cause == 0 ? "it is set aside as" : "none is written, as it cannot be moved:",
              cause == 0 ? aside : strerror(cause));
    log_line(LOG_LEVEL_WARNING, "%s", keeper->set_aside.text);
    keeper->found.node = NULL;
    if (cause != 0)
        keeper->path[0] = '\0';
}

static bool same_names(const char *const *a, size_t a_count, const char *const *b, size_t b_count)
{
    for (size_t i = 0; i < a_count && a_count == b_count; i++)
        if (strcmp(a[i], b[i]) != 0)
            return false;
    return a_count == b_count;
}

static void load(struct keeper *keeper)
{
    struct checkpoint *found = &keeper->found;
    struct error error;
    if (access(keeper->path, F_OK) != 0)
        return;
    if (buffer_read_file(&keeper->bytes, keeper->path, MAX_FRAME_BYTES, &error) != STATUS_OK ||
        checkpoint_decode(&keeper->arena, buffer_span(&keeper->bytes), found, &error) != STATUS_OK)
        set_aside(keeper, error.text);
    else if (strcmp(found->node, own_name(keeper)) != 0 ||
             !same_names(found->network, found->node_count, keeper->network,
                         keeper->config->node_count))
        set_aside(keeper, "it is from a configuration with other nodes");
}

bool keeper_restore(struct keeper *keeper, const struct problem *problem,
                    const struct shown_filter filters[SIDES])
{
    struct checkpoint found = keeper->found;
    if (!found.node)
        return false;
    keeper->found.node = NULL;
    bool fits = strcmp(found.kind, problem->kind->name) == 0 && found.taps == problem->taps;
    for (enum side side = 0; side < SIDES; side++) {
        struct shown_filter old = found.filters[side], now = filters[side];
        fits &= same_names(old.channels, old.channel_count, now.channels, now.channel_count) &&
                old.block.rows == now.block.rows &&
                (now.block.rows == 0 || old.block.cols == now.block.cols);
    }
    if (!fits)
        set_aside(keeper, "it is from a configuration with another problem, or other channels");
    for (enum side side = 0; side < SIDES && fits; side++)
        matrix_copy(filters[side].block, found.filters[side].block);
    return fits;
}

/* Returns whether the filter has moved since the last one that was written. */
static bool prepare(struct keeper *keeper)
{
    struct report report = ring_report(keeper->ring, true);
    if (keeper->path[0] == '\0' || report.filters[SIDE_MAIN].block.cols == 0 ||
        report.progress.iteration == 0 ||
        (report.run == keeper->run && report.progress.iteration == keeper->iteration))
        return false;
    keeper->run = report.run;
    keeper->iteration = report.progress.iteration;
    struct checkpoint checkpoint = {own_name(keeper),
                                    keeper->network,
                                    keeper->config->node_count,
                                    report.kind,
                                    report.taps,
                                    keeper->iteration,
                                    {report.filters[SIDE_MAIN], report.filters[SIDE_PARTNER]}};
    checkpoint_encode(&keeper->bytes, checkpoint);
    return true;
}

static void write_file(uv_work_t *work)
{
    struct keeper *keeper = work->data;
    keeper->cause = files_replace(keeper->path, buffer_span(&keeper->bytes));
}

static void on_written(uv_work_t *work, int code)
{
    (void)code;
    struct keeper *keeper = work->data;
    bool was_failing = keeper->unwritten.text[0] != '\0';
    keeper->busy = false;
    keeper->unwritten.text[0] = '\0';
    if (keeper->cause == 0)
        return;
    keeper->iteration = 0; /* so that it is tried again */
    error_set(&keeper->unwritten, STATUS_OK,
              "node \"%s\": cannot write the checkpoint %s: %s; a restart would lose the filter",
              own_name(keeper), keeper->path, strerror(keeper->cause));
    if (!was_failing)
        log_line(LOG_LEVEL_WARNING, "%s", keeper->unwritten.text);
}

static void on_due(uv_timer_t *timer)
{
    struct keeper *keeper = timer->data;
    if (!keeper->busy && prepare(keeper))
        keeper->busy = uv_queue_work(timer->loop, &keeper->work, write_file, on_written) == 0;
    ring_resume(keeper->ring);
}

/* The name may hold anything printable, and nodes may share a folder. */
static void make_path(struct keeper *keeper, const char *folder)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/", folder);
    for (const char *letter = own_name(keeper); *letter; letter++)
        buffer_printf(&path, *letter == '/' || *letter == '%' ? "%%%02X" : "%c", *letter);
    buffer_printf(&path, ".checkpoint");
    text_copy(keeper->path, sizeof keeper->path, (const char *)path.data);
    buffer_free(&path);
}

enum status keeper_open(struct keeper *keeper, uv_loop_t *loop, const struct config *config,
                        size_t self, struct ring *ring, struct error *error)
{
    const struct node_config *node = &config->nodes[self];
    if (!node->state_dir)
        return STATUS_OK;
    int cause = files_make_folder(node->state_dir, 0700);
    if (cause == 0 && access(node->state_dir, W_OK) != 0)
        cause = errno;
    *keeper = (struct keeper){.config = config, .self = self, .ring = ring};
    if (cause != 0 && cause != ENOSPC)
        return bad_input(error, "%s: node \"%s\": cannot keep checkpoints in %s: %s", node->place,
                         node->name, node->state_dir, strerror(cause));
    keeper->network = arena_take(&keeper->arena, config->node_count, sizeof *keeper->network);
    for (size_t i = 0; i < config->node_count; i++)
        keeper->network[i] = config->nodes[i].name;
    make_path(keeper, node->state_dir);
    load(keeper);
    uint64_t period = (uint64_t)(config->settings.timeout * 500);
    uv_timer_init(loop, &keeper->timer);
    keeper->timer.data = keeper->work.data = keeper;
    uv_timer_start(&keeper->timer, on_due, period, period);
    return STATUS_OK;
}

void keeper_close(struct keeper *keeper)
{
    if (keeper->ring && prepare(keeper)) {
        write_file(&keeper->work);
        on_written(&keeper->work, 0);
    }
    buffer_free(&keeper->bytes);
    arena_free(&keeper->arena);
}

void keeper_describe(struct keeper *keeper, struct report *report)
{
    size_t count = 0;
    for (; count < min_size(report->warning_count, MAX_REPORT_WARNINGS - 2); count++)
        keeper->warnings[count] = report->warnings[count];
    if (keeper->set_aside.text[0] != '\0')
        keeper->warnings[count++] = keeper->set_aside.text;
    if (keeper->unwritten.text[0] != '\0')
        keeper->warnings[count++] = keeper->unwritten.text;
    report->warnings = keeper->warnings;
    report->warning_count = count;
}
