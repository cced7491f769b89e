#include "streams.h"

static const struct node_config *own_node(const struct streams *streams)
{
    return &streams->config->nodes[streams->self];
}

static enum status check_stdin(const struct streams *streams, struct error *error)
{
    if (!streams->stdin_is_spent)
        return STATUS_OK;
    return bad_input(error,
                     "node \"%s\": an earlier run has read from stdin, so its place in the stream "
                     "is lost; restart this daemon, or use a FIFO",
                     own_node(streams)->name);
}

/* A second run must need no restart, so a daemon keeps its own earlier output beside the new. */
static enum if_exists if_exists_of(const struct streams *streams, bool overwrite)
{
    enum if_exists configured = streams->config->output.if_exists;
    if (overwrite)
        return IF_EXISTS_OVERWRITE;
    return configured == IF_EXISTS_REFUSE && streams->output_is_ours ? IF_EXISTS_KEEP : configured;
}

enum status streams_open(struct streams *streams, const struct settings *settings, bool overwrite,
                         struct error *error)
{
    const struct config *config = streams->config;
    struct outlet outlet = {.path = config->output.path,
                            .format = config->output.format,
                            .if_exists = if_exists_of(streams, overwrite)};
    bool writes = config->output.node == streams->self;
    struct intake *intake;
    streams->timeout = settings->timeout;
    TRY(check_stdin(streams, error));
    if (writes)
        TRY(config_check_output(config, outlet.if_exists, error));
    TRY(intake_open(own_node(streams)->streams,
                    config_intake_options(config, settings, streams->self), &intake, error));
    TRY(reader_start(intake, streams->news, &streams->reader, error));
    if (!writes || writer_start(outlet, streams->news, &streams->writer, error) == STATUS_OK)
        return STATUS_OK;
    streams_close(streams);
    return error->status;
}

void streams_close(struct streams *streams)
{
    if (streams->reader)
        streams->stdin_is_spent |= reader_stop(streams->reader);
    if (streams->writer)
        streams->output_is_ours |= writer_stop(streams->writer);
    streams->reader = NULL;
    streams->writer = NULL;
}

enum status streams_check(struct streams *streams, struct error *notice, struct error *error)
{
    notice->text[0] = '\0';
    error->status = STATUS_OK;
    if (streams->writer)
        writer_take_news(streams->writer, notice, error);
    if (error->status != STATUS_OK)
        error_prefix(error, "node \"%s\"", own_node(streams)->name);
    else if (streams->reader)
        *error = reader_state(streams->reader).failure;
    return error->status;
}

void streams_describe(struct streams *streams, struct report *report)
{
    if (!streams->reader)
        return;
    struct reader_state input = reader_state(streams->reader);
    struct intake_progress progress = input.progress;
    bool unheard = progress.starved_bytes == 0;
    report->fraction = progress.fraction;
    streams->reason.text[0] = '\0';
    if (input.behind && progress.starved && (unheard || input.quiet_seconds > streams->timeout))
        error_set(&streams->reason, STATUS_OK, "%s has had no data for %.0f s%s", progress.starved,
                  input.quiet_seconds, unheard ? "; is its writer running?" : "");
    double stuck = streams->writer ? writer_state(streams->writer).stuck_seconds : 0;
    if (stuck > streams->timeout)
        error_set(&streams->reason, STATUS_OK,
                  "the output %s has taken nothing more for %.0f s; is "
                  "its reader running?",
                  streams->config->output.path, stuck);
    if (streams->reason.text[0] != '\0')
        report->reason = streams->reason.text;
}
