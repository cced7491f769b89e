/* dasfctl init: has one of the tasks in init/ draft a configuration for some recordings, and prints
 * or saves it. */
#include <stdlib.h>
#include <string.h>

#include "base/bounds.h"
#include "base/text.h"
#include "command.h"
#include "init/new_file.h"
#include "init/task.h"
#include "print/json.h"
#include "stream/source/byte_source.h"

static const struct {
    const char *name;
    task_function *draft; /* NULL if the task is not built */
} tasks[] = {
    {"speech", task_speech}, {"components", NULL}, {"estimate", NULL},
    {"classes", NULL},       {"blinks", NULL},
};

static enum status find_task(const char *name, task_function **draft, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < COUNT_OF(tasks); i++) {
        *draft = tasks[i].draft;
        if (strcmp(name, tasks[i].name) == 0)
            return *draft ? STATUS_OK
                          : bad_input(error,
                                      "--task %s is not built yet; leave --task out, and edit "
                                      "`problem` in the configuration that you get",
                                      name);
        if (*draft)
            suggestion_offer(&suggestion, tasks[i].name);
    }
    return bad_input(error, "unknown task \"%s\" (%s)", name, suggestion_hint(&suggestion).text);
}

static enum status read_request(const struct options *options, struct task_request *request,
                                struct error *error)
{
    char *end = "";
    size_t nodes = options->nodes ? strtoul(options->nodes, &end, 10) : 0;
    if (options->nodes && (*end != '\0' || nodes < 1 || nodes > MAX_NODES))
        return bad_input(error, "--nodes takes a number from 1 to %d, not \"%s\"", MAX_NODES,
                         options->nodes);
    for (size_t i = 0; i < options->operand_count; i++)
        if (byte_source_is_pipe(options->operands[i]))
            return bad_input(error,
                             "%s is a pipe; save a piece of its stream to a file, and name that",
                             options->operands[i]);
    *request = (struct task_request){options->operands, options->operand_count, nodes};
    return STATUS_OK;
}

/* Writes the configuration to --output, which must be a new file, or else to stdout. */
static enum status write_draft(struct context *context, const struct buffer *draft,
                               struct error *error)
{
    const char *path = context->options.output_path, *text = (const char *)draft->data;
    if (path)
        TRY(new_file_write(path, buffer_span(draft), error));
    if (context->options.json)
        json_print(json_pack("{so?}", "configuration", json_string(text)));
    else if (path)
        printf("wrote %s; run it with: dasfctl local -c %s\n", path, path);
    else
        fputs(text, stdout);
    context->printed = true;
    return STATUS_OK;
}

static enum status run_init(struct context *context, struct error *error)
{
    task_function *draft = task_plain;
    struct task_request request;
    if (context->options.task)
        TRY(find_task(context->options.task, &draft, error));
    TRY(read_request(&context->options, &request, error));
    struct buffer text = {0};
    enum status status = draft(&request, &text, error);
    if (status == STATUS_OK)
        status = write_draft(context, &text, error);
    buffer_free(&text);
    return status;
}

const struct subcommand command_init = {
    .name = "init",
    .summary = "write a configuration for a recording",
    .operand = "RECORDING",
    .operand_repeats = true,
    .flags = "Tnoj",
    .run = run_init,
};
