/* A timer encodes the node's block of the filter on the loop, and libuv's pool writes it, since a
 * disk may block. The file is replaced atomically, so a crash leaves the old one or the new. A
 * checkpoint that cannot be used is renamed and never overwritten. */
#include "checkpointer.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/bounds.h"
#include "base/files.h"
#include "base/log.h"

#define RETRY_MS 50

static const char *own_name(const struct checkpointer *checkpointer)
{
    return checkpointer->config->nodes[checkpointer->self].name;
}

/* Renames a checkpoint that cannot be used. If that fails too, checkpoints are turned off, so that
 * the file is not lost. */
static void set_aside(struct checkpointer *checkpointer, const char *why)
{
    char aside[PATH_MAX];
    int cause = files_move_aside(checkpointer->path, "aside-", aside, sizeof aside);
    error_set(&checkpointer->set_aside_warning, STATUS_OK,
              "node \"%s\": the checkpoint %s was not used: %s; %s %s", own_name(checkpointer),
              checkpointer->path, why,
              cause == 0 ? "it is set aside as" : "none is written, as it cannot be moved:",
              cause == 0 ? aside : strerror(cause));
    log_line(LOG_LEVEL_WARNING, "%s", checkpointer->set_aside_warning.text);
    checkpointer->has_loaded = false;
    if (cause != 0)
        checkpointer->path[0] = '\0';
}

static bool same_names(const char *const *a, size_t a_count, const char *const *b, size_t b_count)
{
    for (size_t i = 0; i < a_count && a_count == b_count; i++)
        if (strcmp(a[i], b[i]) != 0)
            return false;
    return a_count == b_count;
}

/* Reads the checkpoint and checks its nodes. Whether it fits the problem is known only once a run
 * has opened its inputs, in `checkpointer_restore`. */
static void load(struct checkpointer *checkpointer)
{
    struct checkpoint *found = &checkpointer->loaded;
    struct error error;
    if (access(checkpointer->path, F_OK) != 0)
        return;
    checkpointer->has_loaded = true;
    arena_reset(&checkpointer->loaded_arena);
    checkpointer->loaded_bytes.size = 0;
    if (buffer_read_file(&checkpointer->loaded_bytes, checkpointer->path, MAX_FRAME_BYTES,
                         &error) != STATUS_OK ||
        checkpoint_decode(&checkpointer->loaded_arena, buffer_span(&checkpointer->loaded_bytes),
                          found, &error) != STATUS_OK)
        set_aside(checkpointer, error.text);
    else if (strcmp(found->node, own_name(checkpointer)) != 0 ||
             !same_names(found->network, found->node_count, checkpointer->node_names,
                         checkpointer->config->node_count))
        set_aside(checkpointer, "it is from a configuration with other nodes");
}

static bool same_shape(struct matrix a, struct matrix b)
{
    return a.cols == b.cols && (a.cols == 0 || a.rows == b.rows);
}

static bool is_same_problem(const struct checkpoint *found, const struct checkpoint *present)
{
    bool same = strcmp(found->kind, present->kind) == 0 && found->taps == present->taps;
    for (enum side side = 0; side < SIDES; side++) {
        struct shown_filter old = found->filters[side], now = present->filters[side];
        same &= same_names(old.channels, old.channel_count, now.channels, now.channel_count) &&
                old.block.rows == now.block.rows && same_shape(old.bands.sent, now.bands.sent) &&
                same_shape(old.bands.written, now.bands.written) &&
                (now.block.rows == 0 || old.block.cols == now.block.cols) &&
                (old.patterns.cols == 0 ||
                 (old.patterns.rows == old.block.rows && old.patterns.cols == old.block.cols));
    }
    return same;
}

const struct checkpoint *checkpointer_restore(struct checkpointer *checkpointer,
                                              const struct checkpoint *present, bool is_retry)
{
    const struct checkpoint *found = &checkpointer->loaded;
    if (is_retry && checkpointer->path[0] != '\0' && !checkpointer->has_loaded)
        load(checkpointer);
    if (!checkpointer->has_loaded)
        return NULL;
    if (!is_same_problem(found, present))
        set_aside(checkpointer,
                  "it is from a configuration with another problem, or other channels");
    else if (present->filter_hash != 0 && present->filter_hash != found->filter_hash)
        set_aside(checkpointer, "its run did not start from the present filter_file");
    found = checkpointer->has_loaded ? found : NULL;
    checkpointer->has_loaded = false;
    return found;
}

static struct saved_point point_of(const struct report *report)
{
    return (struct saved_point){report->run, report->progress.iteration, report->mode};
}

/* Whether the run has got anywhere that the latest checkpoint does not hold. A mode above 1 comes
 * from a command. */
static bool is_due(const struct checkpointer *checkpointer, struct saved_point now)
{
    struct saved_point saved = checkpointer->saved;
    return checkpointer->path[0] != '\0' && (now.iteration > 0 || now.mode > 1) &&
           (now.run != saved.run || now.iteration != saved.iteration || now.mode != saved.mode);
}

/* Encodes the present filter into `bytes` and returns true, if a checkpoint is due. */
static bool encode_if_due(struct checkpointer *checkpointer)
{
    struct report report = ring_report(checkpointer->ring, false);
    struct checkpoint checkpoint = ring_checkpoint(checkpointer->ring);
    if (!is_due(checkpointer, point_of(&report)))
        return false;
    checkpointer->saved = point_of(&report);
    if (checkpoint.filters[SIDE_MAIN].block.cols == 0)
        return false;
    checkpoint.node = own_name(checkpointer);
    checkpoint.network = checkpointer->node_names;
    checkpoint.node_count = checkpointer->config->node_count;
    checkpoint_encode(&checkpointer->bytes, checkpoint);
    return true;
}

