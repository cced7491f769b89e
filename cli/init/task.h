/* What `dasfctl init` can write a configuration for. Each task is a file in this folder, and a row
 * of the table in commands/init.c. */
#pragma once

#include "base/buffer.h"

struct task_request {
    char *const *recordings; /* their paths, none of which is a pipe */
    size_t count;            /* at least one */
    size_t nodes;            /* --nodes, or 0 if that was not given */
    double rate;             /* --rate in Hz, or 0 */
    const char *task;        /* --task, or NULL */
    const char *channel;     /* --channel, or NULL */
    const char *config_path; /* --output, or NULL */
};

/* Puts the YAML into `text`, which is empty. The caller frees that, after a failure too. */
typedef enum status task_function(const struct task_request *request, struct buffer *text,
                                  struct error *error);

task_function task_components; /* also without --task */
task_function task_estimate;
task_function task_classes;
task_function task_blinks;
task_function task_speech;
