#include "outputs.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/incidents.h"
#include "base/log.h"
#include "config/outputs.h"

void outputs_create(struct outputs *outputs, const struct config *config, size_t self)
{
    *outputs = (struct outputs){.config = config,
                                .node_name = config->nodes[self].name,
                                .list = allocate(config->output_count, sizeof *outputs->list)};
    for (size_t i = 0; i < config->output_count; i++)
        if (config->outputs[i].node == self)
            outputs->list[outputs->count++].config = &config->outputs[i];
}

void outputs_free(struct outputs *outputs)
{
    free(outputs->list);
}

/* A second run must need no restart, so a daemon keeps its own earlier output beside the new. */
static enum if_exists if_exists_of(const struct own_output *output, enum opening opening)
{
    enum if_exists configured = output->config->if_exists;
    bool ours = output->is_ours || opening == OPENING_UNATTENDED;
    if (opening == OPENING_OVERWRITE)
        return IF_EXISTS_OVERWRITE;
    return configured == IF_EXISTS_REFUSE && ours ? IF_EXISTS_KEEP : configured;
}

enum status outputs_check(const struct outputs *outputs, enum opening opening, struct error *error)
{
    for (const struct own_output *own = outputs->list; own < outputs->list + outputs->count; own++)
        TRY(output_check(outputs->config, own->config, if_exists_of(own, opening), error));
    return STATUS_OK;
}

enum status outputs_open(struct outputs *outputs, const struct settings *settings,
                         enum opening opening, uv_async_t *news, struct error *error)
{
    outputs->live = settings->live;
    outputs->timeout = settings->timeout;
    outputs->dropped_rows = 0;
    for (struct own_output *own = outputs->list; own < outputs->list + outputs->count; own++) {
        bool drops =
            settings->live && !(outputs->in_pipeline && strcmp(own->config->path, "-") == 0);
        struct writer_setup setup = {.sink = {.type = own->config->type,
                                              .path = own->config->path,
                                              .format = own->config->format,
                                              .if_exists = if_exists_of(own, opening),
                                              .live = drops,
                                              .reads_lsl = config_reads_lsl(outputs->config)},
                                     .patience = drops ? settings->timeout : INFINITY,
                                     .news = news};
        *own = (struct own_output){.config = own->config, .is_ours = own->is_ours};
        TRY(writer_start(setup, &own->writer, error));
    }
    return STATUS_OK;
}

static const char *name_of(const struct own_output *own)
{
    return strcmp(own->config->path, "-") == 0 ? "stdout" : own->config->path;
}

/* As a trouble, with its counts after the node's name, each notice replaces the one before. */
static void describe_clips(const struct outputs *outputs, const struct own_output *own,
                           struct clip_count clips, struct error *notice)
{
    error_set(notice, STATUS_TROUBLE,
              "the output %s of node \"%s\": %" PRIu64 " of %" PRIu64
              " samples were clipped, as %s holds only -1 to 1; scale the inputs down, or set "
              "output.format to f32 or wav",
              name_of(own), outputs->node_name, clips.clipped, clips.samples,
              own->config->format->name);
}

/* A warning is logged only when it first comes, and so with its first count. */
static void log_clips(const struct outputs *outputs, const struct own_output *own,
                      struct clip_count clips)
{
    struct error notice;
    describe_clips(outputs, own, clips, &notice);
    log_line(LOG_LEVEL_INFO, "in the whole run, %s", notice.text);
}

enum status outputs_close(struct outputs *outputs, struct error *error)
{
    enum status status = STATUS_OK;
    for (struct own_output *own = outputs->list; own < outputs->list + outputs->count; own++) {
        struct writer_state last = {0};
        if (own->writer && writer_stop(own->writer, &last, error) != STATUS_OK) {
            error_prefix(error, "node \"%s\"", outputs->node_name);
            status = error->status;
        }
        if (last.clips.clipped > 0)
            log_clips(outputs, own, last.clips);
        own->is_ours |= last.opened;
        outputs->dropped_rows += last.dropped_rows;
        own->writer = NULL;
    }
    return status;
}

void outputs_reopen(struct outputs *outputs)
{
    for (size_t i = 0; i < outputs->count && outputs->list[i].writer; i++)
        writer_reopen(outputs->list[i].writer);
}

void outputs_carry_on(struct outputs *outputs, uint64_t rows_repeated)
{
    for (size_t i = 0; i < outputs->count; i++)
        writer_carry_on(outputs->list[i].writer, rows_repeated);
}

