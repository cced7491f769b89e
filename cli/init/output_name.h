/* Names an output so that a run leaves the user's files alone. */
#pragma once

#include "base/text.h"
#include "init/task.h"

/* STEM.csv, or STEM-2.csv and so on if that is a recording, or a file beside the configuration that
 * is no earlier output. */
struct phrase output_name(const struct task_request *request, const char *stem);
