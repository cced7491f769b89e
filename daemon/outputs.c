#include "outputs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/incidents.h"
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
        struct writer_setup setup = {.sink = {.path = own->config->path,
                                              .format = own->config->format,
                                              .if_exists = if_exists_of(own, opening),
                                              .live = drops},
                                     .patience = drops ? settings->timeout : INFINITY,
                                     .news = news};
        TRY(writer_start(setup, &own->writer, error));
    }
    return STATUS_OK;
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
        if (own->config->signal == block->signal && own->config->target == block->target)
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
bool outputs_take_trouble(struct outputs *outputs, size_t index, struct error *notice)
{
    const struct own_output *own = &outputs->list[index];
    struct error cause;
    if (!own->writer || !outputs->live)
        return false;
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

size_t outputs_unwritten(const struct outputs *outputs)
{
    size_t most = 0;
    for (size_t i = 0; i < outputs->count && outputs->list[i].writer; i++)
        most = max_size(most, writer_state(outputs->list[i].writer).unwritten);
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

bool outputs_take_warning(struct outputs *outputs, struct error *warning)
{
    for (size_t i = 0; i < outputs->count && outputs->list[i].writer; i++)
        if (writer_take_notice(outputs->list[i].writer, warning))
            return true;
    return false;
}

enum status outputs_take_failure(struct outputs *outputs, struct error *error)
{
    for (size_t i = 0; i < outputs->count && outputs->list[i].writer; i++)
        TRY(writer_take_failure(outputs->list[i].writer, error));
    return STATUS_OK;
}