void outputs_add(struct outputs *outputs, const struct output_block *block, struct encoder encoder)
{
    for (struct own_output *own = outputs->list; own < outputs->list + outputs->count; own++) {
        encoder.columns = own->config->columns;
        if (own->config->signal != block->signal || own->config->target != block->target)
            continue;
        own->rate = encoder.rate;
        writer_add(own->writer, block->first_sample, block->rows, encoder);
    }
}

uint64_t outputs_dropped_rows(const struct outputs *outputs)
{
    uint64_t rows = outputs->dropped_rows;
    for (size_t i = 0; i < outputs->count && outputs->list[i].writer; i++)
        rows += writer_state(outputs->list[i].writer).dropped_rows;
    return rows;
}

/* The path comes before the node's name, so that out1.csv and out2.csv get a warning each. */
static bool take_live_trouble(const struct outputs *outputs, const struct own_output *own,
                              struct error *notice)
{
    struct error cause;
    if (writer_take_trouble(own->writer, &cause)) {
        error_set(notice, STATUS_TROUBLE, "%s; node \"%s\" drops its rows meanwhile", cause.text,
                  outputs->node_name);
        return true;
    }
    if (writer_state(own->writer).stuck_seconds <= outputs->timeout)
        return false;
    error_set(notice, STATUS_TROUBLE,
              "the output %s is not keeping up; node \"%s\" holds its rows while there is room",
              own->config->path, outputs->node_name);
    return true;
}

/* Clipped samples stay in the output, so their warning is renewed for the rest of the run. */
bool outputs_take_trouble(struct outputs *outputs, size_t index, struct error *notice)
{
    const struct own_output *own = &outputs->list[index];
    if (!own->writer)
        return false;
    if (outputs->live && take_live_trouble(outputs, own, notice))
        return true;
    struct clip_count clips = writer_state(own->writer).clips;
    if (clips.clipped > 0)
        describe_clips(outputs, own, clips, notice);
    return clips.clipped > 0;
}

static bool has_untold_clips(const struct own_output *own, struct clip_count clips)
{
    return clips.clipped > 0 && clips.samples > own->samples_told;
}

static bool has_untold_rate(const struct own_output *own)
{
    const struct format *format = own->config->format;
    return !own->rate_told && format->stated_rate &&
           !rates_agree(own->rate, format->stated_rate(own->rate));
}

size_t outputs_unwritten(const struct outputs *outputs)
{
    size_t most = 0;
    for (size_t i = 0; i < outputs->count && outputs->list[i].writer; i++) {
        const struct own_output *own = &outputs->list[i];
        struct writer_state state = writer_state(own->writer);
        /* A warning must reach the run before that ends. */
        bool owes_warning = has_untold_rate(own) || has_untold_clips(own, state.clips);
        most = max_size(most, max_size(state.unwritten, owes_warning));
    }
    return most;
}

const char *outputs_most_stuck(const struct outputs *outputs, double *seconds)
{
    const char *path = NULL;
    *seconds = 0;
    for (size_t i = 0; i < outputs->count && outputs->list[i].writer; i++) {
        double stuck = writer_state(outputs->list[i].writer).stuck_seconds;
        if (stuck > *seconds) {
            *seconds = stuck;
            path = outputs->list[i].config->path;
        }
    }
    return path;
}

static bool take_rate_warning(const struct outputs *outputs, struct own_output *own,
                              struct error *warning)
{
    const struct format *format = own->config->format;
    if (!has_untold_rate(own))
        return false;
    error_set(warning, STATUS_OK,
              "the output %s of node \"%s\" says %.10g Hz, as %s cannot hold the rate of %.10g Hz; "
              "tell its reader the true rate, or set output.format to csv with `columns: time`",
              name_of(own), outputs->node_name, format->stated_rate(own->rate), format->name,
              own->rate);
    own->rate_told = true;
    return true;
}

static bool take_clip_warning(const struct outputs *outputs, struct own_output *own,
                              struct error *warning)
{
    struct clip_count clips = writer_state(own->writer).clips;
    if (!has_untold_clips(own, clips))
        return false;
    describe_clips(outputs, own, clips, warning);
    own->samples_told = clips.samples;
    return true;
}

bool outputs_take_warning(struct outputs *outputs, struct error *warning)
{
    for (size_t i = 0; i < outputs->count && outputs->list[i].writer; i++)
        if (writer_take_notice(outputs->list[i].writer, warning) ||
            take_rate_warning(outputs, &outputs->list[i], warning) ||
            take_clip_warning(outputs, &outputs->list[i], warning))
            return true;
    return false;
}

enum status outputs_take_failure(struct outputs *outputs, struct error *error)
{
    for (size_t i = 0; i < outputs->count && outputs->list[i].writer; i++)
        TRY(writer_take_failure(outputs->list[i].writer, error));
    return STATUS_OK;
}
