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

static const struct init_task {
    const char *name;
    task_function *draft;
    bool takes_channel, takes_rate;
} tasks[] = {
    {"components", task_components, false, true}, /* the default */
    {"estimate", task_estimate, true, true},      {"classes", task_classes, true, true},
    {"blinks", task_blinks, true, true},          {"speech", task_speech, false, false},
};

static enum status find_task(const char *name, const struct init_task **task, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (*task = tasks; *task < tasks + COUNT_OF(tasks); ++*task) {
        if (!name || strcmp(name, (*task)->name) == 0)
            return STATUS_OK;
        suggestion_offer(&suggestion, (*task)->name);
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
    double rate = options->rate ? strtod(options->rate, &end) : 0;
    if (options->rate && (*end != '\0' || !(rate >= 1e-6 && rate <= 1e9)))
        return bad_input(error, "--rate takes the samples a second, such as 250, not \"%s\"",
                         options->rate);
    for (size_t i = 0; i < options->operand_count; i++)
        if (byte_source_is_pipe(options->operands[i]))
            return bad_input(error,
                             "%s is a pipe; save a piece of its stream to a file, and name that",
                             options->operands[i]);
    *request = (struct task_request){.recordings = options->operands,
                                     .count = options->operand_count,
                                     .nodes = nodes,
                                     .rate = rate,
                                     .task = options->task,
                                     .channel = options->channel,
                                     .config_path = options->output_path};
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
    const struct init_task *task;
    struct task_request request;
    TRY(find_task(context->options.task, &task, error));
    TRY(read_request(&context->options, &request, error));
    if ((request.channel && !task->takes_channel) || (request.rate > 0 && !task->takes_rate))
        return bad_input(error,
                         "--task %s has no use for %s; leave that out, or choose another task",
                         task->name, request.channel ? "--channel" : "--rate");
    struct buffer text = {0};
    enum status status = task->draft(&request, &text, error);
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
    .flags = "TCrnoj",
    .run = run_init,
};
