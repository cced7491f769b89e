/* dasfctl report: plots a trace file as one HTML page. */
#include <errno.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/files.h"
#include "command.h"
#include "print/json.h"
#include "stream/source/byte_source.h"
#include "trace/page.h"

/* Refuses to write the page to a terminal, over the trace, or over a file that is no earlier report
 * unless --overwrite allows that. */
static enum status check_destination(const struct options *options, struct error *error)
{
    const char *path = options->output_path;
    struct stat facts;
    if (!path && (options->json || isatty(STDOUT_FILENO)))
        return bad_input(error, "name the page to write, as in `-o report.html`");
    if (!path || stat(path, &facts) != 0 || !S_ISREG(facts.st_mode) || facts.st_size == 0)
        return STATUS_OK;
    if (byte_source_is_same(path, options->operand))
        return bad_input(error, "%s is the trace itself; give -o another path", path);
    if (!options->overwrite && !files_begin_with(path, PAGE_MARK))
        return bad_input(
            error,
            "%s already exists and is not a report; give -o another path, or add --overwrite",
            path);
    return STATUS_OK;
}

static enum status write_page(struct context *context, const struct downsampled_trace *trace,
                              struct buffer *page, struct error *error)
{
    const char *path = context->options.output_path;
    char title[NAME_MAX + 1];
    text_copy(title, sizeof title, basename(context->options.operand));
    text_make_printable(title);
    page_compose(page, trace, title);
    FILE *file = path ? fopen(path, "we") : stdout;
    if (!file)
        return bad_input(error, "cannot create %s: %s", path, strerror(errno));
    bool written = fwrite(page->data, 1, page->size, file) == page->size;
    if (!path) /* main.c checks that stdout was written */
        return STATUS_OK;
    if (fclose(file) != 0 || !written)
        return failure(error, "cannot write %s: %s", path, strerror(errno));
    if (context->options.json)
        json_print(
            json_pack("{so? sI}", "page", json_string(path), "bytes", (json_int_t)page->size));
    else
        printf("wrote %s (%s)\n", path, phrase_bytes((double)page->size).text);
    return STATUS_OK;
}

static enum status run_report(struct context *context, struct error *error)
{
    struct downsampled_trace trace;
    struct buffer page = {0};
    if (context->options.output_path && strcmp(context->options.output_path, "-") == 0)
        context->options.output_path = NULL;
    TRY(check_destination(&context->options, error));
    enum status status = downsampled_trace_read(&trace, context->options.operand, error);
    if (status == STATUS_OK)
        status = write_page(context, &trace, &page, error);
    downsampled_trace_free(&trace);
    buffer_free(&page);
    return status;
}

const struct subcommand command_report = {
    .name = "report",
    .summary = "plot a trace, as one HTML page",
    .operand = "TRACE",
    .flags = "owj",
    .run = run_report,
};