/* Runs on libuv's pool. The loop leaves `bytes` and `write_errno` alone while `writing` is set. */
static void write_file(uv_work_t *work)
{
    struct checkpointer *checkpointer = work->data;
    checkpointer->write_errno =
        files_replace(checkpointer->path, buffer_span(&checkpointer->bytes));
}

static void on_written(uv_work_t *work, int code)
{
    (void)code;
    struct checkpointer *checkpointer = work->data;
    bool was_failing = checkpointer->write_warning.text[0] != '\0';
    checkpointer->writing = false;
    checkpointer->write_warning.text[0] = '\0';
    if (checkpointer->write_errno == 0)
        return;
    checkpointer->saved = (struct saved_point){0}; /* so that it is tried again */
    error_set(&checkpointer->write_warning, STATUS_OK,
              "node \"%s\": cannot write the checkpoint %s: %s; a restart would lose the filter",
              own_name(checkpointer), checkpointer->path, strerror(checkpointer->write_errno));
    if (!was_failing)
        log_line(LOG_LEVEL_WARNING, "%s", checkpointer->write_warning.text);
}

static void on_due(uv_timer_t *timer)
{
    struct checkpointer *checkpointer = timer->data;
    if (checkpointer->writing) /* a freeze must not wait a whole period for its checkpoint */
        uv_timer_start(timer, on_due, RETRY_MS, uv_timer_get_repeat(timer));
    else if (encode_if_due(checkpointer))
        checkpointer->writing =
            uv_queue_work(timer->loop, &checkpointer->work, write_file, on_written) == 0;
    ring_resume(checkpointer->ring);
}

/* The file is named after the node, since nodes may share a folder. A node's name may hold any
 * printable character, so '/' and '%' are percent-encoded. */
static void make_path(struct checkpointer *checkpointer, const char *folder)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/", folder);
    for (const char *letter = own_name(checkpointer); *letter; letter++)
        buffer_printf(&path, *letter == '/' || *letter == '%' ? "%%%02X" : "%c", *letter);
    buffer_printf(&path, ".checkpoint");
    text_copy(checkpointer->path, sizeof checkpointer->path, (const char *)path.data);
    buffer_free(&path);
}

enum status checkpointer_open(struct checkpointer *checkpointer, uv_loop_t *loop,
                              const struct config *config, size_t self, struct ring *ring,
                              struct error *error)
{
    const struct node_config *node = &config->nodes[self];
    if (!node->state_dir)
        return STATUS_OK;
    int cause = files_make_folder(node->state_dir, 0700);
    if (cause == 0 && access(node->state_dir, W_OK) != 0)
        cause = errno;
    *checkpointer = (struct checkpointer){.config = config, .self = self, .ring = ring};
    /* A full disk may pass, so it becomes a warning at the first write and does not stop a start.
     */
    if (cause != 0 && cause != ENOSPC)
        return bad_input(error, "%s: node \"%s\": cannot keep checkpoints in %s: %s", node->place,
                         node->name, node->state_dir, strerror(cause));
    checkpointer->node_names =
        arena_take(&checkpointer->arena, config->node_count, sizeof *checkpointer->node_names);
    for (size_t i = 0; i < config->node_count; i++)
        checkpointer->node_names[i] = config->nodes[i].name;
    make_path(checkpointer, node->state_dir);
    load(checkpointer);
    uv_timer_init(loop, &checkpointer->timer);
    checkpointer->timer.data = checkpointer->work.data = checkpointer;
    return STATUS_OK;
}

void checkpointer_set_timeout(struct checkpointer *checkpointer, double timeout)
{
    uint64_t period_ms = (uint64_t)(timeout * 1000 / 2);
    /* An unchanged timer keeps its phase, so that a series of short runs cannot put it off. */
    if (checkpointer->timer.data && period_ms != uv_timer_get_repeat(&checkpointer->timer))
        uv_timer_start(&checkpointer->timer, on_due, period_ms, period_ms);
}

void checkpointer_save_soon(struct checkpointer *checkpointer)
{
    uv_timer_t *timer = &checkpointer->timer;
    if (timer->data && !uv_is_closing((uv_handle_t *)timer))
        uv_timer_start(timer, on_due, 0, uv_timer_get_repeat(timer));
}

void checkpointer_close(struct checkpointer *checkpointer)
{
    if (checkpointer->ring && encode_if_due(checkpointer)) {
        write_file(&checkpointer->work);
        on_written(&checkpointer->work, 0);
    }
    buffer_free(&checkpointer->bytes);
    arena_free(&checkpointer->arena);
    arena_free(&checkpointer->loaded_arena);
    buffer_free(&checkpointer->loaded_bytes);
}

void checkpointer_describe(struct checkpointer *checkpointer, struct report *report)
{
    size_t count = 0;
    /* `dasfctl freeze` waits for this, so that a crash right after it loses nothing. */
    if (mode_is_frozen(report->mode) && checkpointer->write_warning.text[0] == '\0')
        report->mode_is_pending |= checkpointer->writing || is_due(checkpointer, point_of(report));
    for (; count < min_size(report->warning_count, MAX_REPORT_WARNINGS - 2); count++)
        checkpointer->warnings[count] = report->warnings[count];
    if (checkpointer->set_aside_warning.text[0] != '\0')
        checkpointer->warnings[count++] = checkpointer->set_aside_warning.text;
    if (checkpointer->write_warning.text[0] != '\0')
        checkpointer->warnings[count++] = checkpointer->write_warning.text;
    report->warnings = checkpointer->warnings;
    report->warning_count = count;
}
