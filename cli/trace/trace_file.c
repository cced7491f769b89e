/* Writes a trace as JSON Lines. Each line is flushed at once, so that another program can read the
 * file while the run goes on. */
#include "trace/trace_file.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/files.h"
#include "base/log.h"
#include "config/outputs.h"
#include "print/json.h"
#include "stream/file_sink.h"
#include "stream/source/byte_source.h"

enum status trace_file_prepare(struct trace_file *trace, const struct config *config,
                               const char *path, struct error *error)
{
    *trace = (struct trace_file){.config = config, .path = path};
    struct stat facts;
    if (strcmp(path, "-") == 0)
        return bad_input(error, "--trace needs a file or a FIFO; stdout is for the result");
    if (output_with_path(config, NO_NODE, path))
        return bad_input(error, "%s is also the output; give --trace another path", path);
    TRY(sink_check(path, IF_EXISTS_OVERWRITE, error));
    if (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode) || facts.st_size == 0)
        return STATUS_OK;
    if (!files_begin_with(path, "{\"iteration\":"))
        return bad_input(error, "%s already exists and is not a trace; give --trace another path",
                         path);
    log_line(LOG_LEVEL_WARNING, "replacing the earlier trace in %s", path);
    return STATUS_OK;
}

/* The `nodes` of a line. The names of a node's channels are written when they are first known, and
 * not again. Its patterns are written when they come, which is after each of its turns. */
static json_t *json_nodes(struct trace_file *trace, const struct trace *line)
{
    json_t *nodes = json_array();
    if (!trace->named)
        trace->named = allocate(line->node_count, sizeof *trace->named);
    for (size_t i = 0; i < line->node_count; i++) {
        const struct node_summary *summary = &line->nodes[i];
        bool names = summary->channel_count > 0 && !trace->named[i];
        trace->named[i] |= names;
        json_array_append_new(
            nodes,
            json_pack(
                "{ss ss sI sI sI so* so*}", "name", trace->config->nodes[i].name, "state",
                node_state_names[summary->state], "rows", (json_int_t)summary->rows, "bytes_sent",
                (json_int_t)summary->bytes_sent, "bytes_raw", (json_int_t)summary->bytes_raw,
                "channels", names ? json_texts(summary->channels, summary->channel_count) : NULL,
                "patterns", summary->patterns.cols > 0 ? json_matrix(summary->patterns) : NULL));
    }
    return nodes;
}

/* The trace listener. `iteration` must stay the first key, because trace_file_prepare knows an
 * earlier trace by it. */
static enum status write_line(void *owner, const char *kind, const struct trace *line,
                              struct error *error)
{
    struct trace_file *trace = owner;
    assert(line->node_count == trace->config->node_count &&
           line->progress.updater < line->node_count);
    struct progress progress = line->progress;
    json_t *object = json_pack(
        "{sI sI ss so so so so so}", "iteration", (json_int_t)progress.iteration, "batch",
        (json_int_t)progress.batch, "updater", trace->config->nodes[progress.updater].name,
        "objective", json_number_or_null(progress.objective), "stationarity",
        json_number_or_null(progress.stationarity), "weight", json_number_or_null(progress.weight),
        "filter", json_matrix(line->filter), "nodes", json_nodes(trace, line));
    json_add_quality(object, kind, line->nodes[progress.updater].quality);
    if (!trace->file) {
        json_object_set_new(object, "kind", json_string(kind));
        json_object_set_new(object, "version", json_integer(TRACE_VERSION));
        trace->file = fopen(trace->path, "we");
    }
    bool written = trace->file && json_dumpf(object, trace->file, 0) == 0 &&
                   fputc('\n', trace->file) != EOF && fflush(trace->file) == 0;
    json_decref(object);
    return written ? STATUS_OK
                   : failure(error, "cannot write the trace %s: %s", trace->path, strerror(errno));
}

struct trace_listener trace_file_listener(struct trace_file *trace)
{
    return (struct trace_listener){write_line, trace};
}

void trace_file_close(struct trace_file *trace)
{
    if (trace->file)
        fclose(trace->file); /* every line was flushed, and checked, as it was written */
    free(trace->named);
    *trace = (struct trace_file){0};
}
