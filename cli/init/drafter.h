/* The steps that all tasks but speech share, from the recordings to the text. */
#pragma once

#include "init/draft.h"

/* Reads the recordings, has `fill` set the task's own fields, and puts the YAML into `text`. */
enum status drafter_run(const struct task_request *request,
                        enum status (*fill)(struct draft *draft, struct error *error),
                        struct buffer *text, struct error *error);
