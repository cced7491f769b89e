/* What `dasfctl init` can write a configuration for. Each task is a file in this folder, and a row
 * of the table in commands/init.c. */
#pragma once

#include "base/buffer.h"

struct task_request {
    char *const *recordings; /* their paths, none of which is a pipe */
    size_t count;            /* at least one */
    size_t nodes;            /* --nodes, or 0 if that was not given */
};

/* Puts the YAML into `text`, which is empty. The caller frees that, after a failure too. */
typedef enum status task_function(const struct task_request *request, struct buffer *text,
                                  struct error *error);

task_function task_plain; /* without --task */
task_function task_speech;
