#include "outputs.h"

#include <stdlib.h>

#include "base/bounds.h"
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

enum status outputs_open(struct outputs *outputs, enum opening opening, uv_async_t *news,
                         struct error *error)
{
    outputs->dropped_rows = 0;
    for (struct own_output *own = outputs->list; own < outputs->list + outputs->count; own++) {
        struct sink sink = {.path = own->config->path,
                            .format = own->config->format,
                            .if_exists = if_exists_of(own, opening)};
        TRY(writer_start(sink, news, &own->writer, error));
    }
    return STATUS_OK;
}

enum status outputs_close(struct outputs *outputs, struct error *error)
{
    enum status status = STATUS_OK;
    for (struct own_output *own = outputs->list; own < outputs->list + outputs->count; own++) {
        bool opened = false;
        if (own->writer && writer_stop(own->writer, &opened, error) != STATUS_OK) {
            error_prefix(error, "node \"%s\"", outputs->node_name);
            status = error->status;
        }
        own->is_ours |= opened;
        own->writer = NULL;
    }
    return status;
}

void outputs_carry_on(struct outputs *outputs, uint64_t rows_repeated)
{
    for (size_t i = 0; i < outputs->count; i++)
        writer_carry_on(outputs->list[i].writer, rows_repeated);
}

void outputs_add(struct outputs *outputs, const struct output_block *block, struct encoder encoder)
{
    for (struct own_output *own = outputs->list; own < outputs->list + outputs->count; own++)
        if (own->config->signal == block->signal &&
            !writer_add(own->writer, block->first_sample, block->rows, encoder))
            outputs->dropped_rows += block->rows.rows;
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
