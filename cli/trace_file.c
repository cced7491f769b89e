#include "trace_file.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "base/log.h"
#include "json.h"
#include "stream/source.h"

static bool is_trace(const char *path)
{
    static const char opening[] = "{\"iteration\":";
    char start[sizeof opening] = "";
    FILE *file = fopen(path, "rbe");
    if (!file)
        return false;
    size_t count = fread(start, 1, sizeof start - 1, file);
    fclose(file);
    return count > 0 && strcmp(start, opening) == 0;
}

enum status trace_file_prepare(struct trace_file *trace, const struct config *config,
                               const char *path, struct error *error)
{
    *trace = (struct trace_file){.config = config, .path = path};
    struct stat facts;
    if (strcmp(path, "-") == 0)
        return bad_input(error, "--trace needs a file or a FIFO; stdout is for the result");
    if (config->output.path && source_is_same(config->output.path, path))
        return bad_input(error, "%s is also the output; give --trace another path", path);
    TRY(outlet_check(path, IF_EXISTS_OVERWRITE, error));
    if (stat(path, &facts) != 0 || !S_ISREG(facts.st_mode) || facts.st_size == 0)
        return STATUS_OK;
    if (!is_trace(path))
        return bad_input(error, "%s already exists and is not a trace; give --trace another path",
                         path);
    log_line(LOG_LEVEL_WARNING, "replacing the earlier trace in %s", path);
    return STATUS_OK;
}

enum status trace_file_add(struct trace_file *trace, struct progress progress, struct matrix filter,
                           struct error *error)
{
    if (progress.iteration <= trace->iteration || progress.updater >= trace->config->node_count)
        return STATUS_OK;
    json_t *line = json_pack("{sI sI ss so so so so}", "iteration", (json_int_t)progress.iteration,
                             "batch", (json_int_t)progress.batch, "updater",
                             trace->config->nodes[progress.updater].name, "objective",
                             json_measure(progress.objective), "stationarity",
                             json_measure(progress.stationarity), "weight",
                             json_measure(progress.weight), "filter", json_matrix(filter));
    if (!trace->file) {
        json_object_set_new(line, "version", json_integer(TRACE_VERSION));
        trace->file = fopen(trace->path, "we");
    }
    bool written = trace->file && json_dumpf(line, trace->file, 0) == 0 &&
                   fputc('\n', trace->file) != EOF && fflush(trace->file) == 0;
    json_decref(line);
    trace->iteration = progress.iteration;
    return written ? STATUS_OK
                   : failure(error, "cannot write the trace %s: %s", trace->path, strerror(errno));
}

void trace_file_close(struct trace_file *trace)
{
    if (trace->file)
        fclose(trace->file); /* every line was flushed, and checked, as it was written */
    trace->file = NULL;
}
