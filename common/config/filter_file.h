/* The file that `filter_file` names: a filter as `dasfctl filter --json` printed it. Nodes and
 * channels are matched by name, so their order in the configuration may have changed. */
#pragma once

#include "config/config.h"
#include "config/filter_json.h"

/* Reads the configuration's `filter_file`, which must be set, into the arena, and
 * checks that its nodes, taps, outputs and bands fit the run. */
enum status filter_file_load(struct arena *arena, const struct config *config,
                             const struct settings *settings, struct filter_file *file,
                             struct error *error);

/* Gives one side of a node's block with its rows in the order of the node's channels now. The
 * result has no columns if the file has no such block and the run can do without. Fails if the
 * channels differ, or in bands those of the node's outputs. */
enum status filter_file_block(struct arena *arena, const struct filter_file *file, const char *node,
                              enum side side, const struct input_shape *shape,
                              struct saved_block *block, struct error *error);

/* Whether the filter was trained with other pre-filters or at another rate. If so, `warning` says
 * which. */
bool filter_file_differs(const struct filter_file *file, const struct prefilters *prefilters,
                         double rate, struct error *warning);
